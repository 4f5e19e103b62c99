"""How long the plans have kept each train waiting. That much of its silence needs no explaining."""

from collections.abc import Mapping
from typing import NamedTuple

from infrastructure.traffic.run import RunKey


class Waiting(NamedTuple):
    """Between a train's last report and its next."""

    reported: int | None
    """When it was last seen. Once it is seen again, this no longer applies."""
    seconds: int = 0
    """Under the plans before the latest."""
    spells: tuple[tuple[int, int], ...] = ()
    """From when until when the latest plan has it wait."""
    not_before: int = 0
    """No report was overdue until then: all that a restart knows of the earlier plans."""

    def seconds_by(self, now: int) -> int:
        return self.seconds + sum(max(min(end, now) - start, 0) for start, end in self.spells)


Waits = Mapping[RunKey, Waiting]
