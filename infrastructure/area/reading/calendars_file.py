"""Reads calendars.csv or calendars.xlsx: named sets of dates, for trains that run on many."""

import datetime as dt
from collections.abc import Mapping, Set
from pathlib import Path

from infrastructure.area.limits import MAX_TOTAL_CALLS
from infrastructure.area.reading.faults import Faults
from infrastructure.area.reading.records import read_records
from infrastructure.area.reading.tables import Columns

COLUMNS = Columns(required=("calendar", "date"), optional=(), max_rows=MAX_TOTAL_CALLS)

Calendars = Mapping[str, Set[dt.date]]


def read_calendars(path: Path, faults: Faults) -> Calendars:
    calendars: dict[str, set[dt.date]] = {}
    for _, record, sound in read_records(path, COLUMNS, {}, COLUMNS.required, faults):
        if sound and "date" in record:
            calendars.setdefault(record["calendar"], set()).add(record["date"])
    return calendars
