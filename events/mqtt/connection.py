"""One connection to a broker. Every use of aiomqtt's private parts is in this file."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Any, Self, TypeVar

import aiomqtt
from paho.mqtt.client import MQTTMessage

Result = TypeVar("Result")


class HandshakeError(aiomqtt.MqttError):
    """The broker was reached, but refused the session, hung up or kept silent."""


class Connection:
    """Adds to aiomqtt what a lossless service needs: manual acknowledgement, a pause in reading,
    and calls that fail as soon as the connection does instead of waiting for their time-out."""

    def __init__(self, client: aiomqtt.Client, handshake_seconds: float | None = None) -> None:
        self._handshake_seconds = handshake_seconds or client.timeout
        self._client = client
        self._paho = client._client
        self._is_paused = False

    async def __aenter__(self) -> Self:
        # A broker that turns down a client certificate just hangs up, unnoticed by aiomqtt.
        self._paho.on_disconnect = self._note_disconnection
        usual, self._client.timeout = self._client.timeout, self._handshake_seconds
        unanswered = self._client._connected
        try:
            await self._client.__aenter__()
        except BaseException as error:
            self._drop_socket()
            if isinstance(error, aiomqtt.MqttError) and unanswered.done():
                raise HandshakeError(str(error)) from None
            raise
        self._client.timeout = usual
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            with suppress(aiomqtt.MqttError, OSError):
                await self._client.__aexit__(None, None, None)
        finally:
            self._drop_socket()

    def receive_with(self, receive: Callable[[MQTTMessage], None]) -> None:
        """Hand over each message unacknowledged. aiomqtt would acknowledge it before it is read.

        Call this before connecting, as a persistent session delivers at once.
        """
        self._paho.manual_ack_set(True)
        self._paho.on_message = lambda _client, _data, message: receive(message)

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

    async def subscribe(self, filters: Iterable[str]) -> None:
        wanted = list(filters)
        granted = await self._while_connected(self._client.subscribe([(f, 1) for f in wanted]))
        for topic, code in zip(wanted, granted, strict=True):
            if getattr(code, "value", code) != 1:
                raise aiomqtt.MqttError(f"the broker does not grant QoS 1 on {topic}: {code}")

    async def publish(self, messages: Iterable[tuple[str, bytes, bool]]) -> None:
        """Send each (topic, payload, retain) in order, and wait until the broker has them all."""
        sending = [self._client.publish(t, payload, 1, retain) for t, payload, retain in messages]
        results = await self._while_connected(asyncio.gather(*sending, return_exceptions=True))
        for result in results:
            if isinstance(result, BaseException):
                raise result

    async def wait_for(self, event: asyncio.Event) -> None:
        await self._while_connected(event.wait())

    async def _while_connected(self, work: Awaitable[Result]) -> Result:
        task = asyncio.ensure_future(work)
        lost = self._client._disconnected
        either: list[asyncio.Future[Any]] = [task, lost]
        try:
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if task.done():
                return task.result()
            raise aiomqtt.MqttError(f"the connection was lost: {lost.exception()}")
        finally:
            task.cancel()
            task.add_done_callback(lambda done: done.cancelled() or done.exception())

    def _note_disconnection(self, *arguments: Any) -> None:
        if self._client._connected.done():
            self._client._on_disconnect(*arguments)
        else:
            self._client._connected.set_exception(
                aiomqtt.MqttError("the broker hung up; does it want TLS, or a client certificate?")
            )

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
