"""Converts between a timetable's local clock and Unix seconds."""

import datetime as dt
import re
from collections.abc import Sequence
from functools import lru_cache
from zoneinfo import ZoneInfo

from infrastructure.area.limits import DAY, MAX_CLOCK

_EPOCH = dt.date(1970, 1, 1)
# 23:50 and then 00:05 has passed midnight; 14:00 and then 04:00 is more likely a slip.
_LONGEST_GAP_OVER_MIDNIGHT = 6 * 3600


# Many trains share each clock time, and a large area converts tens of thousands at its start.
@lru_cache(maxsize=8192)
def instant(day: dt.date, clock: int, zone: ZoneInfo) -> int:
    """The Unix time at which the local clock shows that time, which may pass 24:00.

    It never decreases as `clock` grows: a time in the repeated autumn hour is the first of the
    two, and one in the skipped spring hour is the moment that the clocks jump.
    """
    local = dt.datetime.combine(day, dt.time(), zone) + dt.timedelta(seconds=clock)
    early, late = int(local.replace(fold=1).timestamp()), int(local.timestamp())
    while early < late:
        middle = (early + late) // 2
        if clock_at(day, middle, zone) >= clock:
            late = middle
        else:
            early = middle + 1
    return late


def clock_at(day: dt.date, unix: int, zone: dt.tzinfo) -> int:
    """What the local clock shows at a Unix time, counted from the start of `day`."""
    start = dt.datetime.combine(day, dt.time(), zone)
    return int((dt.datetime.fromtimestamp(unix, zone) - start).total_seconds())


def past_midnight(written: int, latest: int) -> int:
    """A time that follows `latest`, counted on past 24:00 where a source starts again at 00:00."""
    ahead = (written - latest) % DAY
    return latest + ahead if written < latest and ahead <= _LONGEST_GAP_OVER_MIDNIGHT else written


def offsets_around(day: dt.date, zone: ZoneInfo) -> set[int]:
    """The seconds that the local clock is ahead of UTC: two, near a change of the clocks."""
    return {offset_at(midnight(day, 0) + days * DAY, zone) for days in (-1, MAX_CLOCK // DAY + 1)}


def offset_at(unix: int, zone: ZoneInfo) -> int:
    return int(
        (dt.datetime.fromtimestamp(unix, zone).utcoffset() or dt.timedelta()).total_seconds()
    )


def offset_needed(day: dt.date, times: Sequence[int], zone: ZoneInfo) -> int | None:
    """The `utc_offset` for a train with these Unix times, if the local clock cannot tell them."""
    first = offset_at(times[0], zone)
    is_plain = offset_at(times[-1], zone) == first and all(
        instant(day, clock_at(day, time, zone), zone) == time for time in (times[0], times[-1])
    )
    return None if is_plain else first


def zone_of(utc_offset: int | None, zone: ZoneInfo) -> dt.tzinfo:
    """The clock on which a train's times are written."""
    return zone if utc_offset is None else dt.timezone(dt.timedelta(seconds=utc_offset))


def midnight(day: dt.date, utc_offset: int) -> int:
    """The Unix time at which a day starts, on a clock that is never put forward or back."""
    return (day - _EPOCH).days * DAY - utc_offset


def format_offset(utc_offset: int) -> str:
    return f"UTC{'+' * (utc_offset >= 0)}{format_clock(utc_offset)}"


def parse_offset(text: str) -> int:
    match = re.fullmatch(r"(?:utc|gmt)? ?([+-]?)(\d\d?)(?::?([0-5]\d))?|utc|gmt|z", text.casefold())
    if match is None or int(match[2] or 0) > 14:
        raise ValueError("is no offset from UTC: write it like UTC+01:00")
    return (-1 if match[1] == "-" else 1) * (int(match[2] or 0) * 3600 + int(match[3] or 0) * 60)


def format_clock(clock: int) -> str:
    minutes, seconds = divmod(abs(clock), 60)
    text = f"{'-' if clock < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text
