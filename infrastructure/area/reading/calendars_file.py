"""Reads calendars.csv or calendars.xlsx: named sets of dates, for trains that run on many."""

import datetime as dt
from collections.abc import Container, Mapping
from pathlib import Path
from typing import NamedTuple

from infrastructure.area.limits import MAX_TOTAL_CALLS
from infrastructure.area.reading.cells import loose_name
from infrastructure.area.reading.faults import Faults, quoted
from infrastructure.area.reading.headings import Columns
from infrastructure.area.reading.records import read_records

COLUMNS = Columns(
    required=("calendar", "date"),
    optional=(),
    max_rows=MAX_TOTAL_CALLS,
    other_headings={"calendar": "kalender kalenteri", "date": "datum päivä"},
)


class NamedDates(NamedTuple):
    name: str
    path: Path
    line: int
    dates: set[dt.date]


Calendars = Mapping[str, NamedDates]
"""By `loose_name`."""


def read_calendars(path: Path, faults: Faults) -> Calendars:
    calendars: dict[str, NamedDates] = {}
    for line, record, sound in read_records(path, COLUMNS, {}, COLUMNS.required, faults):
        if sound and "date" in record:
            name = record["calendar"]
            calendar = calendars.setdefault(loose_name(name), NamedDates(name, path, line, set()))
            calendar.dates.add(record["date"])
    return calendars


def warn_of_unused(calendars: Calendars, used: Container[str | None], faults: Faults) -> None:
    """A misspelt name would otherwise just take a day from its trains."""
    for key, (name, path, line, _) in calendars.items():
        if key not in used:
            faults.warn(path, line, f"no train has the calendar {quoted(name)}")
