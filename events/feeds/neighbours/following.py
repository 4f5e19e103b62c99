"""Listens to the neighbours' plans, and sends what they mean to the area's own events topic."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import aclosing

import orjson
import structlog

from events.feeds.listening import Connected, Heard, listen
from events.feeds.neighbours.handover import Neighbour
from events.mqtt.address import Broker
from events.mqtt.publisher import Publisher
from events.schemas import Forecast, event_json
from events.topics import Topics, level
from infrastructure.area import Area

log = structlog.get_logger()

_SOURCE = "neighbour"
_RECONNECT_PAUSE = 0.2


async def follow_neighbours(current_area: Callable[[], Area], broker: Broker) -> None:
    """For ever. Forecasts go through the broker, so they are journalled like any other event."""
    publisher = Publisher(broker)
    try:
        while True:
            if names := _names(current_area()):
                await _follow(names, current_area, broker, publisher)
            else:
                await asyncio.sleep(1)
    finally:
        await publisher.__aexit__()


async def _follow(
    names: set[str], current_area: Callable[[], Area], broker: Broker, publisher: Publisher
) -> None:
    """Until the area is read again with other neighbours."""
    neighbours = [Neighbour(name) for name in sorted(names)]
    topics = [Topics(name) for name in sorted(names)]
    filters = [topic for each in topics for topic in (each.plan, f"{each.events(_SOURCE)}/+")]
    async with aclosing(listen(broker, filters, _RECONNECT_PAUSE)) as bursts:
        async for burst in bursts:
            area = current_area()
            if _names(area) != names:
                return
            if not isinstance(burst, Connected):
                own, zone = Topics(area.name).events(_SOURCE), area.network.zone
                await publisher.send_all(
                    (f"{own}/{level(neighbour.name)}", event_json(forecast, zone))
                    for neighbour in neighbours
                    for forecast in _forecasts(neighbour, burst, area)
                )


def _forecasts(neighbour: Neighbour, messages: Sequence[Heard], area: Area) -> list[Forecast]:
    """Of several plans that have queued up, only the latest counts."""
    topics, plan = Topics(neighbour.name), b""
    for topic, payload in messages:
        if topic == topics.plan:
            plan = payload
        elif topic.startswith(topics.events(_SOURCE)):
            neighbour.note_echo()
    try:
        return neighbour.forecasts(orjson.loads(plan), area) if plan else []
    except (ValueError, LookupError, TypeError, OverflowError) as error:
        log.warning(
            "a neighbour's plan cannot be read", area=neighbour.name, cause=repr(error)[:200]
        )
        return []


def _names(area: Area) -> set[str]:
    named = {station.neighbour for station in area.network.stations if station.neighbour}
    return named - {area.name}
