"""Spreads trips over their dates, and links those of one block into turnarounds."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from events.feeds.gtfs.calendars import Service, format_time
from events.feeds.gtfs.trips import Trip
from infrastructure.area import Row
from infrastructure.area.limits import MAX_TRAINS, YEARS
from models.errors import InputError

MOST_DAYS = 400
USUAL_TRAINS = 50_000
"""Unless the days are chosen, an import stops after the day that brings it to this many."""
LONGEST_TURNAROUND = 2 * 3600
"""A set that has longer to wait is taken to leave the platform."""


@dataclass(frozen=True, eq=False)
class Departure:
    """A trip, or one of its runs at a frequency."""

    name: str
    trip: Trip
    rows: tuple[Row, ...]
    start_time: str = ""


Days = dict[dt.date, list[Departure]]


def departures_of(trip: Trip) -> Iterator[Departure]:
    rows = tuple(time.row for time in trip.times)
    if not trip.starts:
        yield Departure(trip.id, trip, rows)
    for start in trip.starts:
        shift = start - (rows[0].departure or 0)
        shifted = tuple(
            replace(
                row,
                arrival=max(0, (row.arrival or 0) + shift),
                departure=(row.departure or 0) + shift,
            )
            for row in rows
        )
        yield Departure(f"{trip.id}@{format_time(start)}", trip, shifted, format_time(start))


def spread(
    trips: Sequence[Trip],
    services: Mapping[str, Service],
    first: dt.date | None,
    count: int | None,
    today: dt.date,
) -> Days:
    """By default the whole feed. One that is too long for that starts yesterday, if it can."""
    by_service: dict[str, list[Departure]] = defaultdict(list)
    for trip in trips:
        if trip.service in services:
            by_service[trip.service] += departures_of(trip)
    bounds = [day for name in by_service for day in services[name].bounds] or [today]
    begin, end = (
        max(min(bounds), dt.date(YEARS[0], 1, 1)),
        min(max(bounds), dt.date(YEARS[-1], 1, 1)),
    )

    def starting(start: dt.date) -> tuple[Days, bool]:
        days, trains = Days(), 0
        for offset in range(min(count or MOST_DAYS, (end - start).days + 1)):
            if count is None and trains >= USUAL_TRAINS:
                return days, False
            day = start + dt.timedelta(offset)
            running = (own for name, own in by_service.items() if services[name].runs_on(day))
            days[day] = [departure for own in running for departure in own]
            if (trains := trains + len(days[day])) > MAX_TRAINS:
                raise InputError(f"those days have over {MAX_TRAINS:,} trains; give fewer --days")
        return days, end in days

    days, is_whole = starting(max(first or begin, dt.date(YEARS[0], 1, 1)))
    if first is None and not is_whole and begin < today <= end:
        days, _ = starting(today - dt.timedelta(count is None))
    if not any(days.values()) and first is not None:
        raise InputError(f"no train runs on those days; the feed is for {begin} to {end}")
    return {day: departures for day, departures in days.items() if departures}


def turnarounds(departures: Sequence[Departure]) -> dict[Departure, Departure]:
    """Of one day's trains: for each, the next of its block, if that starts where it ends."""
    blocks: dict[str, list[Departure]] = defaultdict(list)
    for departure in departures:
        if departure.trip.block and not departure.start_time:
            blocks[departure.trip.block].append(departure)
    return {
        one: other
        for block in blocks.values()
        for one, other in pairwise(sorted(block, key=lambda each: each.rows[0].departure or 0))
        if one.rows[-1].station == other.rows[0].station
        and 0 <= (other.rows[0].departure or 0) - (one.rows[-1].arrival or 0) <= LONGEST_TURNAROUND
    }
