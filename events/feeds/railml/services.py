"""What the timetables of both railML versions are read into."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from infrastructure.area import Row
from infrastructure.area.limits import DAY, YEARS
from infrastructure.area.reading.faults import quoted
from infrastructure.layout.railml.document import Node

_SCOPES = ("scheduled", "operational", "published", "commercial", "calculated", "expected")
"""The times to plan by, the best first."""
_OVER_MIDNIGHT = 12 * 3600
_NUMBER = r"(\d{1,7}(?:\.\d+)?)"
_DURATION = re.compile(
    rf"(-)?P(?:0+Y)?(?:0+M)?(?:{_NUMBER}D)?(?:T(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?"
)


@dataclass(frozen=True)
class Days:
    """When something runs: on its `dates`, or if it has none, on its `weekdays` without end."""

    dates: frozenset[dt.date] | None = None
    weekdays: frozenset[int] = frozenset(range(7))

    def __contains__(self, day: dt.date) -> bool:
        return day.weekday() in self.weekdays if self.dates is None else day in self.dates


DAILY = Days()


@dataclass(frozen=True, eq=False)
class Part:
    """Part of a train's run. The rows' stations are the file's ids."""

    node: Node
    rows: Sequence[Row]
    days: Days = DAILY
    length: float | None = None
    category: str | None = None


@dataclass(frozen=True, eq=False)
class Service:
    """A train. On each of its `legs`, it is the first of those parts that runs that day."""

    node: Node
    name: str
    legs: Sequence[Sequence[Part]]

    def parts_on(self, day: dt.date) -> tuple[Part, ...]:
        running = (next((part for part in leg if day in part.days), None) for leg in self.legs)
        return tuple(part for part in running if part)


@dataclass
class Services:
    trains: list[Service] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)
    """By id: why an element could not be read."""
    read: set[str] = field(default_factory=set)
    """The ids of the calendars, formations and the like that a train refers to."""


def best_times(point: Node) -> Node | None:
    """Of a point's `times` elements. Recorded times are not a timetable."""

    def rank(times: Node) -> int:
        scope = times.get("scope") or _SCOPES[0]
        return _SCOPES.index(scope) if scope in _SCOPES else len(_SCOPES)

    filled = (
        times
        for times in point.own("times")
        if times.get("scope") != "actual"
        and (times.children or times.get("arrival") or times.get("departure"))
    )
    return min(filled, key=rank, default=None)


def clock(node: Node | None, name: str, day: str) -> int | None:
    """Seconds since the train's date began, from the attributes for a time and its day."""
    if node is None or (text := node.get(name)) is None:
        return None
    found = re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))?(?:Z|[+-]\d\d:\d\d)?", text)
    if not found:
        raise node.fault(f"has {name} {quoted(text)}, which is not a time such as 08:05:00")
    seconds = 3600 * int(found[1]) + 60 * int(found[2]) + round(float(found[3] or 0))
    return seconds + DAY * round(node.number(day) or 0)


def duration(node: Node | None, name: str) -> int | None:
    if node is None or (text := node.get(name)) is None:
        return None
    if not (found := _DURATION.fullmatch(text)):
        raise node.fault(f"has {name} {quoted(text)}, which is not a duration such as PT1M30S")
    amounts = zip(found.groups()[1:], (DAY, 3600, 60, 1), strict=True)
    return round(sum(float(amount or 0) * unit for amount, unit in amounts)) * (
        -1 if found[1] else 1
    )


def date(node: Node | None, name: str) -> dt.date | None:
    if node is None or (text := node.get(name)) is None:
        return None
    try:
        day = dt.date.fromisoformat(text[:10])
    except ValueError:
        day = dt.date.min
    if day.year not in YEARS:
        years = f"{YEARS[0]} to {YEARS[-1]}"
        raise node.fault(f"has {name} {quoted(text)}, which is not a date of the years {years}")
    return day


def marked_days(node: Node, name: str, first: dt.date | None) -> Days:
    mask = node.get(name) or ""
    if first is None or not re.fullmatch("[01]{1,3660}", mask):
        raise node.fault(f"needs a first date, and a {name} of up to 3,660 zeros and ones")
    return Days(frozenset(first + dt.timedelta(n) for n, bit in enumerate(mask) if bit == "1"))


def joined(parts: Sequence[Part]) -> list[Row]:
    """One row for each place, with times that rise past midnight where the file's start again."""
    rows: list[Row] = []
    latest = days = 0
    for row in (row for part in parts for row in part.rows):
        times = []
        for time in (row.arrival, row.departure):
            if time is not None:
                days += time + days * DAY < latest - _OVER_MIDNIGHT
                latest = time + days * DAY
            times.append(None if time is None else latest)
        row = replace(row, arrival=times[0], departure=times[1])
        rows.append(_merged(rows.pop(), row) if rows and rows[-1].station == row.station else row)
    timed = [i for i, row in enumerate(rows) if (row.arrival, row.departure) != (None, None)]
    return rows[timed[0] : timed[-1] + 1] if timed else []


def _merged(first: Row, second: Row) -> Row:
    arrivals = (first.arrival, second.arrival)
    departures = (second.departure, first.departure)
    return replace(
        first,
        arrival=next((time for time in arrivals if time is not None), None),
        departure=next((time for time in departures if time is not None), None),
        stop=first.stop or second.stop,
        track=first.track or second.track,
    )
