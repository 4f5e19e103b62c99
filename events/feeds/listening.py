"""Listens to topics on a broker that keeps no session for us, and carries on through outages."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing, suppress
from typing import NamedTuple

import aiomqtt
import structlog
from paho.mqtt.client import MQTTMessage

from events.mqtt.address import Broker
from events.mqtt.backoff import pauses
from events.mqtt.connection import Connection
from events.mqtt.handshake import connect
from events.mqtt.reasons import RefusedError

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
    broker: Broker,
    filters: Sequence[str],
    least_pause: float,
    on_refusal: Callable[[str], None] = lambda cause: None,
) -> AsyncGenerator[list[Heard] | Connected, None]:
    """All that has come since the last time, which after a quiet second is nothing.

    Attempts to connect are at least `least_pause` apart.
    """
    loop, waits = asyncio.get_running_loop(), pauses(least_pause, 20 * least_pause)
    while True:
        began, inbox = loop.time(), _Inbox()
        try:
            async with aclosing(await connect(broker, receive=inbox.put)) as connection:
                # Every broker grants QoS 0. With no session, a higher one would save nothing.
                await connection.subscribe(filters, 0)
                log.info("subscribed", broker=str(broker), topics=list(filters))
                yield Connected()
                while True:
                    yield await inbox.take(connection)
        except aiomqtt.MqttError as error:
            log.warning("broker unreachable", broker=str(broker), cause=str(error))
            if isinstance(error, RefusedError):
                on_refusal(str(error))
        if loop.time() - began > _STEADY_SECONDS:
            waits = pauses(least_pause, 20 * least_pause)
        await asyncio.sleep(max(next(waits), least_pause))


class _Inbox:
    def __init__(self) -> None:
        self._messages: deque[Heard] = deque()
        self._bytes = 0
        self._has_mail = asyncio.Event()

    async def take(self, connection: Connection) -> list[Heard]:
        if not self._messages:
            await connection.wait_for(self._has_mail, _QUIET_SECONDS)
        messages = list(self._messages)
        self._messages.clear()
        self._bytes = 0
        self._has_mail.clear()
        connection.resume()
        return messages

    def put(self, connection: Connection, message: MQTTMessage) -> None:
        with suppress(UnicodeDecodeError):
            self._messages.append(Heard(message.topic, bytes(message.payload)))
        self._bytes += len(message.payload)
        self._has_mail.set()
        if self._bytes > MOST_WAITING_BYTES:
            connection.pause()
