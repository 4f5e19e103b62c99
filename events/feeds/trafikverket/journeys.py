"""Sorts rows into journeys: one train on one date, with its visits in planned order."""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import groupby

from events.feeds.importing import Ledger
from events.feeds.trafikverket.announcements import Announcement
from infrastructure.area import Network, Station

# No train is this long between two places, so the rows after such a gap are another day's.
LONGEST_GAP = 8 * 3600
_SOON_AFTER_MIDNIGHT = dt.time(1)

NOT_A_TRAIN = "a bus, or other traffic that is not a train"

JourneyKey = tuple[dt.date, str]


@dataclass
class Visit:
    station: str
    arrival: Announcement | None = None
    departure: Announcement | None = None

    @property
    def rows(self) -> list[Announcement]:
        return [row for row in (self.arrival, self.departure) if row]

    @property
    def stop(self) -> bool:
        return any(row.advertised for row in self.rows)


@dataclass
class Journey:
    date: dt.date
    train: str
    visits: list[Visit] = field(default_factory=list)

    @property
    def rows(self) -> list[Announcement]:
        return [row for visit in self.visits for row in visit.rows]

    @property
    def origin(self) -> str | None:
        return next((row.origin for row in self.rows if row.origin), None)

    @property
    def destination(self) -> str | None:
        return next((row.destination for row in reversed(self.rows) if row.destination), None)


def journey_key(row: Announcement) -> JourneyKey:
    return min((row.start_date or row.planned_time).date(), row.planned_time.date()), row.train


def event_id(journey: Journey, *parts: object) -> str:
    """The same for the same fact, whether it is imported or comes from the feed."""
    return ":".join(map(str, ("trv", journey.date, journey.train, *parts)))


def gather_journeys(
    rows: Iterable[Announcement], network: Network, ledger: Ledger
) -> list[Journey]:
    """Every row ends up in a journey, or in the ledger as left out."""
    groups: dict[JourneyKey, list[Announcement]] = {}
    for row in standing_rows(rows, ledger):
        if row.station not in network.station:
            ledger.leave_out(f"{row.place}: {row.station}", "at a place outside the network")
        else:
            groups.setdefault(journey_key(row), []).append(row)

    for (day, train), group in sorted(groups.items()):
        group.sort(key=lambda row: row.planned)
        if count := _rows_of_the_day_before(group, day):
            groups.setdefault((day - dt.timedelta(1), train), []).extend(group[:count])
            del group[:count]
    return [
        Journey(day, train, _visits(group, network, ledger))
        for (day, train), group in sorted(groups.items())
        if group
    ]


def track_of(row: Announcement, station: Station) -> str | None:
    """The network's name for the row's track. 1a and 1b are the two halves of track 1."""
    return next((t for t in (row.track, row.track.rstrip("abcdABCD")) if t in station.tracks), None)


def _rows_of_the_day_before(rows: list[Announcement], day: dt.date) -> int:
    """How many of the rows are the tail of the evening before's train.

    The source dates a train afresh when it takes a new operational number after midnight.
    """
    gaps = [i for i in range(1, len(rows)) if rows[i].planned - rows[i - 1].planned > LONGEST_GAP]
    if gaps:
        return gaps[-1]
    renumbered = all(row.operational_number not in ("", row.train) for row in rows)
    end = rows[-1].planned_time
    return len(rows) * (renumbered and end.date() == day and end.time() < _SOON_AFTER_MIDNIGHT)


def standing_rows(rows: Iterable[Announcement], ledger: Ledger) -> list[Announcement]:
    """The latest version of each train's row, unless that takes the row away."""
    standing = []
    for row in _latest(rows, lambda row: row.identity, ledger):
        if row.withdrawn:
            ledger.leave_out(row.place, "marked as deleted" if row.deleted else NOT_A_TRAIN)
        else:
            standing.append(row)
    # The source can also issue a row again, under a new id.
    return _latest(standing, lambda row: (row.train, row.station, row.kind, row.planned), ledger)


def _latest(
    rows: Iterable[Announcement], key: Callable[[Announcement], object], ledger: Ledger
) -> list[Announcement]:
    latest: dict[object, Announcement] = {}
    for row in rows:
        if (other := latest.get(key(row))) is not None:
            other, row = sorted((other, row), key=lambda r: (r.modified or 0, not r.withdrawn))
            ledger.leave_out(other.place, "a repeat, or an older version, of another row")
            row = row.after(other)
        latest[key(row)] = row
    return list(latest.values())


def _visits(rows: list[Announcement], network: Network, ledger: Ledger) -> list[Visit]:
    visits: list[Visit] = []

    def distance(row: Announcement) -> tuple[int, str, bool]:
        way = network.topology.way(visits[-1].station, row.station) if visits else ()
        return len(way or ()), row.station, not row.is_arrival

    # Times are whole minutes, so two places can share one. The nearer comes first.
    for _, same_minute in groupby(sorted(rows, key=lambda r: r.planned), lambda r: r.planned):
        for row in sorted(same_minute, key=distance):
            if not visits or visits[-1].station != row.station:
                visits.append(Visit(row.station))
            visit = visits[-1]
            if visit.departure or (visit.arrival and row.is_arrival):
                ledger.leave_out(row.place, "a second row for a call that the train makes once")
            elif row.is_arrival:
                visit.arrival = row
            else:
                visit.departure = row
    return visits
