"""The track sensors' reports of the last few hours, as they came. Tracking makes trains of them."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from infrastructure.area.limits import DAY
from infrastructure.traffic import Place, RunKey

KEPT = 3 * 3600
_CHUNK = 256


class Detection(NamedTuple):
    time: int
    place: Place
    kind: Literal["occupy", "release", "lift"]
    """A "lift" is a person's word that the occupation `event` is no train."""
    event: str
    train: RunKey | None = None
    is_foreign: bool = False
    """It names a train that the area does not have."""


@dataclass(frozen=True, slots=True)
class SensorLog:
    """Adding a detection copies only the last few."""

    older: tuple[Detection, ...] = ()
    recent: tuple[Detection, ...] = ()
    count: int = 0
    """Of all that were ever added."""
    retractions: int = 0
    first: int | None = None
    """When sensors were first heard."""
    forgotten: int = 0
    """The log is not complete before this time."""
    watched: frozenset[tuple[str, int | None]] = frozenset()
    """Each section and block where a sensor has reported."""

    @property
    def all(self) -> tuple[Detection, ...]:
        return self.older + self.recent

    def latest(self, count: int) -> tuple[Detection, ...]:
        return (self.recent if count <= len(self.recent) else self.all)[-count:]

    def adding(self, detection: Detection) -> "SensorLog":
        older, recent = (self.older, self.recent) if len(self.recent) < _CHUNK else (self.all, ())
        spot = detection.place.section, detection.place.block
        return SensorLog(
            older,
            (*recent, detection),
            self.count + 1,
            self.retractions,
            self.first or detection.time,
            self.forgotten,
            self.watched if spot in self.watched else self.watched | {spot},
        )

    def find(self, event: str) -> Detection | None:
        return next((each for each in reversed(self.all) if each.event == event), None)

    def without(self, event: str) -> "SensorLog":
        if self.find(event) is None:
            return self
        kept = tuple(each for each in self.all if each.event != event)
        return replace(self, older=kept, recent=(), retractions=self.retractions + 1)

    def forgetting(self, now: int) -> "SensorLog":
        """Without the old ones. A track that has not cleared since is remembered for a day."""
        last = {each.place: each for each in self.all}
        kept = tuple(
            each
            for each in self.all
            if each.time >= now - KEPT
            or (each.kind == "occupy" and last[each.place] is each and each.time >= now - DAY)
        )
        if len(kept) == len(self.older) + len(self.recent):
            return self
        return replace(self, older=kept, recent=(), forgotten=now - KEPT)
