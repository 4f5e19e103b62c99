"""What the service has to tell the broker, and which of it the broker refuses."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import Callable
from itertools import islice, takewhile
from typing import NamedTuple

import aiomqtt

from events.mqtt.connection import Connection, Limits
from events.mqtt.reasons import FIRST_FAILURE, HangUpError, Reason

_MOST_NOTICES = 10_000
_MOST_CLEARED = 1000
_SEND_WINDOW = 200
_RETRY_SECONDS = 5
# MQTT 3.1.1 has no way to refuse a message but to hang up. Once can be chance; three times is not.
_HANG_UPS_TO_BAR = 3
_BAR_SECONDS = 300
_HUNG_UP = Reason(FIRST_FAILURE, "it hangs up at the message, which may be too large")


class _Message(NamedTuple):
    topic: str
    payload: bytes
    retain: bool


class _Bar(NamedTuple):
    least_bytes: int
    until: float


class Outbox:
    """`status` is the topic that vouches for the others, and so waits for the answers to them."""

    def __init__(self, status: str, on_change: Callable[[], None]) -> None:
        self.refusals: dict[str, Reason] = {}
        """By topic, for as long as the latest message on it is refused."""
        self.has_news = asyncio.Event()
        self._status, self._on_change = status, on_change
        self._retained: dict[str, bytes] = {}
        self._cleared: dict[str, None] = {}
        self._unsent: dict[str, None] = {}
        self._notices: deque[_Message] = deque(maxlen=_MOST_NOTICES)
        self._refused_notices: dict[str, _Message] = {}
        self._retry_at = 0.0
        self._limits = Limits()
        self._guessed_room = Limits.packet_bytes
        self._withdrawn: set[str] = set()
        self._hang_ups: Counter[str] = Counter()
        self._bars: dict[str, _Bar] = {}

    def __bool__(self) -> bool:
        return bool(self._unsent or self._notices)

    def retain(self, topic: str, payload: bytes) -> None:
        """Set a topic's retained value; empty clears it. A slow broker gets only the latest."""
        if self._retained.get(topic) == payload:
            return
        self._retained[topic] = payload
        self._unsent[topic] = None
        if payload:
            self._cleared.pop(topic, None)
        else:
            self._cleared[topic] = None
        self.has_news.set()

    def retain_last(self, topic: str, payload: bytes) -> None:
        """The same, but after all else that waits."""
        self._unsent.pop(topic, None)
        self._retained.pop(topic, None)
        self.retain(topic, payload)

    def notify(self, topic: str, payload: bytes) -> None:
        """Send a message that is not retained. In a long outage the oldest give way."""
        self._notices.append(_Message(topic, payload, False))
        self.has_news.set()

    def value(self, topic: str) -> bytes | None:
        return self._retained.get(topic)

    def is_waiting(self, topic: str) -> bool:
        """Whether a new value would take the place of one that has not been sent."""
        return topic in self._unsent

    def is_too_large(self, topic: str) -> bool:
        reason = self.refusals.get(topic)
        return reason is not None and (reason.is_too_large or reason is _HUNG_UP)

    def room(self, topic: str) -> int:
        """The payload that should fit. If the broker hides its limit, half of what it refused."""
        return min(self._limits.room(topic), self._guessed_room)

    def begin(self, connection: Connection) -> None:
        """The broker may have lost everything, or have gone back to values that were cleared."""
        self._limits = connection.limits
        if not self._bars:
            self._guessed_room = Limits.packet_bytes
        self._withdrawn.clear()
        order = sorted(self._retained, key=lambda t: (t == self._status, t in self._cleared))
        self._unsent = dict.fromkeys(order)

    def tidy(self) -> None:
        """Forget what was cleared long ago, and now and then offer again what was refused."""
        now, before = time.monotonic(), len(self.refusals)
        for topic in list(islice(self._cleared, max(0, len(self._cleared) - _MOST_CLEARED))):
            if topic not in self._unsent:
                del self._cleared[topic], self._retained[topic]
                self.refusals.pop(topic, None)
        if now >= self._retry_at:
            self._retry_at = now + _RETRY_SECONDS
            self._bars = {topic: bar for topic, bar in self._bars.items() if bar.until > now}
            self._unsent |= dict.fromkeys(t for t in self.refusals if t in self._retained)
            self._notices.extend(self._refused_notices.values())
            self._refused_notices.clear()
        if len(self.refusals) != before:
            self._on_change()

    async def send_some(self, connection: Connection) -> None:
        batch = self._next_batch()
        before = dict(self.refusals), self._guessed_room
        try:
            answers = await self._publish(connection, batch)
            withdrawals = [
                _Message(message.topic, b"", True)
                for message, answer in zip(batch, answers, strict=True)
                if self._note(message, answer)
            ]
            await self._publish(connection, withdrawals)
        finally:
            if before != (self.refusals, self._guessed_room):
                self._on_change()

    def _next_batch(self) -> list[_Message]:
        """What was under way at a hang-up goes alone, which shows whether it was the cause."""
        topics = list(islice(self._unsent, _SEND_WINDOW))
        topics = list(takewhile(self._may_share, topics)) or topics[:1]
        for topic in topics:
            del self._unsent[topic]
        batch = [_Message(topic, self._retained[topic], True) for topic in topics]
        if self._notices and not (topics and topics[0] in self._hang_ups):
            is_suspect = self._notices[0].topic in self._hang_ups
            count = int(not batch) if is_suspect else min(_SEND_WINDOW, len(self._notices))
            batch += [self._notices.popleft() for _ in range(count)]
        return batch

    def _may_share(self, topic: str) -> bool:
        return topic != self._status and topic not in self._hang_ups

    async def _publish(self, connection: Connection, batch: list[_Message]) -> list[Reason]:
        barred = [self._is_barred(message) for message in batch]
        allowed = [
            message for message, is_barred in zip(batch, barred, strict=True) if not is_barred
        ]
        try:
            answers = iter(await connection.publish(allowed))
        except aiomqtt.MqttError as error:
            self._notices.extendleft(m for m in reversed(batch) if not m.retain)
            if isinstance(error, HangUpError):
                self._suspect(allowed)
            raise
        return [_HUNG_UP if is_barred else next(answers) for is_barred in barred]

    def _is_barred(self, message: _Message) -> bool:
        bar = self._bars.get(message.topic)
        return bar is not None and len(message.payload) >= bar.least_bytes

    def _suspect(self, batch: list[_Message]) -> None:
        for topic, payload, _ in batch:
            self._hang_ups[topic] = self._hang_ups[topic] + 1 if len(batch) == 1 else 1
            if self._hang_ups[topic] >= _HANG_UPS_TO_BAR:
                half = (len(payload) + 1) // 2
                self._bars[topic] = _Bar(half, time.monotonic() + _BAR_SECONDS)

    def _note(self, message: _Message, answer: Reason) -> bool:
        """Whether to clear the topic, since the broker would go on handing out an older value."""
        topic = message.topic
        if answer is not _HUNG_UP:
            self._hang_ups.pop(topic, None)
        if not answer.is_refusal:
            self.refusals.pop(topic, None)
            self._withdrawn.discard(topic)
            return False
        self.refusals[topic] = answer
        if not message.retain:
            self._refused_notices[topic] = message
        if not (message.payload and self.is_too_large(topic)):
            return False
        if len(message.payload) <= self._limits.room(topic):
            self._guessed_room = min(self._guessed_room, len(message.payload) // 2)
        is_first = topic not in self._withdrawn
        self._withdrawn.add(topic)
        return message.retain and is_first
