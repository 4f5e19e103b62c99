"""Converts between a timetable's local clock and Unix seconds."""

import datetime as dt
from functools import lru_cache
from zoneinfo import ZoneInfo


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


def clock_at(day: dt.date, unix: int, zone: ZoneInfo) -> int:
    """What the local clock shows at a Unix time, counted from the start of `day`."""
    midnight = dt.datetime.combine(day, dt.time(), zone)
    return int((dt.datetime.fromtimestamp(unix, zone) - midnight).total_seconds())


def format_clock(clock: int) -> str:
    minutes, seconds = divmod(abs(clock), 60)
    text = f"{'-' if clock < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text
