"""What the plan in force tells the trains. Tracking goes by it where reports are silent."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from infrastructure.traffic.run import Run, RunKey


@dataclass(frozen=True, eq=False, slots=True)
class Itinerary:
    """A train's planned steps from `first` on."""

    run: Run
    first: int
    times: Sequence[int]
    """Of entering each step, and then of leaving the last."""
    tracks: Sequence[str]

    def at(self, run: Run, step: int) -> tuple[int | None, str | None]:
        """The time and the track, as far as it has them."""
        index = step - self.first
        if run is not self.run or not 0 <= index < len(self.times):
            return None, None
        return self.times[index], self.tracks[index] if index < len(self.tracks) else None


class Waiting(NamedTuple):
    """How long plans have kept a train waiting since its last report. That is not overdue."""

    reported: int | None
    """When it was last seen. Once it is seen again, this no longer applies."""
    seconds: int = 0
    """Under the plans before the latest."""
    spells: tuple[tuple[int, int], ...] = ()
    """From when until when the latest plan has it wait."""
    not_before: int = 0
    """No report was overdue until then, by its speed advice or stop, or as a restart has it."""

    def seconds_by(self, now: int) -> int:
        return self.seconds + sum(max(min(end, now) - start, 0) for start, end in self.spells)


Waits = Mapping[RunKey, Waiting]


@dataclass(frozen=True)
class Advice:
    itineraries: Mapping[RunKey, Itinerary] = field(default_factory=dict)
    waits: Waits = field(default_factory=dict)
    overdue: Container[RunKey] = frozenset()
    """Trains that the plan has about to move only because they should have long ago."""
