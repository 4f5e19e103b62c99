"""Polls a TripUpdates feed."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable

import structlog

from events.feeds.gtfs.references import read_references
from events.feeds.gtfs.updates import Updates, parse_message
from events.schemas import Event
from infrastructure.area import Area
from models.errors import InputError

log = structlog.get_logger()


async def follow(
    fetch: Callable[[], Awaitable[bytes]], area: Area, interval: float
) -> AsyncIterator[list[Event]]:
    """The news of each poll, for ever. Only the first answer must be sound."""
    updates = Updates(area, read_references(area))
    yield updates.events(parse_message(await fetch()), int(time.time()))
    while True:
        await asyncio.sleep(interval)
        payload = await fetch()
        try:
            message = parse_message(payload)
        except InputError as error:
            log.warning("answer not used", cause=str(error))
        else:
            yield updates.events(message, int(time.time()))
