"""Turns each TripUpdates message into the events that it adds to the one before."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import structlog
from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor, TripUpdate

from events.feeds.differences import Slot, news, train_rows
from events.feeds.gtfs.calendars import format_time, parse_date, parse_time
from events.feeds.gtfs.references import References, TripReference, stops_of
from events.feeds.importing import with_margin
from events.schemas import AddTrain, Arrival, Cancel, Departure, Event, Forecast
from infrastructure.area import Area, Row, Train, complete_calls
from infrastructure.area.clock import clock_at
from infrastructure.area.limits import DAY, YEARS
from models.errors import InputError

log = structlog.get_logger()

NEW_DELAY = 60
"""A later stop gets a forecast of its own if the delay has grown this much by then."""
_JUST_LEFT = 120
_FIRST_TIME, _LAST_TIME = (dt.datetime(YEARS[i], 1, 1, tzinfo=dt.UTC).timestamp() for i in (0, -1))
_SKIPPED = TripUpdate.StopTimeUpdate.SKIPPED


class _Times(NamedTuple):
    arrival: int | None
    departure: int | None


@dataclass
class _Followed:
    train: Train
    trip: TripReference
    day: dt.date
    added: AddTrain | None = None
    times: dict[int, _Times] = field(default_factory=dict)
    """The latest said of each call."""
    sent: dict[Slot, Event] = field(default_factory=dict)

    def event_fields(self, time: int, *parts: object) -> dict[str, Any]:
        name = ":".join(map(str, ("gtfs", self.day, self.train.id, *parts)))
        return {"id": name, "time": time, "train": self.train.id, "date": self.day}


def parse_message(payload: bytes) -> Any:
    try:
        message = FeedMessage.FromString(payload)
    except DecodeError:
        message = None
    if message is None or not message.HasField("header"):
        raise InputError("the answer is not a GTFS-Realtime message in protocol buffers")
    return message


class Updates:
    def __init__(self, area: Area, references: References) -> None:
        self._area, self._references = area, references
        self._names = {(t.trip_id, t.start_time): name for name, t in references.trains.items()}
        self._followed: dict[tuple[dt.date, str], _Followed] = {}
        self._now = 0

    def events(self, message: Any, wall: int) -> list[Event]:
        """The message's own time is the clock. One that is older than the last is no news."""
        stamp = message.header.timestamp
        now = min(stamp, wall) if _FIRST_TIME < stamp < _LAST_TIME else wall
        if now < self._now:
            return []
        self._now, today = now, dt.datetime.fromtimestamp(now, self._area.network.zone).date()
        self._followed = {k: v for k, v in self._followed.items() if (today - k[0]).days < 3}
        events: list[Event] = []
        left_out: Counter[str] = Counter()
        for update in (e.trip_update for e in message.entity if e.HasField("trip_update")):
            try:
                followed = self._follow(update, today)
                facts = dict(self._facts(followed, update))
            except ValueError as error:
                left_out[str(error).splitlines()[0][:200]] += 1
            else:
                events += news(facts, followed.sent, now, _is_report)
        for cause, count in left_out.items():
            log.warning("trips left out", count=count, cause=cause)
        return sorted(events, key=lambda event: (not isinstance(event, AddTrain), event.time))

    def _follow(self, update: Any, today: dt.date) -> _Followed:
        """Raises ValueError for a trip that fits no train."""
        trip = update.trip
        start = format_time(parse_time(trip.start_time)) if trip.start_time else ""
        name = self._names.get((trip.trip_id, start)) or trip.trip_id
        nearby = [today + dt.timedelta(offset) for offset in (-1, 0, 1)]
        days = [parse_date(trip.start_date)] if trip.start_date else nearby
        runs = [
            self._followed.get((day, name)) or _Followed(train, reference, day)
            for day in days
            if (train := self._area.timetable.train(name, day))
            and (reference := self._references.trip(train))
        ] or [self._followed[day, name] for day in days if (day, name) in self._followed]
        if runs:
            followed = min(runs, key=self._distance)
        elif _relationship(trip) in ("ADDED", "NEW"):
            followed = self._addition(update, days[0] if trip.start_date else None)
        else:
            raise ValueError("the timetable does not have the trip on that day")
        self._followed[followed.day, name] = followed
        return followed

    def _distance(self, followed: _Followed) -> int:
        calls, day = followed.train.calls, followed.day
        start, end = (self._area.instant(day, t) for t in (calls[0].arrival, calls[-1].departure))
        return max(start - self._now, self._now - end)

    def _addition(self, update: Any, day: dt.date | None) -> _Followed:
        stations, zone = self._references.stations, self._area.network.zone
        known = [
            (
                stop,
                stop.arrival.time or stop.departure.time,
                stop.departure.time or stop.arrival.time,
            )
            for stop in update.stop_time_update
            if stations.get(stop.stop_id) in self._area.network.station
        ]
        known = [k for k in known if max(abs(time - self._now) for time in k[1:]) < DAY]
        if len(known) < 2:
            raise ValueError("an added trip needs times at two of the area's stops")
        day = day or dt.datetime.fromtimestamp(known[0][1], zone).date()
        rows = with_margin(
            [
                Row(stations[stop.stop_id], clock_at(day, came, zone), clock_at(day, left, zone))
                for stop, came, left in known
            ]
        )
        name = update.trip.trip_id
        try:
            train = Train(id=name, date=day, calls=complete_calls(self._area.network, rows))
        except InputError as error:
            raise ValueError(str(error)) from None
        stops = [(stations[s.stop_id], s.stop_id, s.stop_sequence) for s, _, _ in known]
        followed = _Followed(train, TripReference(trip_id=name, stops=stops), day)
        followed.added = AddTrain(**followed.event_fields(self._now, "add"), rows=train_rows(rows))
        return followed

    def _facts(self, followed: _Followed, update: Any) -> Iterator[tuple[Slot, Event]]:
        now = self._now
        if followed.added:
            yield ("added",), followed.added
        if _relationship(update.trip) in ("CANCELED", "DELETED"):
            yield ("cancel",), Cancel(**followed.event_fields(now, "cancel", now))
            return
        stops = stops_of(followed.trip, followed.train)
        said = dict(_by_call(update, stops))
        skipped = {call for call, stop in said.items() if stop.schedule_relationship == _SKIPPED}
        yield from _cut_ends(followed, [c for c in stops if c not in skipped], list(stops), now)
        times = {c: self._times(followed, c, stop) for c, stop in said.items() if c not in skipped}
        times = {call: each for call, each in times.items() if any(each)}
        if not times and update.HasField("delay"):
            times = self._delayed(followed, list(stops), update.delay)
        # Many feeds never give an actual time, and only stop listing a stop that has been left.
        for call, last in followed.times.items():
            gone = times and call < min(times) and call not in said
            if gone and last.departure and now - DAY < last.departure <= now + _JUST_LEFT:
                times[call] = _Times(*(time and min(time, now) for time in last))
        followed.times = {call: each for call, each in times.items() if (each[1] or 0) > now}
        yield from self._reports_and_forecasts(followed, times)

    def _planned(self, followed: _Followed, call: int) -> tuple[int, int]:
        own, instant = followed.train.calls[call], self._area.instant
        return instant(followed.day, own.arrival), instant(followed.day, own.departure)

    def _times(self, followed: _Followed, call: int, stop: Any) -> _Times:
        times = []
        for event, planned in zip(
            (stop.arrival, stop.departure), self._planned(followed, call), strict=True
        ):
            time = event.time or (planned + event.delay if event.HasField("delay") else None)
            times.append(time if time and abs(time - planned) < DAY else None)
        arrival, departure = times
        is_last = call == len(followed.train.calls) - 1
        if is_last:
            return _Times(arrival or departure, None)
        # Where the train waits to start, its "arrival" is no more than a copy of its departure.
        return _Times(arrival if call or not departure else None, departure)

    def _delayed(self, followed: _Followed, calls: list[int], delay: int) -> dict[int, _Times]:
        """A delay of the whole trip holds for its next departure."""
        for call in calls if abs(delay) < DAY else ():
            if (departure := self._planned(followed, call)[1] + delay) > self._now:
                return {call: _Times(None, departure)}
        return {}

    def _reports_and_forecasts(
        self, followed: _Followed, times: dict[int, _Times]
    ) -> Iterator[tuple[Slot, Event]]:
        """The plan carries a delay on by itself, so only news of further delay is a forecast."""
        now, delay_so_far = self._now, None
        for call, each in sorted(times.items()):
            station = followed.train.calls[call].station
            for kind, time in zip((Arrival, Departure), each, strict=True):
                if time is not None and time <= now:
                    fields = followed.event_fields(time, kind.__name__.lower(), call, time)
                    yield (kind, call), kind(**fields, station=station)
            ahead = _Times(*(time if time and time > now else None for time in each))
            pairs = zip(ahead, self._planned(followed, call), strict=True)
            delay = min((time - planned for time, planned in pairs if time), default=None)
            if delay is not None and (delay_so_far is None or delay > delay_so_far + NEW_DELAY):
                delay_so_far = max(delay, 0)
                fields = followed.event_fields(now, "forecast", call, now, *ahead)
                yield ("forecast", call), Forecast(**fields, station=station, **ahead._asdict())


