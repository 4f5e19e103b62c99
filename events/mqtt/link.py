"""The service's link to its broker, which loses nothing in either direction without saying so."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import aclosing, suppress
from dataclasses import dataclass

import aiomqtt
import structlog
from paho.mqtt.client import MQTTMessage

from events.mqtt import reasons
from events.mqtt.address import Broker
from events.mqtt.backoff import pauses
from events.mqtt.connection import Connection
from events.mqtt.handshake import Session, connect
from events.mqtt.inbox import Inbox
from events.mqtt.losses import LossDetector, SessionRecord
from events.mqtt.outbox import Outbox
from events.mqtt.reasons import HangUpError, Reason, RefusedError, describe_refusals

log = structlog.get_logger()

_ROUND_SECONDS = 1.0
_STEADY_SECONDS = 10.0
_DEAF_SECONDS = 30.0
_DROPS_TO_FLAP = 4
_HANG_UPS_TO_DO_WITHOUT = 3


@dataclass(frozen=True)
class Channels:
    """The topics that a link uses for itself."""

    inputs: Sequence[str]
    """Filters for the messages that it hands on."""
    status: str
    last_will: bytes
    """What is retained on `status` when the link ends, cleanly or not."""
    probe: str
    owned: Sequence[str] = ()
    """Topics at and below which nothing should be retained but what the service puts there."""
    extras: Sequence[str] = ()
    """Topics that only repeat what others say, so that a refusal of them is no fault."""


class Link:
    """A persistent session that reconnects for ever, and publishes its retained state again.

    `on_change` is called when the connection, `faults`, the losses or the outbox's room may have
    changed, and `on_leftovers` with owned topics that are retained but unknown to the outbox.
    """

    def __init__(
        self, broker: Broker, client_id: str, channels: Channels, record: SessionRecord
    ) -> None:
        self.broker = broker
        self.is_connected = False
        self.connections = 0
        self.complaint = ""
        """Why the latest connection, or attempt, failed."""
        self.on_change: Callable[[], None] = lambda: None
        self.on_leftovers: Callable[[set[str]], None] = lambda topics: None
        self.inbox = Inbox()
        self.outbox = Outbox(channels.status, lambda: self.on_change())
        self.detector = LossDetector(record, lambda: self.on_change())
        self._client_id, self._channels = client_id, channels
        self._owned = tuple(f"{topic}/" for topic in channels.owned)
        self._leftovers: set[str] = set()
        self._shortcomings: list[str] = []
        self._drops = 0
        self._is_deaf = False
        self._hang_ups_at_extras = 0
        self._may_probe = False
        self._probed_at = 0.0
        self._is_closing = False

    @property
    def refusals(self) -> dict[str, Reason]:
        """Those that are faults."""
        return {t: r for t, r in self.outbox.refusals.items() if t not in self._channels.extras}

    @property
    def faults(self) -> dict[str, str]:
        """What is wrong though there is a connection, by part."""
        flapping = "the connection to the broker keeps dropping, as when a client id is shared"
        deaf = f"the broker has stopped delivering, even on {self._channels.probe}"
        found = {
            "receiving": deaf if self._is_deaf else "",
            "publishing": describe_refusals(self.refusals),
            "broker_limits": "; ".join(self._shortcomings),
            "connection": flapping if self._drops >= _DROPS_TO_FLAP else "",
        }
        return {part: cause for part, cause in found.items() if cause}

    def close(self) -> None:
        """Make `run` send what is left and the last will, and return."""
        self._is_closing = True
        self.outbox.retain_last(self._channels.status, self._channels.last_will)

    async def run(self) -> None:
        waits = pauses()
        while not self._is_closing:
            began = time.monotonic()
            try:
                await self._run_connection()
            except aiomqtt.MqttError as error:
                if self.is_connected or str(error) != self.complaint:
                    log.warning("broker unreachable", broker=str(self.broker), cause=str(error))
                self.complaint = str(error)
                self._drops += self.is_connected
            finally:
                self._set_connected(False)
            if time.monotonic() - began > _STEADY_SECONDS:
                waits = pauses()
            if not self._is_closing:
                await asyncio.sleep(next(waits))

    async def _run_connection(self) -> None:
        channels = self._channels
        if self.detector.record.echoes:
            await self._probe_from_outside()
        will = aiomqtt.Will(channels.status, channels.last_will, qos=1, retain=True)
        connection = await connect(self.broker, Session(self._client_id, will), self._take)
        async with aclosing(connection):
            if not self.broker.is_embedded:
                self.detector.note_connection(connection.has_resumed_session)
            qos = await connection.subscribe(channels.inputs, 1)
            self._shortcomings = _shortcomings(connection, qos)
            await self._subscribe_to_own_topics(connection)
            await self._probe(connection)
            version = "5" if connection.speaks_version_5 else "3.1.1"
            log.info("broker connected", broker=str(self.broker), mqtt=version)
            self.connections += 1
            self.outbox.begin(connection)
            self._set_connected(True)
            await self._keep_sending(connection)
            await self._probe(connection)

    async def _keep_sending(self, connection: Connection) -> None:
        outbox, began = self.outbox, time.monotonic()
        due, is_first_round = began + _ROUND_SECONDS, True
        while outbox or not self._is_closing:
            if outbox:
                await outbox.send_some(connection)
            else:
                outbox.has_news.clear()
                await connection.wait_for(outbox.has_news, due - time.monotonic())
            if time.monotonic() >= due and not self._is_closing:
                if is_first_round and self._may_use_own_topics and self._owned:
                    await connection.unsubscribe([f"{topic}#" for topic in self._owned])
                await self._do_round(connection, time.monotonic() - began)
                due, is_first_round = time.monotonic() + _ROUND_SECONDS, False

    async def _do_round(self, connection: Connection, age: float) -> None:
        self.outbox.tidy()
        self.detector.forget_old_losses()
        if leftovers := {topic for topic in self._leftovers if self.outbox.value(topic) is None}:
            self.on_leftovers(leftovers)
        self._leftovers.clear()
        waited = min(age, self.detector.waited(), time.time() - self.inbox.last_arrival)
        is_deaf = waited > _DEAF_SECONDS and not self.inbox.is_behind
        drops = 0 if age > _STEADY_SECONDS else self._drops
        if (drops, is_deaf) != (self._drops, self._is_deaf):
            self._drops, self._is_deaf = drops, is_deaf
            self.on_change()
        # An idle link sends nothing.
        has_traffic = self.inbox.is_behind or self.inbox.last_arrival > self._probed_at
        if has_traffic or self.detector.waited():
            await self._probe(connection)

    @property
    def _may_use_own_topics(self) -> bool:
        return not self.broker.is_embedded and self._hang_ups_at_extras < _HANG_UPS_TO_DO_WITHOUT

    async def _subscribe_to_own_topics(self, connection: Connection) -> None:
        """The service can do without these, so an ACL that forbids them must not stop it."""
        self._may_probe = False
        if not self._may_use_own_topics:
            return
        try:
            with suppress(RefusedError):
                if self._owned:
                    await connection.subscribe([f"{topic}#" for topic in self._owned], 0)
            self._may_probe = await connection.subscribe([self._channels.probe], 1) == 1
        except RefusedError as error:
            self._do_without_probes(error.reason)
        except HangUpError:
            self._hang_ups_at_extras += 1
            raise

    async def _probe(self, connection: Connection) -> None:
        self._probed_at = time.time()
        if self._may_probe:
            try:
                answer = await self._send_probe(connection, connection.limits.retains)
            except HangUpError:
                self._hang_ups_at_extras += not self.is_connected
                raise
            self._hang_ups_at_extras = 0
            if answer.is_refusal:
                self._do_without_probes(answer)
        else:
            self.detector.note_no_probes()
        if not (self.detector.record.echoes or self.inbox.is_behind):
            self.detector.note_whole()

    async def _probe_from_outside(self) -> None:
        """A queue that overflowed in our absence is full until we are back, and drops this too.

        The session is a lasting one, since a broker that goes by the user name takes it for the
        service's own, and a clean one would wipe that.
        """
        with suppress(RefusedError, HangUpError):
            outside = await connect(self.broker, Session(f"{self._client_id}-probe"))
            async with aclosing(outside):
                await self._send_probe(outside, retain=False)

    async def _send_probe(self, connection: Connection, retain: bool) -> Reason:
        number, payload = self.detector.next_probe()
        [answer] = await connection.publish([(self._channels.probe, payload, retain)])
        if not answer.is_refusal:
            self.detector.note_accepted(number, retain)
        return answer

    def _do_without_probes(self, reason: Reason) -> None:
        self._may_probe = False
        self.detector.note_no_probes()
        log.warning(
            "messages that the broker drops will go unnoticed",
            cause=describe_refusals({self._channels.probe: reason}),
        )

    def _take(self, connection: Connection, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        if topic == self._channels.probe:
            self.detector.note_probe(bytes(message.payload), message.retain)
        elif f"{topic}/".startswith(self._owned):
            if message.retain and message.payload:
                self._leftovers.add(topic)
        else:
            self.inbox.put(connection, topic, message)
            return
        self.inbox.pass_over(connection, message)

    def _set_connected(self, is_connected: bool) -> None:
        if is_connected != self.is_connected:
            self.is_connected = is_connected
            self.on_change()


def _shortcomings(connection: Connection, granted_qos: int) -> list[str]:
    found = []
    if not connection.limits.retains:
        reason = Reason(reasons.RETAIN_NOT_SUPPORTED)
        found.append(f"a new subscriber gets no plan until the next one: {reason}")
    if not (connection.limits.qos and granted_qos):
        reason = Reason(reasons.QOS_NOT_SUPPORTED)
        found.append(f"the broker grants only QoS 0, at which events can be lost: {reason}")
    return found
