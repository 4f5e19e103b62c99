"""Carries a feed's events to an area's broker."""

import asyncio
import signal
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import suppress

import structlog

from events.feeds.monitor import FeedMonitor
from events.mqtt.address import Broker
from events.mqtt.publisher import Publisher, TooLargeError
from events.schemas import Event, event_json
from events.topics import Topics
from infrastructure.area import Area

log = structlog.get_logger()


async def bridge(
    batches: AsyncIterator[Sequence[Event]],
    area: Area,
    broker: Broker,
    monitor: FeedMonitor,
    once: bool,
) -> None:
    """Publish each batch before asking for the next, until SIGTERM; with `once`, only one."""
    topic, zone = Topics(area.name).events(monitor.source), area.network.zone
    task = asyncio.current_task()
    assert task is not None
    with suppress(NotImplementedError):  # Windows has no signal handlers in the event loop
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    try:
        with suppress(asyncio.CancelledError):
            async with Publisher(broker) as publisher:
                log.info("feed started", source=monitor.source, topic=topic, broker=str(broker))
                async for news in batches:
                    # The tick comes last, as it says that no earlier report is still to come.
                    events = [*news, tick] if (tick := monitor.tick()) else news
                    kinds = {event_json(event, zone): event.type for event in events}
                    await _publish(publisher, topic, kinds, monitor, once)
                    if news:
                        log.info("events published", count=len(news))
                    monitor.log_left_out()
                    if once:
                        return
    finally:
        monitor.log_left_out(everything=True)


async def _publish(
    publisher: Publisher, topic: str, kinds: Mapping[bytes, str], monitor: FeedMonitor, once: bool
) -> None:
    """Any other refusal ends the feed, but one event that is too large must not cost the rest."""
    left_out = []
    try:
        await publisher.send_all((topic, payload) for payload in kinds)
    except TooLargeError as error:
        if once:
            raise
        left_out = error.payloads
        monitor.leave_out("too large for the broker", str(error), len(left_out))
    for payload, kind in kinds.items():
        if payload not in left_out:
            monitor.published(kind)
