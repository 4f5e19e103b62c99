"""Turns each TripUpdates message into the events that it adds to the one before."""

import datetime as dt
from typing import Any, NamedTuple

from events.feeds.gtfs.additions import Addition, Additions
from events.feeds.gtfs.calendars import format_time
from events.feeds.gtfs.following import FollowedTrain
from events.feeds.gtfs.matching import Matcher, first_times, start_of
from events.feeds.gtfs.messages import (
    LeaveOut,
    UnusableError,
    is_cancelled,
    keep_what_is_read,
    relationship,
    stop_id_of,
)
from events.feeds.gtfs.progress import Clock
from events.feeds.gtfs.references import References
from events.feeds.gtfs.runs import TripRun
from events.feeds.monitor import FeedMonitor
from events.schemas import Event
from infrastructure.area import Area
from infrastructure.area.limits import DAY, YEARS
from infrastructure.traffic import RunKey

MOST_ENTITIES = 100_000
_FIRST_TIME, _LAST_TIME = (dt.datetime(YEARS[i], 1, 1, tzinfo=dt.UTC).timestamp() for i in (1, -1))


class _Entity(NamedTuple):
    id: str
    update: Any
    sent: int


class Updates:
    """With `past_is_observed`, a past time that states no uncertainty is an observation."""

    def __init__(
        self,
        area: Area,
        references: References,
        monitor: FeedMonitor | None = None,
        past_is_observed: bool = False,
    ) -> None:
        self._area, self._references = area, references
        self._monitor = monitor or FeedMonitor("gtfs-rt")
        self._past_is_observed = past_is_observed
        self._matcher, self._additions = Matcher(area, references), Additions(area, references)
        self._entities: list[_Entity] = []
        self._followed: dict[RunKey, FollowedTrain] = {}
        self._named: dict[tuple[str, ...], RunKey] = {}
        """The trains that stand for trips which the timetable cannot identify."""
        self._last: Any = None
        self._now = 0

    def events(self, message: Any, wall: int) -> list[Event]:
        """The message's own time is the clock. A repeated or an older one is no news."""
        if message == self._last:
            return []
        self._last, message = message, type(message).FromString(message.SerializePartialToString())
        for reason, count in keep_what_is_read(message).items():
            self._monitor.leave_out(reason, count=count)
        now = self._time_of(message, wall)
        if now < self._now:
            self._monitor.leave_out("a message that is older than the one before", str(now))
            return []
        self._now = now
        self._monitor.current_at(now)
        self._forget_the_past()
        self._entities = self._entities_after(message)
        events: list[Event] = []
        listed: set[RunKey] = set()
        for entity in self._entities:
            try:
                events += self._news_in(entity, listed)
            except UnusableError as error:
                self._monitor.leave_out(error.reason, f"{_example(entity)} {error.detail}".strip())
        for key, train in self._followed.items():
            if key not in listed:
                events += train.missing(now)
        return events

    def _time_of(self, message: Any, wall: int) -> int:
        stamp = int(message.header.timestamp)
        if _FIRST_TIME < stamp < _LAST_TIME:
            return min(stamp, wall)
        self._monitor.leave_out("the header's timestamp is not in Unix seconds", str(stamp))
        return wall

    def _forget_the_past(self) -> None:
        self._followed = {
            key: train
            for key, train in self._followed.items()
            if train.run.points[-1].arrival > self._now - DAY
        }
        self._named = {name: key for name, key in self._named.items() if key in self._followed}

    def _entities_after(self, message: Any) -> list[_Entity]:
        """A differential message changes only the entities that it names."""
        entities = [
            _Entity(entity.id, entity.trip_update, self._now)
            for entity in message.entity
            if entity.HasField("trip_update") and not entity.is_deleted
        ]
        if message.header.incrementality == message.header.DIFFERENTIAL:
            named = {entity.id for entity in message.entity}
            entities += [
                old for old in self._entities if old.id not in named and old.sent > self._now - DAY
            ]
        if (surplus := len(entities) - MOST_ENTITIES) > 0:
            self._monitor.leave_out("more trips than the limit", count=surplus)
        return entities[:MOST_ENTITIES]

    def _news_in(self, entity: _Entity, listed: set[RunKey]) -> list[Event]:
        def leave_out(reason: str) -> None:
            self._monitor.leave_out(reason, _example(entity))

        update, events = entity.update, []
        measured = min(update.timestamp or entity.sent, entity.sent)
        for train in self._trains_for(update, leave_out):
            key = train.run.run.key
            if key in listed:
                raise UnusableError("a second update for one trip")
            listed.add(key)
            old = self._followed.get(key)
            if old is not None and old is not train:
                if old.has_set_out:
                    raise UnusableError("a new route for a train that has set out")
                events += old.withdraw(self._now)
            self._followed[key] = train
            clock = Clock(self._now, measured, self._past_is_observed)
            events += train.follow(update, clock, leave_out)
        return events

    def _trains_for(self, update: Any, leave_out: LeaveOut) -> list[FollowedTrain]:
        """A train that is followed already, or a new one."""
        trip, copy = update.trip, update.trip_properties
        name = trip.trip_id, trip.start_date, trip.start_time, copy.trip_id, copy.start_date
        known = self._followed[self._named[name]] if name in self._named else None
        if known and not self._is_rerouted(known, update):
            return [known]
        if addition := self._copy_for(update):
            trains = [self._added(addition)]
        elif runs := self._matcher.runs_for(update, self._now, self._named.values(), leave_out):
            trains = [self._timetabled(run, update) for run in runs]
        elif relationship(update) in ("ADDED", "NEW", "UNSCHEDULED"):
            day = start_of(trip)[1]
            trains = [
                self._added(self._additions.listed(self._name(update), day, update, self._now))
            ]
        else:
            raise UnusableError("a trip that the timetable does not have on that day")
        [train, *others] = trains
        is_nameless = train.is_added or (trip.start_time and not train.run.trip.is_exact)
        if is_nameless and not others and relationship(update) != "REPLACEMENT":
            self._followed.setdefault(train.run.run.key, train)
            self._named[name] = train.run.run.key
        return trains

    def _name(self, update: Any) -> str:
        """A further run of a timetabled trip is told from the others by its start."""
        trip = update.trip
        start = start_of(trip)[0]
        if start is not None and self._matcher.any_run_of(trip.trip_id):
            return f"{trip.trip_id}@{format_time(start)}"
        return str(trip.trip_id)

    def _copy_for(self, update: Any) -> Addition | None:
        """Before there was DUPLICATED, a copy was ADDED with another start_time."""
        kind = relationship(update)
        pattern = self._matcher.any_run_of(update.trip.trip_id) if kind in _COPIES else None
        if kind == "DUPLICATED":
            (start, day), name = start_of(update.trip_properties), update.trip_properties.trip_id
            if pattern is None or start is None or day is None or not name:
                raise UnusableError("a copy of no known trip, or with no trip_properties")
            return self._additions.copied(name, day, start, pattern)
        start, day = start_of(update.trip)
        if pattern is None or start in (None, *first_times(pattern.trip, pattern.run.train)):
            return None
        day = day or dt.datetime.fromtimestamp(self._now, self._area.network.zone).date()
        return self._additions.copied(self._name(update), day, start or 0, pattern)

    def _added(self, addition: Addition) -> FollowedTrain:
        name, day = key = addition.run.run.key
        if self._area.timetable.train(name, day):
            raise UnusableError("an added trip with the id of one in the timetable")
        old = self._followed.get(key)
        if old is not None and old.has_set_out:
            return old
        return FollowedTrain(addition.run, self._references, addition.rows)

    def _timetabled(self, run: TripRun, update: Any) -> FollowedTrain:
        """A replacement that leaves the trip's own stops needs a train of its own."""
        name, day = key = run.run.key
        old = self._followed.get(key)
        is_diverted = relationship(update) == "REPLACEMENT" and self._leaves(run, update)
        if old is not None and old.is_added:
            still_replaced = relationship(update) == "REPLACEMENT" or is_cancelled(update)
            if old.has_set_out or (still_replaced and not self._leaves(old.run, update)):
                return old
        elif old is not None and (old.has_set_out or not is_diverted):
            return old
        if not is_diverted:
            return FollowedTrain(run, self._references)
        diversion = self._additions.listed(name, day, update, self._now)
        if diversion.run.run.key != key:
            raise UnusableError("a replacement that starts before its service date")
        return FollowedTrain(diversion.run, self._references, diversion.rows, replaces=True)

    def _is_rerouted(self, train: FollowedTrain, update: Any) -> bool:
        is_listed = relationship(update) in ("ADDED", "NEW") and not train.run.trip.times
        return is_listed and not train.has_set_out and self._leaves(train.run, update)

    def _leaves(self, run: TripRun, update: Any) -> bool:
        """Whether the update has a time at a station of the area where the run does not stop."""
        return any(
            index is None
            and stop_id_of(stop) in self._references.stations
            and (stop.arrival.time or stop.departure.time)
            for index, stop in run.matched(update, self._references)
        )


_COPIES = "DUPLICATED", "ADDED"


def _example(entity: _Entity) -> str:
    return f"trip {entity.update.trip.trip_id}" if entity.update.trip.trip_id else entity.id
