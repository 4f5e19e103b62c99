"""Times are Unix seconds inside a plan, and ISO 8601 with the area's offset in its JSON."""

from datetime import datetime
from functools import lru_cache
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, PlainSerializer, SerializationInfo, WithJsonSchema


@lru_cache(maxsize=4096)
def iso(time: int, timezone: str) -> str:
    minute, second = divmod(time, 60)
    before, after = _minute(minute, timezone)
    return f"{before}{second:02}{after}"


def clock(time: int, timezone: str) -> str:
    """The local time as a dispatcher says it, such as 08:22."""
    return _minute(time // 60, timezone)[0][11:16]


@lru_cache(maxsize=1024)
def _minute(minute: int, timezone: str) -> tuple[str, str]:
    """The text on either side of the seconds. A plan has many times, but few minutes."""
    text = datetime.fromtimestamp(minute * 60, ZoneInfo(timezone)).isoformat()
    return text[:17], text[19:]


def _parse(value: object) -> object:
    if not isinstance(value, str):
        return value
    moment = datetime.fromisoformat(value)
    if moment.tzinfo is None:
        raise ValueError(f'"{value}" needs an offset from UTC, such as +01:00')
    return int(moment.timestamp())


def _format(time: int, info: SerializationInfo) -> str:
    return iso(time, info.context or "UTC")


Time = Annotated[
    int,
    BeforeValidator(_parse),
    PlainSerializer(_format, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
