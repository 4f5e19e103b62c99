"""The revised timetable, with the reasons for it."""

import datetime
from dataclasses import dataclass
from typing import Any, Literal

from infrastructure.plan.times import Time

ChangeKind = Literal["meet", "overtake", "order", "track", "connection"]
ActionKind = Literal["meet", "order", "hold", "track", "connection"]
ActionStatus = Literal["offered", "accepted", "done", "rejected", "withdrawn", "lapsed"]
ProposalKind = Literal["short_turn", "cancel", "divert", "skip_stop", "restore"]
WaitKind = Literal["train", "delay", "closure", "lock", "connection", "turnaround"]


# Not frozen, as a frozen class is three times as slow to make, and a plan has thousands.
@dataclass(slots=True)
class Movement:
    """A train's stay on one station track, or in one block of a line."""

    section: str
    track: str
    enter: Time
    leave: Time | None
    """Null where the horizon cuts the train short, or where it is held with no end in sight."""
    block: int | None = None
    """Only on a line of several blocks."""
    planned_arrival: Time | None = None
    planned_departure: Time | None = None
    planned_track: str | None = None
    stop: bool = False
    """A commercial stop."""
    switches: tuple[str, ...] | None = None
    """The `uses` of the route to enter by, where several lead here from the track before."""


@dataclass(frozen=True)
class Wait:
    """Why a train leaves a section later than it could have."""

    section: str
    start: Time
    seconds: int | None
    """Null while there is no end in sight."""
    kind: WaitKind
    text: str
    train: str | None = None
    """The train that it waits for."""
    event: str | None = None
    """The id of the delay, closure or lock that it waits for."""


@dataclass(frozen=True)
class SpeedAdvice:
    """Run no faster than `speed` from `start` until `clear`, to find the way clear."""

    speed: int
    """In km/h."""
    line: str
    """The line on which it applies."""
    start: Time
    distance: int
    """The metres from where the train is at `start` to where it would have to stop."""
    section: str
    """Where it would have to stop: the station at the end of `line`, or on `line` itself."""
    block: int | None
    """On a line of several blocks: the one at whose end it would have to stop."""
    clear: Time
    """When the way on from there is clear."""
    avoids_stop: bool
    """False if it must get there sooner, to make room for another train. Its stop is shorter."""
    text: str


@dataclass(frozen=True)
class TrainPlan:
    """One train's path: as reported up to the plan's `now`, and as planned after it."""

    train: str
    date: datetime.date
    delay: int
    """Seconds late at its last station; an estimate where the horizon cuts it short."""
    movements: tuple[Movement, ...]
    next_train: str | None = None
    weight: float = 1
    reported: Time | None = None
    """When it was last seen. Times between that and `now` are inferred."""
    stale: bool = False
    """A report of it is overdue."""
    waits: tuple[Wait, ...] = ()
    estimated: bool = False
    """`reported` and its position are a feed's estimate, not an observation."""
    speed_advice: SpeedAdvice | None = None
    """For the next place where it would have to stop for a conflict, and has no booked stop."""
    public_name: str | None = None
    """What the plan's sentences call it, where that is not its id."""

    @property
    def key(self) -> tuple[datetime.date, str]:
        return self.date, self.train

    def at(self, section: str) -> Movement:
        """Its first movement in a section."""
        for movement in self.movements:
            if movement.section == section:
                return movement
        raise KeyError(f"train {self.train} has no movement in {section}")


@dataclass(frozen=True)
class Change:
    """A decision that differs from the plan before."""

    kind: ChangeKind
    text: str
    trains: tuple[str, ...]
    section: str
    before: str | None = None
    """The place of the meet or overtaking, the track, or the train that went first."""
    after: str | None = None
    reason: str | None = None
    time: Time | None = None
    """When it was decided."""


@dataclass(frozen=True)
class Action:
    """Something that someone must do for the plan to happen."""

    id: str
    """The same in every revision. An `accept` or a `reject` names it."""
    kind: ActionKind
    due: Time
    """When the first train that it concerns gets to where it makes a difference."""
    trains: tuple[str, ...]
    section: str
    text: str
    reason: str
    saves: int | None = None
    """Seconds of weighted delay, against not doing it. Null if there is no plan without it."""
    event: str | None = None
    """The id of the event that its reason leads back to, if there is one."""
    since: Time | None = None
    """When it was first offered."""
    status: ActionStatus = "offered"
    """A plan's `actions` are offered or accepted. The rest are of its `closed_actions`."""
    by: str | None = None
    """Who accepted or rejected it."""
    closed: Time | None = None
    """When it left the list."""


@dataclass(frozen=True)
class SetWorking:
    """What a proposal has one set do."""

    trains: tuple[str, ...]
    """The changed trains that it works, in turn. Empty for a set that is left unused."""
    station: str
    """Where it ends up."""
    next_train: str | None
    """The train that it goes on to form there."""
    text: str


