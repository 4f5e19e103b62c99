"""A publisher for feeds and tools, which carries on through a broker's outage."""

import asyncio
import time
from collections.abc import Iterable
from itertools import islice
from typing import Self

import aiomqtt
import structlog

from events.mqtt import reasons
from events.mqtt.address import Broker
from events.mqtt.backoff import pauses
from events.mqtt.connection import MOST_IN_FLIGHT, Connection
from events.mqtt.handshake import connect
from events.mqtt.reasons import Reason, describe_refusals
from models.errors import InputError

log = structlog.get_logger()

_Window = list[tuple[str, bytes]]


class NotPublishedError(InputError):
    """The broker has refused a message, and would do so again."""


class TooLargeError(NotPublishedError):
    """Some messages were too large for the broker. It has accepted all the others."""

    def __init__(self, text: str, payloads: list[bytes]) -> None:
        super().__init__(text)
        self.payloads = payloads


class Publisher:
    """Sends at QoS 1, in order, at least once.

        async with Publisher(Broker.from_url(url)) as publisher:
            await publisher.send(topic, payload)

    Entering raises InputError where the broker cannot be reached. After that an outage, or a
    quota that is used up, is waited out for `patience` seconds, by default for ever.
    """

    def __init__(self, broker: Broker, patience: float = float("inf")) -> None:
        self._broker = broker
        self._patience = patience
        self._connection: Connection | None = None
        self._turn = asyncio.Lock()
        self._unheard: set[str] = set()

    async def __aenter__(self) -> Self:
        try:
            self._connection = await connect(self._broker)
        except aiomqtt.MqttError as error:
            raise InputError(f"cannot connect to the broker at {self._broker}: {error}") from None
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            await connection.aclose()

    async def send(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """Returns once the broker has accepted the message. Raises NotPublishedError."""
        await self.send_all([(topic, payload)], retain)

    async def send_all(self, messages: Iterable[tuple[str, bytes]], retain: bool = False) -> None:
        """Like `send` for each (topic, payload), with several on their way at once."""
        remaining = iter(messages)
        too_large: list[tuple[str, bytes, Reason]] = []
        async with self._turn:
            while window := list(islice(remaining, MOST_IN_FLIGHT)):
                answers = await self._deliver(window, retain)
                for (topic, payload), answer in zip(window, answers, strict=True):
                    if answer.is_too_large:
                        too_large.append((topic, payload, answer))
                    else:
                        self._heed(topic, answer)
        if too_large:
            topic, payload, answer = too_large[0]
            raise TooLargeError(
                f"{self._broker}: {describe_refusals({topic: answer})}. Left out: "
                f"{len(too_large)}, of which the first has {len(payload)} bytes and begins "
                f"{payload[:80].decode(errors='replace')!r}",
                [payload for _, payload, _ in too_large],
            )

    def _heed(self, topic: str, answer: Reason) -> None:
        if answer.is_refusal:
            raise NotPublishedError(f"{self._broker}: {describe_refusals({topic: answer})}")
        if answer.code != reasons.NO_SUBSCRIBERS:
            self._unheard.discard(topic)
        elif topic not in self._unheard:
            self._unheard.add(topic)
            log.warning(
                "nobody subscribes, so the broker discards these messages. "
                "Has the service been started on this broker, for this area?",
                topic=topic,
            )

    async def _deliver(self, window: _Window, retain: bool) -> list[Reason]:
        deadline, waits = time.monotonic() + self._patience, pauses()
        while True:
            try:
                answers = await self._publish(window, retain)
            except aiomqtt.MqttError as error:
                await self.aclose()
                if time.monotonic() > deadline:
                    raise InputError(f"lost the broker at {self._broker}: {error}") from None
                log.warning("broker unreachable", broker=str(self._broker), cause=str(error))
            else:
                is_busy = any(answer.code == reasons.QUOTA_EXCEEDED for answer in answers)
                if not is_busy or time.monotonic() > deadline:
                    return answers
                log.warning("the broker's quota is used up; sending again", topic=window[0][0])
            await asyncio.sleep(next(waits))

    async def _publish(self, window: _Window, retain: bool) -> list[Reason]:
        connection = self._connection = self._connection or await connect(self._broker)
        if not connection.limits.qos:
            detail = "it grants only QoS 0, at which messages can be lost"
            return [Reason(reasons.QOS_NOT_SUPPORTED, detail)] * len(window)
        if retain and not connection.limits.retains:
            return [Reason(reasons.RETAIN_NOT_SUPPORTED)] * len(window)
        return await connection.publish((topic, payload, retain) for topic, payload in window)
