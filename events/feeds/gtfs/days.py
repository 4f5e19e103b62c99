"""Spreads trips over their dates."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from events.feeds.gtfs.calendars import Service, format_time
from events.feeds.gtfs.trips import Trip
from infrastructure.area import Connection, Row
from infrastructure.area.limits import DAY, MAX_TRAINS, YEARS
from models.errors import InputError

MOST_DAYS = 400
USUAL_TRAINS = 50_000
"""Unless the days are chosen, an import stops after the day that brings it to this many."""
FIRM_PRICE = DAY
"""For a connection that carries part of the train itself, and so is never worth dropping."""


@dataclass(frozen=True, eq=False)
class Departure:
    """A trip, or one of its runs at a frequency."""

    name: str
    trip: Trip
    rows: tuple[Row, ...]
    own: range
    """The rows that it runs as a train of its own: all, unless it is coupled to another."""
    start_time: str = ""

    @property
    def leaves(self) -> int:
        return self.rows[self.own[0]].departure or 0

    def row(self, index: int, shift: int = 0) -> Row:
        """Where it is coupled or uncoupled, it has no dwell or track as part of the other train."""
        row = self.rows[index]
        if index == self.own[0] > 0:
            row = replace(row, arrival=row.departure, track=None, stop=True)
        elif index == self.own[-1] < len(self.rows) - 1:
            row = replace(row, departure=row.arrival, track=None, stop=True)
        return _shifted(row, shift) if shift else row


class Wait(NamedTuple):
    """One train waits for another."""

    feeder: str
    onward: str
    station: str
    planned: int
    """The seconds that the timetable has between them."""
    least: int | None = None
    is_firm: bool = True
    portion: Literal["joins", "splits_from"] | None = None
    """Where the feeder is a portion that joins the other, or the other one that splits from it."""

    @classmethod
    def between(cls, feeder: Departure, arrives: int, onward: Departure, leaves: int) -> "Wait":
        """At the rows with those indices."""
        here, there = feeder.rows[arrives], onward.rows[leaves]
        planned = ((there.departure or 0) - (here.arrival or 0)) % DAY
        return cls(feeder.name, onward.name, here.station, planned)

    def as_connection(self) -> Connection:
        """Trains that are on time always make it."""
        usual = Connection(from_train=self.feeder, to_train=self.onward, station=self.station)
        least = usual.min_transfer if self.least is None else self.least
        price = FIRM_PRICE if self.is_firm else usual.price
        return usual.model_copy(update={"min_transfer": min(least, self.planned), "price": price})


Days = dict[dt.date, list[Departure]]


def departures_of(trip: Trip) -> Iterator[Departure]:
    rows = tuple(time.row for time in trip.times)
    if not trip.starts:
        yield Departure(trip.id, trip, rows, range(len(rows)))
    for start in trip.starts:
        shift = start - (rows[0].departure or 0)
        first, *others = (_shifted(row, shift) for row in rows)
        shifted = replace(first, arrival=max(0, first.arrival or 0)), *others
        name = f"{trip.id}@{format_time(start)}"
        yield Departure(name, trip, shifted, range(len(rows)), format_time(start))


def _shifted(row: Row, seconds: int) -> Row:
    return replace(
        row, arrival=(row.arrival or 0) + seconds, departure=(row.departure or 0) + seconds
    )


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
    if not any(days.values()):
        raise InputError(f"no train runs on those days; the feed is for {begin} to {end}")
    return {day: departures for day, departures in days.items() if departures}