@dataclass(frozen=True)
class Proposal:
    """A change to the service that only a person may decide."""

    id: str
    text: str
    events: tuple[dict[str, Any], ...]
    """What accepting it sends."""
    cost_before: int
    cost_after: int
    """Each is the cost of a whole plan up to `horizon`, with the price of the stops not served."""
    kind: ProposalKind = "short_turn"
    reason: str = ""
    trains: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()
    """A sentence for each of the `events`."""
    sets: tuple[SetWorking, ...] = ()
    unserved_stops: int = 0
    """How many more stops go without their train. Below 0 if it restores some."""
    due: Time | None = None
    """When the first train is due to leave the place where it makes a difference."""
    horizon: Time | None = None
    event: str | None = None
    """The id of the closure that it answers, if there is one."""


@dataclass(frozen=True)
class Held:
    """A train that a restriction holds at `section`. It may go on at `until`."""

    train: str
    date: datetime.date
    section: str
    text: str
    event: str | None = None
    until: Time | None = None


@dataclass(frozen=True)
class CancelledStop:
    station: str
    planned_departure: Time


@dataclass(frozen=True)
class Rest:
    """The part of a train that starts again, with another set. The plan has it as `train`."""

    train: str
    station: str
    planned_departure: Time


@dataclass(frozen=True)
class Cancellation:
    """A train that does not run, does not serve some of its stops, is cut in two or diverted."""

    train: str
    date: datetime.date
    whole: bool
    stops: tuple[CancelledStop, ...] = ()
    """Empty if the whole train is cancelled."""
    by: str | None = None
    """Who sent the latest cancellation."""
    rests: tuple[Rest, ...] = ()
    via: tuple[str, ...] = ()
    """The lines that it is diverted over."""
    events: tuple[str, ...] = ()
    """The ids of the events that ordered it. A `lift` that names one takes that back."""
    public_name: str | None = None


@dataclass(frozen=True)
class EarlyEnd:
    """A train that has reached its last station, and is not yet due there."""

    train: str
    date: datetime.date
    station: str
    planned_arrival: Time
    arrival: Time


@dataclass(frozen=True)
class Alarm:
    kind: str
    text: str
    section: str | None = None
    trains: tuple[str, ...] = ()


@dataclass(frozen=True)
class InForce:
    """A restriction or lock that the plan keeps. A `lift` that names `event` ends it."""

    event: str
    kind: str
    text: str
    section: str | None = None
    track: str | None = None
    trains: tuple[str, ...] = ()
    start: Time | None = None
    until: Time | None = None
    switch: str | None = None
    by: str | None = None
    """Who sent the event."""


@dataclass(frozen=True)
class Conflict:
    """Two trains that would want the same track at once, if neither gave way."""

    trains: tuple[str, str]
    section: str
    track: str
    time: Time


@dataclass(frozen=True)
class KeptOrder:
    """What would happen without dispatching: timetabled tracks, in the timetabled order."""

    objective: int | None
    """Its TFD+3. Null if that order cannot be kept."""
    conflicts: tuple[Conflict, ...] = ()
    time: Time | None = None
    """When this was worked out: after each disturbance, and otherwise within the last minute."""


@dataclass(frozen=True)
class Verification:
    """What the exact solver has shown: no plan for this state has a TFD+3 below `bound`."""

    bound: int
    optimal: bool
    solver: str


@dataclass(frozen=True)
class Expected:
    """When a train is likely to arrive, given how trains have really run. It is no advice."""

    train: str
    date: datetime.date
    station: str
    planned_arrival: Time
    arrival: Time


@dataclass(frozen=True)
class Plan:
    """The revised timetable of an area."""

    area: str
    revision: int
    now: Time
    events_applied: int
    objective: int
    """TFD+3: the sum over trains of weight x final delay beyond 180 seconds."""
    trains: tuple[TrainPlan, ...]
    format: Literal[1] = 1
    timezone: str = "UTC"
    horizon: Time | None = None
    strategy: str = "search"
    changes: tuple[Change, ...] = ()
    """Against the revision before."""
    recent_changes: tuple[Change, ...] = ()
    """These and the last few before them, the latest first."""
    held: tuple[Held, ...] = ()
    deadlocked: tuple[str, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    restrictions: tuple[InForce, ...] = ()
    locks: tuple[InForce, ...] = ()
    kept_order: KeptOrder | None = None
    verification: Verification | None = None
    expected: tuple[Expected, ...] = ()
    """The forecast for each running train's next hour."""
    stale: bool = False
    """Planning has failed since, so this is the last good plan."""
    cancelled: tuple[Cancellation, ...] = ()
    ended_early: tuple[EarlyEnd, ...] = ()
    cost: int | None = None
    """What the search makes least: TFD+3, delay at stops, and the price of each intervention."""
    first_come: int | None = None
    """The TFD+3 if trains went first come, first served. It is worked out with `kept_order`."""
    actions: tuple[Action, ...] = ()
    """Soonest first."""
    closed_actions: tuple[Action, ...] = ()
    """Those that have lately left the list, the latest first."""
    proposals: tuple[Proposal, ...] = ()

    def train(self, name: str, date: datetime.date | None = None) -> TrainPlan:
        for train in self.trains:
            if train.train == name and date in (None, train.date):
                return train
        raise KeyError(f"the plan has no train {name}")

    def arrival(self, train: str, station: str) -> int:
        return self.train(train).at(station).enter

    def departure(self, train: str, station: str) -> int | None:
        return self.train(train).at(station).leave
