"""Polls a TripUpdates feed."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable

from events.feeds.gtfs.messages import parse_message
from events.feeds.gtfs.references import read_references
from events.feeds.gtfs.updates import Updates
from events.feeds.monitor import FeedMonitor
from events.schemas import Event
from infrastructure.area import Area
from models.errors import InputError


async def follow(
    fetch: Callable[[], Awaitable[bytes]],
    area: Area,
    interval: float,
    monitor: FeedMonitor,
    past_is_observed: bool,
) -> AsyncIterator[list[Event]]:
    """The news of each poll, for ever. Only the first answer must be sound."""
    updates = Updates(area, read_references(area), monitor, past_is_observed)
    yield updates.events(parse_message(await fetch()), int(time.time()))
    while True:
        await asyncio.sleep(interval)
        payload = await fetch()
        try:
            message = parse_message(payload)
        except InputError:
            monitor.leave_out("an answer that is no GTFS-Realtime message", f"{len(payload)} bytes")
            yield []
        else:
            yield updates.events(message, int(time.time()))
