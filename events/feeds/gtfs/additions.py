"""Makes trains of the trips that the timetable lacks: new ones, copies and diversions."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from events.feeds.differences import train_rows
from events.feeds.gtfs.calendars import day_start
from events.feeds.gtfs.messages import UnusableError, stop_id_of
from events.feeds.gtfs.references import References, TripReference
from events.feeds.gtfs.runs import TripRun, trip_run
from events.feeds.gtfs.stops import is_name
from events.feeds.importing import fitted, with_margin
from events.schemas import TrainRow
from infrastructure.area import Area, Row, Train, complete_calls
from infrastructure.area.clock import clock_at
from infrastructure.area.limits import DAY
from models.errors import InputError


class Addition(NamedTuple):
    run: TripRun
    rows: tuple[TrainRow, ...]


class Additions:
    def __init__(self, area: Area, references: References) -> None:
        self._area, self._references = area, references
        self._zone = area.network.zone

    def listed(self, name: str, day: dt.date | None, update: Any, now: int) -> Addition:
        """The train that serves the stops of an update, at its scheduled or predicted times."""
        timed = [
            (station, stop, _times_of(stop))
            for stop in update.stop_time_update
            if (station := self._references.stations.get(stop_id_of(stop))) is not None
            and station in self._area.network.station
            and stop.schedule_relationship != stop.SKIPPED
            and all(abs(time - now) < 2 * DAY for time in _times_of(stop))
        ]
        if len(timed) < 2:
            raise UnusableError("an added trip needs times at two of the area's stops")
        first = dt.datetime.fromtimestamp(timed[0][2][0], self._zone).date()
        day = min(day or first, first)
        rows, latest = [], 0
        for station, stop, (came, left) in timed:
            arrival = max(latest, clock_at(day, came, self._zone))
            latest = max(arrival, clock_at(day, left, self._zone))
            track = self._references.platforms.get(stop_id_of(stop))
            rows.append(fitted(Row(station, arrival, latest, track, True), self._area.network))
        stops = [
            (station, stop_id_of(stop), stop.stop_sequence or number)
            for number, (station, stop, _) in enumerate(timed)
        ]
        return self._addition(
            name, day, with_margin(rows), TripReference(trip_id=name, stops=stops)
        )

    def copied(self, name: str, day: dt.date, start: int, pattern: TripRun) -> Addition:
        """A timetabled trip, moved so that it leaves its first stop at `start`."""
        zone = self._references.timezone or self._zone
        shift = day_start(day, zone) + start - pattern.points[0].departure
        rows = [
            Row(
                call.station,
                clock_at(day, pattern.run.arrival(index) + shift, self._zone),
                clock_at(day, pattern.run.departure(index) + shift, self._zone),
                track=call.track,
                stop=call.stop,
                min_run=call.min_run if index else None,
                min_dwell=call.min_dwell,
            )
            for index, call in enumerate(pattern.run.calls)
        ]
        copy = self._addition(name, day, rows, pattern.trip)
        points = tuple(
            point._replace(arrival=point.arrival + shift, departure=point.departure + shift)
            for point in pattern.points
        )
        return copy._replace(run=replace(copy.run, points=points))

    def _addition(
        self, name: str, day: dt.date, rows: Sequence[Row], trip: TripReference
    ) -> Addition:
        if not is_name(name) or name != name.strip():
            raise UnusableError("an added trip needs a trip_id of up to 100 printable characters")
        try:
            train = Train(id=name, date=day, calls=complete_calls(self._area.network, rows))
        except InputError as error:
            raise UnusableError("an added trip does not fit the network", str(error)) from None
        return Addition(trip_run(self._area, self._references, train, day, trip), train_rows(rows))


def _times_of(stop: Any) -> tuple[int, int]:
    came, left = (event.scheduled_time or event.time for event in (stop.arrival, stop.departure))
    return came or left, left or came
