"""Follows the API's changes, and passes them on as events."""

import asyncio
import datetime as dt
import time
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any

import orjson
import structlog

from events.feeds.importing import Ledger
from events.feeds.trafikverket.announcements import SWEDEN, Announcement, parse_row
from events.feeds.trafikverket.api import EVERYTHING, AnswerError, Api
from events.feeds.trafikverket.changes import Changes
from events.schemas import Event
from infrastructure.area import Area

log = structlog.get_logger()

_MOST_PAGES = 100


async def follow(
    api: Api, area: Area, interval: float, clock: Callable[[], float] = time.time
) -> AsyncIterator[list[Event]]:
    """The new events of each poll, for ever."""
    changes = Changes(area)
    days: list[dt.date] = []
    since = EVERYTHING
    while True:
        today = dt.datetime.fromtimestamp(clock(), SWEDEN).date()
        if days[1:2] != [today]:
            # The new day's rows were last changed long ago, so no change id would bring them.
            days, since = [today + dt.timedelta(n) for n in (-1, 0, 1)], EVERYTHING
            changes.forget_before(days[0])
        try:
            records, since = await _catch_up(api, days, since)
        except AnswerError as error:
            log.warning("answer not used", cause=str(error))
        else:
            yield changes.events(_sound_rows(records), int(clock()))
        await asyncio.sleep(interval)


async def download(api: Api, days: Sequence[dt.date]) -> bytes:
    """Those days' rows as JSON Lines, for the import."""
    records = [row for day in days for row in (await _catch_up(api, [day], EVERYTHING))[0]]
    return b"".join(orjson.dumps(record) + b"\n" for record in records)


async def _catch_up(api: Api, days: Sequence[dt.date], since: str) -> tuple[list[Any], str]:
    """The API cuts a large answer short, so a full load goes on until nothing more comes."""
    records: list[Any] = []
    for _ in range(_MOST_PAGES if since == EVERYTHING else 1):
        page, latest = await api.changes(days, since)
        records += page
        if not page or latest == since:
            return records, latest
        since = latest
    return records, since


def _sound_rows(records: list[Any]) -> list[Announcement]:
    ledger = Ledger()
    rows = [row for record in records if (row := parse_row(record, "", ledger))]
    for reason, places in ledger.left_out.items():
        log.warning("rows left out", count=len(places), cause=reason)
    return rows
