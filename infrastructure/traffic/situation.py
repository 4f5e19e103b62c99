"""Where every train is, and what restricts it: all that planning needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from infrastructure.area import Area
from infrastructure.traffic.restrictions import (
    Alarm,
    Answer,
    BlockedTrack,
    ClosedSwitch,
    ClosedTrack,
    OrderLock,
    Reservation,
    SlowZone,
    TrackLock,
)
from infrastructure.traffic.run import Run, RunKey


class Stay(NamedTuple):
    """A step that a train has entered."""

    enter: int
    track: str | None
    """None where no report says which. In a `Situation`, each stay has its track."""
    reported: bool
    """False if the time is inferred from the reports around it, or presumed from the plan."""


class Hold(NamedTuple):
    """The train cannot enter a step before `time`. Step `last + 1` is leaving its last station."""

    step: int
    time: int
    event: str
    kind: Literal["delay", "forecast", "closure"]


@dataclass(frozen=True, eq=False, slots=True)
class TrainState:
    """Where a run has been, and what it has left to do: the steps `first` to `last`, both stations.

    While nothing here changes, each `Situation` has the very same object, so it can key a cache.
    """

    run: Run
    first: int
    """Above 0 if it was cancelled up to there, was first seen there, or is `lost`."""
    last: int
    """Short of the run's last step if it is cancelled from there."""
    past: tuple[Stay, ...] = ()
    """Of the steps from `first` on, with no gap and in time order. It is on the last of them."""
    known: int = 0
    """How many of those the reports vouch for. The rest are presumed."""
    next_report: int = 0
    """The first step whose entry the feed would have reported, so that it cannot lie before now.

    Where the feed has only arrivals, the train may well have entered the steps before it
    unseen. `last + 1` if no report is to come.
    """
    holds: tuple[Hold, ...] = ()
    slow_percent: float = 0
    """How much longer its running times are."""
    forms: RunKey | None = None
    """The run that its set forms. That one is in the situation too, and has not set out."""
    left: int | None = None
    """When it left its last step. It has finished, and is listed only for the clear time."""
    stale: bool = False
    """A report is overdue."""
    lost: bool = False
    """Nobody knows where it is, so it holds no track. It may appear at `first`, and yields."""
    reported: int | None = None
    """When it was last seen."""
    estimated: bool = False
    """`reported` and its position are a feed's estimate, not an observation."""
    key: RunKey = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "key", self.run.key)

    @property
    def position(self) -> int | None:
        """The step that it is on. None if it has yet to appear."""
        return self.first + len(self.past) - 1 if self.past else None

    @property
    def last_seen(self) -> int | None:
        """The step that it was last seen to enter."""
        return self.first + self.known - 1 if self.known else None


class CancelledRun(NamedTuple):
    run: Run
    calls: tuple[int, ...]
    """The stops that it does not serve, unless it is cancelled as a `whole`."""
    whole: bool = False
    rests: tuple[Run, ...] = ()
    """The runs that carry on under its number."""
    via: tuple[str, ...] = ()
    """The lines that it is diverted over."""
    events: tuple[str, ...] = ()


class EarlyRun(NamedTuple):
    """A run that has reached its last call, which the timetable has yet to bring it to."""

    run: Run
    call: int
    arrival: int


@dataclass(frozen=True, eq=False, slots=True)
class Situation:
    area: Area
    now: int
    trains: Mapping[RunKey, TrainState]
    """Those under way, overdue, soon to start or just finished, by planned start."""
    events_applied: int = 0
    closures: tuple[ClosedTrack, ...] = ()
    slow_zones: tuple[SlowZone, ...] = ()
    blocked: tuple[BlockedTrack, ...] = ()
    order_locks: tuple[OrderLock, ...] = ()
    track_locks: tuple[TrackLock, ...] = ()
    reservations: tuple[Reservation, ...] = ()
    deadlocked: tuple[RunKey, ...] = ()
    """Trains that reports show to be waiting for each other."""
    alarms: tuple[Alarm, ...] = ()
    cancelled: tuple[CancelledRun, ...] = ()
    ended_early: tuple[EarlyRun, ...] = ()
    closed_switches: tuple[ClosedSwitch, ...] = ()
    answers: tuple[Answer, ...] = ()
    senders: Mapping[str, str] = field(default_factory=dict)
    """By an event's id, who sent it, where that is known."""
