"""Finds the run in the timetable that a TripUpdate is about."""

import datetime as dt
from collections import defaultdict
from collections.abc import Container, Sequence
from functools import cached_property, lru_cache
from typing import Any

from events.feeds.gtfs.calendars import parse_date, parse_time
from events.feeds.gtfs.messages import LeaveOut, UnusableError, is_cancelled, relationship
from events.feeds.gtfs.references import References, TripReference
from events.feeds.gtfs.runs import RUNS_KEPT, TripRun, trip_run
from infrastructure.area import Area, Train
from infrastructure.area.limits import DAY, YEARS
from infrastructure.traffic import RunKey

NEAREST_START = 1800
"""How far a run that keeps only a headway may start from the imported run that it stands for."""


class Matcher:
    def __init__(self, area: Area, references: References) -> None:
        self._area, self._references = area, references
        self._run = lru_cache(RUNS_KEPT)(self._build)
        self._trains: dict[str, Train] = {train.id: train for train in area.timetable.trains}
        self._trips: dict[str, TripReference] = {
            name: trip for name, train in self._trains.items() if (trip := references.trip(train))
        }
        self._by_id: dict[str, list[str]] = defaultdict(list)
        for name, trip in self._trips.items():
            self._by_id[trip.trip_id].append(name)

    def runs_for(
        self, update: Any, now: int, taken: Container[RunKey], leave_out: LeaveOut
    ) -> list[TripRun]:
        """Usually one. Empty if the timetable does not have the trip on that day."""
        start, day = start_of(update.trip)
        today = dt.datetime.fromtimestamp(now, self._area.network.zone).date()
        days = [(day or today) + dt.timedelta(offset) for offset in (0, -1, 1)]
        names = self._by_id.get(update.trip.trip_id, [])
        if not names and relationship(update) not in ("ADDED", "NEW"):
            names = self._names_by_route(update.trip, start)
        if start is not None and any(self._trips[name].start_time for name in names):
            names = self._starting(names, start, [d for d in days if d == day] or days, taken)
        runs = [run for name in names for each in days if (run := self._run(name, each))]
        if day is not None:
            runs = self._dated(runs, day, update, now, leave_out)
        if not runs:
            return []
        best = min(runs, key=lambda run: self._misfit(run, update, now))
        same_day = [run for run in runs if run.run.key.date == best.run.key.date]
        if len({run.trip.trip_id for run in same_day}) > 1:
            raise UnusableError("its route, direction and start_time fit several trips")
        return [run for run in same_day if run.trip.start_time == best.trip.start_time]

    def any_run_of(self, trip_id: str) -> TripRun | None:
        """On whichever day it runs, as a pattern for a copy."""
        for name in self._by_id.get(trip_id, ()):
            train = self._trains[name]
            day = train.date or dt.date(2000, 1, 1)
            return trip_run(self._area, self._references, train, day, self._trips[name])
        return None

    def _build(self, name: str, day: dt.date) -> TripRun | None:
        train = self._area.timetable.train(name, day)
        trip = train and self._references.trip(train)
        return trip_run(self._area, self._references, train, day, trip) if train and trip else None

    def _names_by_route(self, trip: Any, start: int | None) -> list[str]:
        if start is None:
            return []
        direction = trip.direction_id if trip.HasField("direction_id") else None
        return [
            name
            for name in self._by_start.get((trip.route_id, start % DAY), ())
            if direction is None or self._trips[name].direction_id in (None, direction)
        ]

    @cached_property
    def _by_start(self) -> dict[tuple[str, int], list[str]]:
        index: dict[tuple[str, int], list[str]] = defaultdict(list)
        for name, trip in self._trips.items():
            for time in set(first_times(trip, self._trains[name])):
                index[trip.route_id, time % DAY].append(name)
        return index

    def _starting(
        self, names: Sequence[str], start: int, days: Sequence[dt.date], taken: Container[RunKey]
    ) -> list[str]:
        """Of a trip's runs at a frequency. Those that keep only a headway start at any time."""
        gaps = {}
        for name in names:
            trip = self._trips[name]
            gap = abs(
                (first_times(trip, self._trains[name])[1] - start + DAY // 2) % DAY - DAY // 2
            )
            is_free = not any(RunKey(name, day) in taken for day in days)
            if gap == 0 if trip.is_exact else gap <= NEAREST_START and is_free:
                gaps[name] = gap
        return [name for name, gap in gaps.items() if gap == min(gaps.values())]

    def _dated(
        self, runs: Sequence[TripRun], day: dt.date, update: Any, now: int, leave_out: LeaveOut
    ) -> list[TripRun]:
        """start_date is the service date, but many give the calendar's date after midnight."""
        stated = [run for run in runs if run.run.key.date == day]
        near = (self._misfit(run, update, now) < DAY // 2 for run in stated)
        if stated and (is_cancelled(update) or any(near)):
            return stated
        has_times = any(s.arrival.time or s.departure.time for s in update.stop_time_update)
        others = [
            run
            for run in runs
            if (has_times or self._touches(run, day))
            and (self._misfit(run, update, now) < DAY // 4 or (not stated and not has_times))
        ]
        if others:
            leave_out("start_date is not the service date of the run that its times fit")
        return others or stated

    def _touches(self, run: TripRun, day: dt.date) -> bool:
        """Whether it belongs to the day before, and runs past midnight."""
        end = dt.datetime.fromtimestamp(run.points[-1].arrival, self._area.network.zone)
        return run.run.key.date < day == end.date()

    def _misfit(self, run: TripRun, update: Any, now: int) -> int:
        """Seconds between the run and the update's first time, or else between it and now."""
        for index, stop in run.matched(update, self._references):
            if index is not None and (time := stop.departure.time or stop.arrival.time):
                return abs(int(time) - run.points[index].departure)
        return max(run.points[0].departure - now, now - run.points[-1].arrival, 0)


def start_of(fields: Any) -> tuple[int | None, dt.date | None]:
    """The start_time and start_date of a TripDescriptor or of TripProperties."""
    try:
        start = parse_time(fields.start_time) if fields.start_time else None
        day = parse_date(fields.start_date) if fields.start_date else None
    except ValueError as error:
        raise UnusableError("its start_time or start_date cannot be read", str(error)) from None
    if day is not None and day.year not in YEARS[1:-1]:
        raise UnusableError("its start_time or start_date cannot be read", str(day))
    return start, day


def first_times(trip: TripReference, train: Train) -> tuple[int, int]:
    """The arrival and departure at the trip's own first stop, which may lie outside the area."""
    if trip.outside and trip.stops and trip.outside[0][1] < trip.stops[0][2]:
        return trip.outside[0][2:]
    if trip.times:
        return trip.times[0]
    start = parse_time(trip.start_time) if trip.start_time else train.calls[0].departure
    return start, start
