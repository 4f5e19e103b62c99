"""One connection to a broker. Every use of aiomqtt's and paho's private parts is in this file."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import aiomqtt
from paho.mqtt.client import ConnectFlags, DisconnectFlags, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from events.mqtt.reasons import PACKET_TOO_LARGE, HangUpError, Reason, RefusedError, SilenceError

Result = TypeVar("Result")
Receiver = Callable[["Connection", MQTTMessage], None]

# Mosquitto's default for messages in flight. More gains little.
MOST_IN_FLIGHT = 20
# At most, beside topic and payload: type 1, length 4, topic's length 2, number 2, properties 1.
_PUBLISH_OVERHEAD = 10
_ACCEPTED = Reason()


@dataclass(frozen=True)
class Limits:
    """What the broker has announced in CONNACK. The defaults are the standard's."""

    in_flight: int = 65_535
    packet_bytes: int = 1 << 28
    qos: int = 2
    retains: bool = True

    @classmethod
    def announced(cls, properties: Properties) -> Self:
        """Paho itself keeps Server Keep Alive. The rest concern features that are not used."""
        return cls(
            getattr(properties, "ReceiveMaximum", cls.in_flight),
            getattr(properties, "MaximumPacketSize", cls.packet_bytes),
            getattr(properties, "MaximumQoS", cls.qos),
            bool(getattr(properties, "RetainAvailable", cls.retains)),
        )

    def room(self, topic: str) -> int:
        """The largest payload that is sure to fit."""
        return self.packet_bytes - _PUBLISH_OVERHEAD - len(topic.encode())


