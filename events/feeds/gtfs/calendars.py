"""The dates on which each service runs, and GTFS's own way of telling the time."""

import datetime as dt
import re
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from events.feeds.gtfs import tables
from events.feeds.gtfs.archive import Archive
from infrastructure.area.limits import DAY
from models.errors import InputError

_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


@dataclass
class Service:
    weekdays: tuple[bool, ...] = (False,) * 7
    period: tuple[dt.date, ...] = ()
    exceptions: dict[dt.date, bool] = field(default_factory=dict)

    def runs_on(self, day: dt.date) -> bool:
        usually = self.weekdays[day.weekday()] and self.period[0] <= day <= self.period[1]
        return self.exceptions.get(day, usually)

    @property
    def bounds(self) -> list[dt.date]:
        """Dates among which are the first and the last that it could run on."""
        added = (day for day, runs in self.exceptions.items() if runs)
        return [*(self.period if any(self.weekdays) else ()), *added]


def read_services(archive: Archive) -> dict[str, Service]:
    if not archive.has("calendar.txt") and not archive.has("calendar_dates.txt"):
        raise InputError(f"{archive.path}: has neither calendar.txt nor calendar_dates.txt")
    services = {}
    for record in archive.records(tables.CALENDAR):
        services[record.text("service_id")] = Service(
            tuple(bool(record.value(day, ("0", "1").index)) for day in tables.WEEKDAYS),
            (record.value("start_date", parse_date), record.value("end_date", parse_date)),
        )
    for record in archive.records(tables.CALENDAR_DATES):
        service = services.setdefault(record.text("service_id"), Service())
        is_added = bool(record.value("exception_type", ("2", "1").index))
        service.exceptions[record.value("date", parse_date)] = is_added
    return services


def parse_date(text: str) -> dt.date:
    return dt.date.fromisoformat(text)


def parse_time(text: str) -> int:
    """Seconds. The hours may be unpadded, and may pass 24."""
    match = _TIME.fullmatch(text)
    if match is None:
        raise ValueError(text)
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return hours * 3600 + minutes * 60 + seconds


def format_time(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def day_start(day: dt.date, zone: ZoneInfo) -> int:
    """GTFS counts from 12 hours before noon, which is not midnight when the clocks change."""
    return int(dt.datetime.combine(day, dt.time(12), zone).timestamp()) - DAY // 2
