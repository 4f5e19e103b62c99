"""A publisher for feeds and tools, which carries on through a broker's outage."""

import asyncio
import time
from collections.abc import Iterable
from contextlib import AsyncExitStack, suppress
from itertools import islice
from typing import Self

import aiomqtt
import structlog

from events.mqtt.address import Broker
from events.mqtt.backoff import pauses
from events.mqtt.connection import Connection
from models.errors import InputError

log = structlog.get_logger()

# Mosquitto's default for messages in flight. More gains little.
_WINDOW = 20


class Publisher:
    """Sends at QoS 1, in order, at least once.

        async with Publisher(Broker.from_url(url)) as publisher:
            await publisher.send(topic, payload)

    Entering raises InputError where the broker cannot be reached. After that an outage is
    waited out for `patience` seconds, by default for ever.
    """

    def __init__(self, broker: Broker, patience: float = float("inf")) -> None:
        self._broker = broker
        self._patience = patience
        self._stack = AsyncExitStack()
        self._connection: Connection | None = None
        self._turn = asyncio.Lock()

    async def __aenter__(self) -> Self:
        try:
            await self._connect()
        except aiomqtt.MqttError as error:
            raise InputError(f"cannot connect to the broker at {self._broker}: {error}") from None
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._disconnect()

    async def send(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """Returns once the broker has accepted the message."""
        await self.send_all([(topic, payload)], retain)

    async def send_all(self, messages: Iterable[tuple[str, bytes]], retain: bool = False) -> None:
        """Like `send` for each (topic, payload), with several on their way at once."""
        remaining = iter(messages)
        async with self._turn:
            while window := list(islice(remaining, _WINDOW)):
                await self._deliver(window, retain)

    async def _deliver(self, window: list[tuple[str, bytes]], retain: bool) -> None:
        deadline = time.monotonic() + self._patience
        for pause in pauses():
            try:
                connection = self._connection or await self._connect()
                await connection.publish((topic, payload, retain) for topic, payload in window)
            except aiomqtt.MqttError as error:
                await self._disconnect()
                if time.monotonic() > deadline:
                    raise InputError(f"lost the broker at {self._broker}: {error}") from None
                log.warning("broker unreachable", broker=str(self._broker), cause=str(error))
                await asyncio.sleep(pause)
            else:
                return

    async def _connect(self) -> Connection:
        self._connection = await self._stack.enter_async_context(Connection(self._broker.client()))
        return self._connection

    async def _disconnect(self) -> None:
        self._connection = None
        with suppress(aiomqtt.MqttError):
            await self._stack.aclose()
