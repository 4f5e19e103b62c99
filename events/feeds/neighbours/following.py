"""Listens to the neighbours' plans, and sends what they mean to the area's own events topic."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import aclosing
from typing import Any

import orjson
import structlog

from events.feeds.listening import Connected, Heard, listen
from events.feeds.neighbours.handover import Neighbour
from events.mqtt.address import Broker
from events.mqtt.publisher import NotPublishedError, Publisher
from events.plan_index import PlanAssembler
from events.schemas import Forecast, event_json
from events.topics import Topics
from infrastructure.area import Area

log = structlog.get_logger()

_RECONNECT_PAUSE = 0.2

Report = Callable[[str | None], None]


class _Border:
    """What has been heard from one neighbour, and the forecasts that are still to be sent."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.unsent: dict[tuple[object, str], Forecast] = {}
        self._topics = Topics(name)
        self._neighbour = Neighbour(name)
        self._assembler: PlanAssembler | None = None

    @property
    def filters(self) -> list[str]:
        """The trains' topics would double the traffic, so they wait until a plan needs them."""
        topics = self._topics
        pieces = [f"{each}/#" for each in topics.indexed] if self._assembler else [topics.index]
        return [topics.plan, f"{topics.neighbours}/+", *pieces]

    def hear(self, messages: Sequence[Heard], area: Area) -> None:
        try:
            if plan := self._latest_plan(messages):
                for forecast in self._neighbour.forecasts(plan, area):
                    self.unsent[forecast.date, forecast.train] = forecast
        except (ValueError, LookupError, TypeError, OverflowError) as error:
            log.warning(
                "a neighbour's plan cannot be read", area=self.name, cause=repr(error)[:200]
            )

    def _latest_plan(self, messages: Sequence[Heard]) -> Any:
        """Of several that have queued up, only the latest counts."""
        topics, whole, has_pieces = self._topics, b"", False
        for topic, payload in messages:
            if topic == topics.plan:
                whole = payload
            elif topic.startswith(f"{topics.neighbours}/"):
                self._neighbour.note_echo()
            elif topic.startswith(f"{topics.root}/") and (payload or self._assembler):
                self._assembler = self._assembler or PlanAssembler(topics)
                self._assembler.take(topic, payload)
                has_pieces = True
        if whole:
            if self._assembler:
                self._assembler.take(topics.index, b"")
            return orjson.loads(whole)
        return self._assembler.plan() if self._assembler and has_pieces else None


async def follow_neighbours(
    current_area: Callable[[], Area], broker: Broker, report: Report
) -> None:
    """For ever. Forecasts go through the broker, so they are journalled like any other event.

    `report` is given what the broker refuses, and None when it refuses nothing.
    """
    borders: dict[str, _Border] = {}
    async with aclosing(Publisher(broker)) as publisher:
        while True:
            borders = {name: borders.get(name) or _Border(name) for name in _names(current_area())}
            if borders:
                await _follow(list(borders.values()), current_area, broker, publisher, report)
            else:
                report(None)
                await asyncio.sleep(1)


async def _follow(
    borders: list[_Border],
    current_area: Callable[[], Area],
    broker: Broker,
    publisher: Publisher,
    report: Report,
) -> None:
    """Until other topics are needed, as when the area is read again with other neighbours."""
    names, filters = [border.name for border in borders], _filters(borders)
    async with aclosing(listen(broker, filters, _RECONNECT_PAUSE, report)) as bursts:
        async for burst in bursts:
            area = current_area()
            if _names(area) != names:
                return
            if not isinstance(burst, Connected):
                for border in borders:
                    border.hear(burst, area)
            report(await _send(borders, area, publisher))
            if _filters(borders) != filters:
                return


async def _send(borders: list[_Border], area: Area, publisher: Publisher) -> str | None:
    """What is refused stays for the next time, and the cause is returned."""
    refusal = None
    for border in borders:
        topic, zone = Topics(area.name).from_neighbour(border.name), area.network.zone
        try:
            await publisher.send_all((topic, event_json(f, zone)) for f in border.unsent.values())
        except NotPublishedError as error:
            refusal = f"delays from {border.name} do not reach the plan: {error}"
        else:
            border.unsent.clear()
    return refusal


def _filters(borders: list[_Border]) -> list[str]:
    return [topic for border in borders for topic in border.filters]


def _names(area: Area) -> list[str]:
    named = {station.neighbour for station in area.network.stations if station.neighbour}
    return sorted(named - {area.name})
