"""Listens to topics on a broker that keeps no session for us, and carries on through outages."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Sequence
from contextlib import suppress
from typing import NamedTuple

import aiomqtt
import structlog
from paho.mqtt.client import MQTTMessage

from events.mqtt.address import Broker
from events.mqtt.backoff import pauses
from events.mqtt.connection import Connection

log = structlog.get_logger()

MOST_WAITING_BYTES = 64 << 20
_QUIET_SECONDS = 1
_STEADY_SECONDS = 60


class Heard(NamedTuple):
    topic: str
    payload: bytes


class Connected:
    """The subscription has begun, or begun again. What was published before it is lost."""


async def listen(
    broker: Broker, filters: Sequence[str], least_pause: float
) -> AsyncGenerator[list[Heard] | Connected, None]:
    """All that has come since the last time, which after a quiet second is nothing.

    Attempts to connect are at least `least_pause` apart.
    """
    loop, waits = asyncio.get_running_loop(), pauses(least_pause, 20 * least_pause)
    while True:
        began = loop.time()
        client = broker.client()
        connection = Connection(client)
        inbox = _Inbox(connection)
        try:
            async with connection:
                await _subscribe(client, filters)
                log.info("subscribed", broker=str(broker), topics=list(filters))
                yield Connected()
                while True:
                    yield await inbox.take()
        except aiomqtt.MqttError as error:
            log.warning("broker unreachable", broker=str(broker), cause=str(error))
        if loop.time() - began > _STEADY_SECONDS:
            waits = pauses(least_pause, 20 * least_pause)
        await asyncio.sleep(max(next(waits), least_pause))


async def _subscribe(client: aiomqtt.Client, filters: Sequence[str]) -> None:
    """At QoS 0, which every broker grants. With no session, a higher one would save nothing."""
    granted = await client.subscribe([(topic, 0) for topic in filters])
    for topic, code in zip(filters, granted, strict=True):
        if getattr(code, "value", code) != 0:
            raise aiomqtt.MqttError(f"the broker refuses a subscription to {topic}: {code}")


class _Inbox:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._messages: deque[Heard] = deque()
        self._bytes = 0
        self._has_mail = asyncio.Event()
        connection.receive_with(self._put)

    async def take(self) -> list[Heard]:
        if not self._messages:
            with suppress(TimeoutError):
                async with asyncio.timeout(_QUIET_SECONDS):
                    await self._connection.wait_for(self._has_mail)
        messages = list(self._messages)
        self._messages.clear()
        self._bytes = 0
        self._has_mail.clear()
        self._connection.resume()
        return messages

    def _put(self, message: MQTTMessage) -> None:
        with suppress(UnicodeDecodeError):
            self._messages.append(Heard(message.topic, bytes(message.payload)))
        self._bytes += len(message.payload)
        self._has_mail.set()
        if self._bytes > MOST_WAITING_BYTES:
            self._connection.pause()
