"""What limits the traffic beyond the timetable. `event` is the id of the event behind each."""

from dataclasses import dataclass
from typing import NamedTuple

from infrastructure.area import Route
from infrastructure.area.running import limit_loss
from infrastructure.traffic.run import Run, RunKey


@dataclass(frozen=True, slots=True)
class ClosedTrack:
    """No train may enter from `start` until `end`. One that is already there runs on."""

    event: str
    section: str
    track: str | None
    """None for all of the section's tracks."""
    start: int
    end: int | None
    announced: bool = False
    """It was known before its start, so every train that enters has to be off the track by then."""

    def shuts_all_by(self, time: int) -> bool:
        """Whether it is for the whole section, and has begun."""
        return self.track is None and self.start <= time


@dataclass(frozen=True, slots=True)
class ClosedSwitch:
    """No train may take a route over a station's switch or crossing from `start` until `end`."""

    event: str
    section: str
    switch: str
    start: int
    end: int | None

    def shuts(self, station: str, route: Route, time: int) -> bool:
        is_in_force = self.start <= time and (self.end is None or time < self.end)
        return is_in_force and station == self.section and self.switch in route.uses


class SpeedLimit(NamedTuple):
    kmh: float
    start: float
    end: float
    """Both are metres from the line's `start`."""


@dataclass(frozen=True, slots=True)
class SlowZone:
    """A train that enters from `start` until `end` takes `seconds` longer over the section.

    With a `limit`, `seconds` is 0, and each train loses a time of its own.
    """

    event: str
    section: str
    seconds: int
    start: int
    end: int | None
    track: str | None = None
    limit: SpeedLimit | None = None

    def time_lost(self, run: Run, step: int) -> int:
        """By a train for which that step is in the section."""
        if self.limit is None:
            return self.seconds
        if over := run.line_run(step):
            return over.limit_loss(*self.limit)
        kmh, start, end = self.limit
        least = run.calls[run.steps[step].call].min_run
        metres = 1000 * run.area.network.line_km[self.section]
        return limit_loss(metres, least, kmh, end - start, run.train.length or 0)


@dataclass(frozen=True, slots=True)
class BlockedTrack:
    """Something is there that the plan does not move. No train may enter until it clears."""

    event: str
    section: str
    track: str
    block: int | None
    """None at a station."""
    start: int
    end: int | None = None
    """When it should have moved on. None if it stands, or has never been seen to move."""


@dataclass(frozen=True, slots=True)
class Reservation:
    """A train that may have entered a track unseen. No other train enters before `end`."""

    train: RunKey
    section: str
    track: str
    end: int


@dataclass(frozen=True, slots=True)
class OrderLock:
    """`first` enters the section before `second`. On a shared track it also leaves first."""

    event: str
    section: str
    first: RunKey
    second: RunKey


@dataclass(frozen=True, slots=True)
class TrackLock:
    event: str
    section: str
    train: RunKey
    track: str


@dataclass(frozen=True, slots=True)
class Answer:
    """A controller has accepted or rejected an action or a proposal."""

    event: str
    action: str
    accepted: bool
    time: int
    by: str | None = None
    lateness: tuple[int, ...] = ()
    """How late each of the action's trains then was."""


@dataclass(frozen=True, slots=True)
class Alarm:
    """Something that a person should look at."""

    kind: str
    text: str
    time: int
    section: str | None = None
    trains: tuple[RunKey, ...] = ()