def _by_call(update: Any, stops: dict[int, tuple[str, int]]) -> Iterator[tuple[int, Any]]:
    """Updates come in order, and name a stop by its sequence, its id, or both."""
    position = -1
    for stop in update.stop_time_update:
        onward = [(call, *names) for call, names in stops.items() if call > position]
        by_id = [(call, number) for call, id, number in onward if id == stop.stop_id]
        fitting = by_id or [(call, number) for call, _, number in onward]
        numbered = stop.HasField("stop_sequence") and [
            each for each in fitting if each[1] == stop.stop_sequence
        ]
        if found := numbered or by_id:
            position = found[0][0]
            yield position, stop


def _cut_ends(
    followed: _Followed, served: list[int], stops: list[int], now: int
) -> Iterator[tuple[Slot, Cancel]]:
    """Skipped stops at an end shorten the run. The train still passes those in the middle."""
    if served == stops:
        return
    if len(served) < 2:
        yield ("cancel",), Cancel(**followed.event_fields(now, "cancel", now))
        return
    for end, key in ((0, "to"), (-1, "start")):
        if served[end] != stops[end]:
            station = followed.train.calls[served[end]].station
            fields = followed.event_fields(now, "cancel", key, served[end], now)
            yield ("cancel", key, station), Cancel(**fields, **{key: station})


def _relationship(trip: Any) -> str:
    return str(TripDescriptor.ScheduleRelationship.Name(trip.schedule_relationship))


def _is_report(event: Event) -> bool:
    return isinstance(event, Arrival | Departure)