class Connection:
    """Adds to aiomqtt what a lossless service needs: the broker's limits and reason codes, manual
    acknowledgement, a pause in reading, and calls that fail as soon as the connection does.

    `receive` gets each message unacknowledged, and may be called before `open` returns.
    """

    def __init__(self, client: aiomqtt.Client, receive: Receiver | None = None) -> None:
        self.limits = Limits()
        self.has_resumed_session = False
        self._client = client
        self._is_paused = False
        self._farewell = "the broker hung up"
        self._answers: dict[int, asyncio.Future[Reason]] = {}
        paho = self._paho = client._client
        paho.manual_ack_set(True)
        paho.on_message = lambda _client, _data, message: receive and receive(self, message)
        paho.on_connect, paho.on_disconnect = self._note_connection, self._note_disconnection
        paho.on_publish = None
        paho._handle_pubackcomp = self._read_puback  # type: ignore[method-assign]

    @property
    def speaks_version_5(self) -> bool:
        return int(self._paho.protocol) == aiomqtt.ProtocolVersion.V5

    async def open(self, patience: float | None = None) -> Self:
        """`patience` is the seconds to wait for CONNACK."""
        usual = self._client.timeout
        self._client.timeout = patience or usual
        answer = self._client._connected
        try:
            await self._client.__aenter__()
        except BaseException as error:
            self._drop_socket()
            if isinstance(error, aiomqtt.MqttError) and answer.cancelled():
                raise SilenceError("the broker does not answer") from None
            raise
        self._client.timeout = usual
        return self

    async def aclose(self) -> None:
        try:
            with suppress(aiomqtt.MqttError, OSError):
                await self._client.__aexit__(None, None, None)
        finally:
            self._drop_socket()

    def acknowledge(self, number: int, qos: int) -> None:
        if not self._client._disconnected.done():
            self._paho.ack(number, qos)

    def pause(self) -> None:
        """Stop reading, so that TCP holds the broker back."""
        if not self._is_paused and (socket := self._paho.socket()):
            self._is_paused = True
            asyncio.get_running_loop().remove_reader(socket.fileno())

    def resume(self) -> None:
        if self._is_paused and (socket := self._paho.socket()):
            self._is_paused = False
            asyncio.get_running_loop().add_reader(socket.fileno(), self._read)

    async def subscribe(self, filters: Sequence[str], qos: int) -> int:
        """The lowest QoS that the broker grants. Raises RefusedError."""
        granted = await self._while_connected(self._client.subscribe([(f, qos) for f in filters]))
        reasons = [Reason(code if isinstance(code, int) else code.value) for code in granted]
        for topic, reason in zip(filters, reasons, strict=False):
            if reason.is_refusal:
                raise RefusedError(f"a subscription to {topic}", reason)
        return min(reason.code for reason in reasons)

    async def unsubscribe(self, filters: Sequence[str]) -> None:
        await self._while_connected(self._client.unsubscribe(list(filters)))

    async def publish(self, messages: Iterable[tuple[str, bytes, bool]]) -> list[Reason]:
        """Send each (topic, payload, retain) in order, and return the broker's answer to each.

        The broker's limits are kept. What is too large for it is refused here, and it is not
        asked to retain or to confirm if it cannot.
        """
        answers = [self._send(*message) for message in messages]
        if waiting := [answer for answer in answers if not answer.done()]:
            try:
                async with asyncio.timeout(self._client.timeout):
                    await self._while_connected(asyncio.wait(waiting))
            except TimeoutError:
                raise SilenceError("the broker does not answer") from None
        return [answer.result() for answer in answers]

    async def wait_for(self, event: asyncio.Event, seconds: float) -> None:
        """Until the event is set or the time is up. Raises if the connection ends first."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._while_connected(event.wait())

    def _send(self, topic: str, payload: bytes, retain: bool) -> asyncio.Future[Reason]:
        limits, answer = self.limits, asyncio.get_running_loop().create_future()
        if len(payload) > limits.room(topic):
            detail = f"its limit is {limits.packet_bytes} bytes"
            answer.set_result(Reason(PACKET_TOO_LARGE, detail))
            return answer
        sent = self._paho.publish(topic, payload, min(1, limits.qos), retain and limits.retains)
        if sent.rc != MQTTErrorCode.MQTT_ERR_SUCCESS:
            raise aiomqtt.MqttError(self._farewell)
        if limits.qos:
            self._answers[sent.mid] = answer
        else:
            answer.set_result(_ACCEPTED)
        return answer

    async def _while_connected(self, work: Awaitable[Result]) -> Result:
        task = asyncio.ensure_future(work)
        lost = self._client._disconnected
        either: list[asyncio.Future[Any]] = [task, lost]
        try:
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if task.done():
                return task.result()
            error = lost.exception()
            if error is None or isinstance(error, aiomqtt.MqttError):
                raise HangUpError(self._farewell)
            raise aiomqtt.MqttError(f"the connection failed: {error}")
        finally:
            task.cancel()
            task.add_done_callback(lambda done: done.cancelled() or done.exception())

    def _note_connection(
        self, _client: Any, _data: Any, flags: ConnectFlags, code: ReasonCode, properties: Any
    ) -> None:
        answer, reason = self._client._connected, _reason(code.value, properties)
        if answer.done():
            return
        if reason.is_refusal:
            answer.set_exception(RefusedError("the connection", reason))
            return
        self.limits, self.has_resumed_session = Limits.announced(properties), flags.session_present
        self._paho._max_inflight_messages = min(MOST_IN_FLIGHT, self.limits.in_flight)
        answer.set_result(None)

    def _note_disconnection(
        self, client: Any, data: Any, flags: DisconnectFlags, code: ReasonCode, properties: Any
    ) -> None:
        if flags.is_disconnect_packet_from_server:
            self._farewell = f"the broker hung up: {_reason(code.value, properties)}"
        elif code == "Keep alive timeout":
            self._farewell = "the broker has stopped answering"
        if self._client._connected.done():
            self._client._on_disconnect(client, data, flags, code, properties)
        else:
            # A broker that turns down a client certificate just hangs up, unnoticed by aiomqtt.
            self._client._connected.set_exception(
                HangUpError(
                    "the broker hung up with no reason given. Its own log has the cause, "
                    "which may be that it wants TLS or a client certificate"
                )
            )

    def _read_puback(self, cmd: str) -> MQTTErrorCode:
        """Paho ends the connection at a code that the standard does not list for PUBACK, and
        Mosquitto sends one for a message beyond its `message_size_limit`."""
        packet = bytes(self._paho._in_packet["packet"])
        number, reason = int.from_bytes(packet[:2]), _ACCEPTED
        if len(packet) > 3:
            properties = Properties(PacketTypes.PUBACK)
            properties.unpack(packet[3:])
            reason = _reason(packet[2], properties)
        elif len(packet) == 3:
            reason = Reason(packet[2])
        if (answer := self._answers.pop(number, None)) is None:
            return MQTTErrorCode.MQTT_ERR_SUCCESS
        answer.set_result(reason)
        return self._paho._do_on_publish(number, None, None)  # type: ignore[arg-type]

    def _read(self) -> None:
        try:
            self._paho.loop_read()
            # TLS may hold bytes that are already off the socket.
            while getattr(self._paho.socket(), "pending", int)():
                self._paho.loop_read()
        except Exception as error:
            if not self._client._disconnected.done():
                self._client._disconnected.set_exception(error)

    def _drop_socket(self) -> None:
        """aiomqtt leaves the socket in the event loop after a refusal or a failed read."""
        self._paho._sock_close()
        lost = self._client._disconnected
        if lost.done() and not lost.cancelled():
            lost.exception()


def _reason(code: int, properties: Properties) -> Reason:
    words = [getattr(properties, name, "") for name in ("ReasonString", "ServerReference")]
    return Reason(code, " ".join(filter(None, words)))
