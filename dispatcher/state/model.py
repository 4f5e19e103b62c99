"""Everything that the events so far have said about an area's traffic."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from dispatcher.state.coverage import KIND_MEMORY, Coverage
from dispatcher.state.detections import Detection, SensorLog
from dispatcher.state.record import Record
from dispatcher.state.seen import SeenIds
from infrastructure.area import Area
from infrastructure.traffic import (
    Alarm,
    Answer,
    Calendar,
    ClosedSwitch,
    ClosedTrack,
    OrderLock,
    RunKey,
    SlowZone,
    TrackLock,
)

Clock = Literal["events", "wall"]

MAX_ALARMS = 100
SHORTEST_SILENCE = 120
ARRIVALS_ONLY = {(kind, "", 0): -KIND_MEMORY for kind in ("departure stop", "departure pass")}


class Silence(NamedTuple):
    """A time between two reports, from which the feed has said nothing."""

    start: int
    end: int


@dataclass(frozen=True, eq=False)
class State:
    """Immutable, so an old state stays valid: a what-if is `apply` with its result thrown away."""

    calendar: Calendar
    clock: Clock
    now: int | None = None
    """None until the first event."""
    since: int | None = None
    """When the events began. Trains are taken to have run on time until then."""
    heard: int | None = None
    """On the wall clock, the latest time of any report or tick."""
    silences: tuple[Silence, ...] = ()
    events_applied: int = 0
    seen: SeenIds = field(default_factory=SeenIds)
    records: Mapping[RunKey, Record] = field(default_factory=dict)
    """Only of the runs that an event has named."""
    retired: Mapping[RunKey, int] = field(default_factory=dict)
    """Finished runs, each with its planned end."""
    coverage: Coverage = field(default_factory=Coverage)
    sensors: SensorLog = field(default_factory=SensorLog)
    closures: tuple[ClosedTrack, ...] = ()
    closed_switches: tuple[ClosedSwitch, ...] = ()
    slow_zones: tuple[SlowZone, ...] = ()
    locks: tuple[OrderLock | TrackLock, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    answers: tuple[Answer, ...] = ()
    senders: Mapping[str, str] = field(default_factory=dict)
    """By an event's id, who sent it, for as long as what it imposed is kept."""
    routes_since: int = 0
    """When the area's routes last changed. Trains then under way had been routed by others."""
    rival: "State | None" = None
    """The state on the other side of a leap of the clock that no second event has confirmed."""

    @classmethod
    def start(cls, area: Area, clock: Clock = "events") -> "State":
        scores = {} if area.network.reports_departures else ARRIVALS_ONLY
        return cls(Calendar(area), clock, coverage=Coverage.of(scores))

    @property
    def area(self) -> Area:
        return self.calendar.area

    def time(self, wall_now: int | None = None) -> int:
        """Now. The events clock needs `wall_now` only before its first event, for daily trains."""
        if self.clock == "wall" and wall_now is not None:
            return max(int(wall_now), self.now or 0)
        if self.now is not None:
            return self.now
        if self.calendar.dates:
            date = self.calendar.dates[0]
            clock = min(train.calls[0].arrival for train in self.area.timetable.trains_on(date))
            return self.area.instant(date, clock)
        if wall_now is None:
            raise ValueError("there is no time yet: apply an event, or give wall_now")
        return int(wall_now)

    def record(self, key: RunKey) -> Record | None:
        """None for a run that does not exist, or is retired."""
        record = self.records.get(key)
        if record is None and key not in self.retired and (run := self.calendar.run(key)):
            return Record(run)
        return record

    def formed_by(self, record: Record) -> Record | None:
        """The run that this one's set forms, if cancellations have left them a common station."""
        _, last, key = record.span
        formed = self.record(key) if key and not record.cancelled else None
        if (
            formed
            and formed.spare
            and formed.run.steps[0].section == record.run.steps[last].section
        ):
            formed = self.record(formed.spare)
        if formed is None or formed.cancelled:
            return None
        meet = formed.run.steps[formed.span.first].section == record.run.steps[last].section
        return formed if meet or formed.position is not None else None

    def with_records(self, *records: Record) -> "State":
        return self._with(records={**self.records, **{r.run.key: r for r in records}})

    def with_time(self, now: int) -> "State":
        return self._with(now=now)

    def with_feed_at(self, time: int) -> "State":
        """Having heard from the feed about that time."""
        heard = self.heard or self.since or time
        if self.heard is not None and time <= heard:
            return self
        silence = [Silence(heard, time)] if time - heard >= SHORTEST_SILENCE else []
        return self._with(heard=time, silences=(*self.silences, *silence))

    def with_detection(self, detection: Detection) -> "State":
        return self._with(sensors=self.sensors.adding(detection))

    def with_event_counted(self, event_id: str) -> "State":
        return self._with(seen=self.seen.add(event_id), events_applied=self.events_applied + 1)

    def with_sender(self, event_id: str, name: str) -> "State":
        return self._with(senders={**self.senders, event_id: name})

    def with_alarm(self, alarm: Alarm) -> "State":
        return replace(self, alarms=(*self.alarms[1 - MAX_ALARMS :], alarm))

    def _with(self, **changes: object) -> "State":
        """As `replace`, which with this many fields would be a quarter of the cost of an event."""
        state = object.__new__(State)
        vars(state).update(vars(self), **changes)
        return state
