"""Messages that have come from the broker, and wait to be taken and acknowledged."""

import asyncio
import time
from collections import deque
from dataclasses import dataclass

from paho.mqtt.client import MQTTMessage

from events.mqtt.connection import Connection

MOST_WAITING_MESSAGES = 10_000
MOST_WAITING_BYTES = 32 << 20


@dataclass(slots=True)
class Delivery:
    """A message that stays the broker's to deliver again until `acknowledge` is called."""

    topic: str
    payload: bytes
    received: float
    connection: Connection
    owed: list[tuple[int, int]]
    """The (number, QoS) of each acknowledgement that is still to be sent."""

    def acknowledge(self) -> None:
        for number, qos in self.owed:
            self.connection.acknowledge(number, qos)
        self.owed.clear()


class Inbox:
    def __init__(self) -> None:
        self._waiting: deque[Delivery] = deque()
        self._bytes = 0
        self._has_mail = asyncio.Event()
        self._latest: Delivery | None = None

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def is_behind(self) -> bool:
        """Whether any message is still to be acknowledged."""
        return bool(self._latest and self._latest.owed)

    @property
    def last_arrival(self) -> float:
        return self._latest.received if self._latest else 0.0

    def put(self, connection: Connection, topic: str, message: MQTTMessage) -> None:
        # Not the message itself: under MQTT 5, paho hangs some 6 kB of tables on each.
        owed = [(message.mid, message.qos)]
        self._latest = Delivery(topic, bytes(message.payload), time.time(), connection, owed)
        self._waiting.append(self._latest)
        self._bytes += len(message.payload)
        self._has_mail.set()
        # The broker's window bounds QoS 1. This also bounds QoS 0, and brokers without a window.
        if self._is_full():
            connection.pause()

    def pass_over(self, connection: Connection, message: MQTTMessage) -> None:
        """Acknowledge a message that nobody takes, in its turn, as the standard demands."""
        latest = self._latest
        if latest and latest.owed and latest.connection is connection:
            latest.owed.append((message.mid, message.qos))
        else:
            connection.acknowledge(message.mid, message.qos)

    async def take(self, most: int) -> list[Delivery]:
        """Wait for a message, and return all that have come, up to `most`."""
        while not self._waiting:
            self._has_mail.clear()
            await self._has_mail.wait()
        batch = [self._waiting.popleft() for _ in range(min(most, len(self._waiting)))]
        self._bytes -= sum(len(delivery.payload) for delivery in batch)
        if self._latest and not self._is_full():
            self._latest.connection.resume()
        return batch

    def _is_full(self) -> bool:
        return len(self._waiting) >= MOST_WAITING_MESSAGES or self._bytes >= MOST_WAITING_BYTES
