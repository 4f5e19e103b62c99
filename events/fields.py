"""The values that events are made of, with their limits."""

import datetime as dt
import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    SerializationInfo,
    ValidationInfo,
    WithJsonSchema,
)

from infrastructure.area.limits import DAY, MAX_BLOCKS, MAX_NAME, YEARS

EXAMPLE = "2026-03-02T08:00:00+01:00"
CLOCK = re.compile(r"([0-9]{1,3})[:.]([0-5][0-9])(?:[:.]([0-5][0-9]))?")
_FIRST, _LAST = (
    dt.datetime(year, 1, 1, tzinfo=dt.UTC).timestamp() for year in (YEARS.start, YEARS.stop)
)


def _read_time(value: Any, info: ValidationInfo) -> int:
    """Code may give Unix seconds. A message may not, as seconds and milliseconds look alike."""
    if isinstance(value, str):
        try:
            value = dt.datetime.fromisoformat(value.strip())
        except ValueError:
            raise ValueError(f"is not an ISO 8601 time such as {EXAMPLE}") from None
    if isinstance(value, dt.datetime):
        if value.utcoffset() is None:
            raise ValueError(f"has no offset from UTC; write it as {EXAMPLE}")
        value = value.timestamp()
    elif info.context or not isinstance(value, int):
        raise ValueError(f"is not an ISO 8601 time such as {EXAMPLE}")
    if not _FIRST <= value < _LAST:
        raise ValueError(f"is outside the years {YEARS[0]} to {YEARS[-1]}")
    return int(value)


def _write_time(value: int, info: SerializationInfo) -> str:
    return dt.datetime.fromtimestamp(value, (info.context or {}).get("zone", dt.UTC)).isoformat()


def _check_row_time(text: str, info: ValidationInfo) -> str:
    if not CLOCK.fullmatch(text):
        try:
            _read_time(text, info)
        except ValueError:
            raise ValueError(f"is neither a local time such as 08:05 nor {EXAMPLE}") from None
    return text


def _check_date(date: dt.date) -> dt.date:
    if date.year not in YEARS:
        raise ValueError(f"is outside the years {YEARS[0]} to {YEARS[-1]}")
    return date


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _name_or_nothing(value: Any) -> str | None:
    """A feed may have a field of its own under this name, which must not get its events refused."""
    name = value.strip() if isinstance(value, str) else ""
    return name if 0 < len(name) <= MAX_NAME and name.isprintable() else None


Sender = Annotated[str | None, BeforeValidator(_name_or_nothing), WithJsonSchema({})]
Time = Annotated[
    int,
    BeforeValidator(_read_time),
    PlainSerializer(_write_time, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time", "examples": [EXAMPLE]}),
]
RowTime = Annotated[
    str,
    Field(max_length=40, description="A local time that may pass 24:00, or ISO 8601 with offset."),
    AfterValidator(_check_row_time),
]
Date = Annotated[dt.date, AfterValidator(_check_date)]
EventId = Annotated[str, Field(min_length=1, max_length=200)]
Text = Annotated[str, Field(max_length=1000)]
Seconds = Annotated[int, Field(ge=0, le=DAY), BeforeValidator(_not_a_flag)]
Percent = Annotated[float, Field(ge=0, le=1000), BeforeValidator(_not_a_flag)]
Block = Annotated[int, Field(ge=1, le=MAX_BLOCKS), BeforeValidator(_not_a_flag)]
