"""Between the clock times of a planner's table and a problem's own time, which counts from 0."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from string import ascii_lowercase
from typing import NamedTuple, Self

from infrastructure.area.limits import DAY
from infrastructure.area.reading import cells
from models.cores.data import Problem

HOUR = 3600
OVERDUE = 3 * HOUR
"""A job that is due up to this long before its release is late, rather than due the next day."""
NIGHT = 12 * HOUR
"""Times that fit into this span only across midnight are one night, rather than one day."""

_DATED = re.compile(r"(.{6,}?\d)[ T]+(\d\d?[:.]\d\d.*)")
_CLOCK = re.compile(r".*:.*|\d\d? ?h ?\d\d|0\d[.,]?\d\d|.*\d ?[ap]\.? ?m\.?", re.IGNORECASE)
UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), HOUR),
}

Moment = int | dt.datetime
"""Seconds since midnight, or a date and time."""


class Clock(NamedTuple):
    time_unit: float
    zero: dt.datetime
    """The wall clock at time 0. It has an offset only if that is known."""
    dated: bool = True
    """Otherwise the date of `zero` means nothing."""
    start: float = 0
    """Where the dates are not known, the first time of the table."""
    now: float = 0
    """Nothing may start earlier."""

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        return None if problem.origin is None else cls(problem.time_unit, problem.origin)

    def text(self, time: float, with_date: bool = False) -> str:
        with suppress(OverflowError):
            moment = self.zero + dt.timedelta(seconds=round(time * self.time_unit))
            date = "%Y-%m-%d " if with_date and self.dated else ""
            return moment.strftime(f"{date}%H:%M{':%S' * bool(moment.second)}")
        return ""

    def next_at(self, time_of_day: int) -> float:
        """The first time at which the clock shows that many seconds since midnight."""
        return (time_of_day - _time_of_day(self.zero)) % DAY / self.time_unit

    def span(self, start: int, end: int) -> tuple[float, float]:
        """The first span between these times of day that ends after `now`."""
        day, last = DAY / self.time_unit, self.next_at(end)
        last += day * ((self.now - last) // day + 1)
        return max(0, last - (end - start) % DAY / self.time_unit), last

    def origin_near(self, time: dt.datetime) -> dt.datetime:
        """Time 0, going by an event that happened within half a day of the work's start."""
        zero = self.zero.replace(tzinfo=self.zero.tzinfo or time.tzinfo)
        if self.dated:
            return zero
        start = zero + dt.timedelta(seconds=self.start * self.time_unit)
        return zero + dt.timedelta(days=round((time - start).total_seconds() / DAY))


def looks_like_a_clock(text: str) -> bool:
    return _CLOCK.fullmatch(text) is not None


def parse_moment(text: str, day_first: bool | None) -> Moment:
    if not (dated := _DATED.fullmatch(text)):
        return cells.parse_clock(text)
    with suppress(ValueError):
        return dt.datetime.fromisoformat(text)
    midnight = dt.datetime.combine(cells.parse_date(dated[1], day_first), dt.time())
    return midnight + dt.timedelta(seconds=cells.parse_clock(dated[2]))


def parse_duration(text: str, time_unit: float) -> float:
    """A plain number is in the problem's unit. 1:30 is an hour and a half."""
    if ":" in text:
        return cells.parse_clock(text) / time_unit
    amount = text.casefold().rstrip(ascii_lowercase)
    if (unit := text.casefold().removeprefix(amount)) not in UNITS:
        return cells.parse_number(text)
    return round(cells.parse_number(amount.strip()) * UNITS[unit] / time_unit, 9)


def by_dates(
    rows: Sequence[Mapping[str, dt.datetime]], time_unit: float, origin: dt.datetime | None
) -> tuple[Clock, list[dict[str, float]]]:
    """Without an origin, time 0 is the midnight before the first time."""
    every = [moment for row in rows for moment in row.values()]
    offset = next((each.tzinfo for each in (origin, *every) if each and each.tzinfo), None)

    def placed(moment: dt.datetime) -> dt.datetime:
        return moment if moment.tzinfo else moment.replace(tzinfo=offset)

    zero = origin or min(map(placed, every)).replace(hour=0, minute=0, second=0, microsecond=0)
    return Clock(time_unit, zero), [
        {key: (placed(moment) - zero).total_seconds() / time_unit for key, moment in row.items()}
        for row in rows
    ]


def by_times_of_day(
    rows: Sequence[Mapping[str, int]],
    time_unit: float,
    origin: dt.datetime | None,
    start: int | None,
) -> tuple[Clock, list[dict[str, float]]]:
    """Each time is the first such from `start`. Time 0 is the origin, or the midnight before."""
    zero = origin or dt.datetime(2000, 1, 1)  # noqa: DTZ001
    since = _time_of_day(zero)
    is_given = start is not None
    if start is None:
        start = since if origin else _start_of_work(rows)
    start = since + (start - since) % DAY
    placed = [
        {key: (time - since) / time_unit for key, time in _placed(row, start).items()}
        for row in rows
    ]
    first = min((time for row in placed for time in row.values()), default=0)
    begins = (start - since) / time_unit
    # If a job with no release is due at the very start, its work must be free to begin before.
    if not is_given and not any(row.get("release") == begins for row in placed):
        begins = 0
    return Clock(time_unit, zero, origin is not None, first, begins), placed


def _time_of_day(moment: dt.datetime) -> int:
    return moment.hour * HOUR + moment.minute * 60 + moment.second


def _placed(row: Mapping[str, int], start: int) -> dict[str, int]:
    """A time of 24:00 or more has said its day."""
    times = {
        key: time if time >= DAY else start + (time - start) % DAY for key, time in row.items()
    }
    if (release := times.get("release")) is not None:
        soonest = release - OVERDUE
        for key in times.keys() - {"release"}:
            if row[key] < DAY:
                times[key] = soonest + (row[key] - soonest) % DAY
    return times


def _start_of_work(rows: Sequence[Mapping[str, int]]) -> int:
    """Midnight, unless the work runs through it. Then the end of the longest pause."""
    if any(time >= DAY for row in rows for time in row.values()):
        return 0
    spans = sorted(_span(_placed(row, 0)) for row in rows if row)
    reach = max(end for _, end in spans) - DAY
    runs_through_midnight, pauses = reach >= 0, [(0, 0)]
    for start, end in spans:
        pauses.append((start - reach, start))
        reach = max(reach, end)
    pause, start = max(pauses, key=lambda each: each[0])
    overnight = start != spans[0][0] and pause >= DAY - NIGHT
    return start if runs_through_midnight or overnight else 0


def _span(times: Mapping[str, int]) -> tuple[int, int]:
    first, last = min(times.values()), max(times.values())
    return first % DAY, first % DAY + last - first
