"""The service's link to its broker, which loses nothing in either direction."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import aiomqtt
import structlog
from paho.mqtt.client import MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from events.mqtt.address import Broker
from events.mqtt.backoff import pauses
from events.mqtt.connection import Connection, HandshakeError

log = structlog.get_logger()

MOST_WAITING_MESSAGES = 10_000
MOST_WAITING_BYTES = 32 << 20
MAX_PACKET_BYTES = 32 << 20
_MOST_IN_FLIGHT = 9_000
_FOR_EVER = 0xFFFF_FFFF
_TRIAL_SECONDS = 5
_MOST_NOTICES = 10_000
_SEND_WINDOW = 200
_STEADY_SECONDS = 5


@dataclass(frozen=True, slots=True)
class Delivery:
    """A message that stays the broker's to deliver again until `acknowledge` is called."""

    topic: str
    payload: bytes
    received: float
    acknowledge: Callable[[], None]


class Link:
    """A persistent session that reconnects for ever, and publishes its retained state again.

    `last_will` is the (topic, payload) that is retained when the link ends, cleanly or not.
    """

    def __init__(
        self, broker: Broker, client_id: str, filters: Sequence[str], last_will: tuple[str, bytes]
    ) -> None:
        self.broker = broker
        self.is_connected = False
        self.connections = 0
        self.on_change: Callable[[], None] = lambda: None
        self._client_id = client_id
        self._filters = filters
        self._last_will = last_will
        self._connection: Connection | None = None
        self._inbox: deque[Delivery] = deque()
        self._inbox_bytes = 0
        self._has_mail = asyncio.Event()
        self._retained: dict[str, bytes] = {}
        self._unsent: dict[str, None] = {}
        self._notices: deque[tuple[str, bytes]] = deque(maxlen=_MOST_NOTICES)
        self._has_output = asyncio.Event()
        self._is_closing = False
        self._speaks_version_5 = broker.may_speak_version_5

    @property
    def waiting(self) -> int:
        return len(self._inbox)

    async def receive(self, most: int) -> list[Delivery]:
        """Wait for a message, and return all that have come, up to `most`."""
        while not self._inbox:
            self._has_mail.clear()
            await self._has_mail.wait()
        batch = [self._inbox.popleft() for _ in range(min(most, len(self._inbox)))]
        self._inbox_bytes -= sum(len(delivery.payload) for delivery in batch)
        if self._connection and not self._is_full():
            self._connection.resume()
        return batch

    def retain(self, topic: str, payload: bytes) -> None:
        """Set a topic's retained value; empty clears it. A slow broker gets only the latest."""
        if self._retained.get(topic) != payload:
            self._retained[topic] = payload
            self._unsent[topic] = None
            self._has_output.set()

    def notify(self, topic: str, payload: bytes) -> None:
        """Send a message that is not retained. In a long outage the oldest give way."""
        self._notices.append((topic, payload))
        self._has_output.set()

    def close(self) -> None:
        """Make `run` send what is left and the last will, and return."""
        self._is_closing = True
        topic, payload = self._last_will
        self._unsent.pop(topic, None)
        self._retained.pop(topic, None)
        self.retain(topic, payload)

    async def run(self) -> None:
        waits = pauses()
        complaint = ""
        while not self._is_closing:
            began = time.monotonic()
            try:
                await self._run_connection()
            except aiomqtt.MqttError as error:
                if not self.connections and self._change_version(error):
                    continue
                if self.is_connected or str(error) != complaint:
                    log.warning("broker unreachable", broker=str(self.broker), cause=str(error))
                complaint = str(error)
            finally:
                self._set_connected(False)
            if time.monotonic() - began > _STEADY_SECONDS:
                waits = pauses()
            if not self._is_closing:
                await asyncio.sleep(next(waits))

    def _change_version(self, error: aiomqtt.MqttError) -> bool:
        """Until one has worked, a failed handshake in MQTT 5 is tried again at once in 3.1.1."""
        falls_back = self._speaks_version_5 and isinstance(error, HandshakeError)
        self._speaks_version_5 = self.broker.may_speak_version_5 and not falls_back
        return falls_back

    async def _run_connection(self) -> None:
        topic, payload = self._last_will
        will = aiomqtt.Will(topic, payload, qos=1, retain=True)
        client = self.broker.client(identifier=self._client_id, will=will, **self._session())
        # Some brokers that have only 3.1.1 never answer.
        is_trial = self._speaks_version_5 and not self.connections
        connection = self._connection = Connection(client, _TRIAL_SECONDS if is_trial else None)
        connection.receive_with(partial(self._take, connection))
        async with connection:
            await connection.subscribe(self._filters)
            log.info("broker connected", broker=str(self.broker))
            self.connections += 1
            self._set_connected(True)
            # The broker may have lost everything. The status goes last, as it vouches for the rest.
            self._unsent = dict.fromkeys(sorted(self._retained, key=lambda each: each == topic))
            while True:
                self._has_output.clear()
                while self._unsent or self._notices:
                    await self._send_some(connection)
                if self._is_closing:
                    return
                await connection.wait_for(self._has_output)

    def _session(self) -> dict[str, Any]:
        """MQTT 5 lets a burst wait here, where in 3.1.1 it would overflow the broker's queue."""
        if not self._speaks_version_5:
            return {"clean_session": False}
        wishes = Properties(PacketTypes.CONNECT)
        wishes.SessionExpiryInterval = _FOR_EVER
        wishes.ReceiveMaximum = _MOST_IN_FLIGHT
        wishes.MaximumPacketSize = MAX_PACKET_BYTES
        return {"protocol": aiomqtt.ProtocolVersion.V5, "clean_start": False, "properties": wishes}

    async def _send_some(self, connection: Connection) -> None:
        topics = list(islice(self._unsent, _SEND_WINDOW))
        for topic in topics:
            del self._unsent[topic]
        values = [(topic, self._retained[topic], True) for topic in topics]
        notices = [self._notices.popleft() for _ in range(min(_SEND_WINDOW, len(self._notices)))]
        try:
            await connection.publish([*values, *((*notice, False) for notice in notices)])
        except aiomqtt.MqttError:
            self._notices.extendleft(reversed(notices))
            raise
        self._forget_cleared(topics)

    def _forget_cleared(self, topics: Iterable[str]) -> None:
        for topic in topics:
            if self._retained.get(topic) == b"" and topic not in self._unsent:
                del self._retained[topic]

    def _take(self, connection: Connection, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        # Not the message itself: under MQTT 5, paho hangs some 6 kB of tables on each.
        acknowledge = partial(connection.acknowledge, message.mid, message.qos)
        self._inbox.append(Delivery(topic, bytes(message.payload), time.time(), acknowledge))
        self._inbox_bytes += len(message.payload)
        self._has_mail.set()
        # The broker's window bounds QoS 1. This also bounds QoS 0, and brokers without a window.
        if self._is_full():
            connection.pause()

    def _is_full(self) -> bool:
        return len(self._inbox) >= MOST_WAITING_MESSAGES or self._inbox_bytes >= MOST_WAITING_BYTES

    def _set_connected(self, is_connected: bool) -> None:
        if is_connected != self.is_connected:
            self.is_connected = is_connected
            self.on_change()
