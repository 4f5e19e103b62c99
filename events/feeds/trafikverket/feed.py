"""Follows the API's changes, and passes them on as events."""

import asyncio
import datetime as dt
import time
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any

import orjson

from events.feeds.importing import Ledger
from events.feeds.monitor import FeedMonitor
from events.feeds.trafikverket.announcements import SWEDEN, Announcement, parse_row
from events.feeds.trafikverket.api import EVERYTHING, AnswerError, Api, Page
from events.feeds.trafikverket.changes import Changes
from events.schemas import Event
from infrastructure.area import Area
from models.errors import InputError

_MOST_PAGES = 100


async def follow(
    api: Api,
    area: Area,
    monitor: FeedMonitor,
    interval: float,
    clock: Callable[[], float] = time.time,
    patient: bool = True,
) -> AsyncIterator[list[Event]]:
    """The new events of each poll, for ever. Unless `patient`, a garbled answer ends it."""
    changes = Changes(area, monitor)
    days: list[dt.date] = []
    since = EVERYTHING
    while True:
        asked = int(clock())
        today = dt.datetime.fromtimestamp(asked, SWEDEN).date()
        if days[1:2] != [today]:
            # The new day's rows were last changed long ago, so no change id would bring them.
            days, since = [today + dt.timedelta(n) for n in (-1, 0, 1)], EVERYTHING
            changes.forget_before(days[0])
        try:
            page = await _catch_up(api, days, since)
        except AnswerError as error:
            if not patient:
                raise
            monitor.leave_out("an answer that cannot be read", str(error))
            monitor.log_left_out()
        else:
            if page.cut:
                monitor.leave_out("the rest of an answer that was cut short", f"after {since}")
            elif int(page.change_id) >= int(since):
                # No changes since our change id is news too: every train is where it was.
                monitor.current_at(asked)
            since = page.change_id
            yield changes.events(_sound_rows(page.rows, monitor), int(clock()))
        await asyncio.sleep(interval)


async def download(api: Api, days: Sequence[dt.date]) -> bytes:
    """Those days' rows as JSON Lines, for the import."""
    records = []
    for day in days:
        page = await _catch_up(api, [day], EVERYTHING)
        if page.cut:
            raise InputError(f"the API cuts the rows of {day} short; ask for fewer stations")
        records += page.rows
    return b"".join(orjson.dumps(record) + b"\n" for record in records)


async def _catch_up(api: Api, days: Sequence[dt.date], since: str) -> Page:
    """Asks on after an answer that is cut short, and in a full load until nothing more comes."""
    records: list[Any] = []
    full_load = since == EVERYTHING
    for _ in range(_MOST_PAGES):
        page = await api.changes(days, since)
        records += page.rows
        if page.change_id == since or not (page.cut or (full_load and page.rows)):
            return Page(records, page.change_id, page.cut)
        since = page.change_id
    return Page(records, since, cut=True)


def _sound_rows(records: list[Any], monitor: FeedMonitor) -> list[Announcement]:
    ledger = Ledger()
    rows = [row for record in records if (row := parse_row(record, _place(record), ledger))]
    for reason, places in ledger.left_out.items():
        monitor.leave_out(reason, places[0], len(places))
    return rows


def _place(record: Any) -> str:
    fields = record if isinstance(record, dict) else {}
    return f"train {fields.get('AdvertisedTrainIdent')} at {fields.get('LocationSignature')}"[:100]
