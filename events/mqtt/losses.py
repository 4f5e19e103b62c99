"""Finds out that the broker has lost messages, of which MQTT itself says almost nothing.

The service sends itself numbered probes, which wait in the same queue as its events. A probe that
the broker accepted and never delivers shows that the queue was full, or gone. The latest probe is
also retained, so finding an older one shows that the broker has gone back to an older store.
"""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Literal, Self

import orjson
import structlog
from pydantic import BaseModel, ValidationError

log = structlog.get_logger()

SESSION_LOST = "the broker has lost the service's session"
DROPPED = "the broker has dropped messages for the service, perhaps because its queue was full"
ROLLED_BACK = "the broker has restarted from an older store"

ALARM_SECONDS = 3600
_MOST_AWAITED = 1000


class Loss(BaseModel):
    """Events that the broker accepted between these two instants may never arrive."""

    cause: str
    since: float
    until: float


class SessionRecord(BaseModel):
    """What the service must remember of its session over a restart."""

    format: Literal[1] = 1
    exists: bool = False
    echoes: bool = False
    """Whether probes are known to come back. If they never have, a missing one means nothing."""
    retained: int = 0
    """The number of the latest probe that the broker has promised to retain."""
    whole_until: float = 0
    """Everything that the broker accepted before this instant has arrived, or has an alarm."""
    losses: list[Loss] = []

    @classmethod
    def stored(cls, data: bytes | None) -> Self:
        with suppress(ValidationError):
            return cls.model_validate_json(data or b"{}")
        log.warning("the record of the broker's session cannot be read, and begins afresh")
        return cls()


class LossDetector:
    """A probe's number is the microsecond at which it was made, but always rises."""

    def __init__(self, record: SessionRecord, on_change: Callable[[], None]) -> None:
        self.record = record
        self.found = 0
        self._on_change = on_change
        self._latest = record.retained
        self._heard = 0
        self._awaited: deque[int] = deque()
        self._resumed_after: int | None = None
        self._promised = self._handed_back = 0

    def waited(self) -> float:
        """The seconds for which a probe has been on its way, or 0."""
        return abs(time.time() - self._awaited[0] / 1e6) if self._awaited else 0.0

    def next_probe(self) -> tuple[int, bytes]:
        self._latest = max(self._latest + 1, time.time_ns() // 1000)
        return self._latest, orjson.dumps({"number": self._latest})

    def note_accepted(self, number: int, is_retained: bool) -> None:
        if is_retained:
            self.record.retained = number
        if self.record.echoes and number > self._heard and len(self._awaited) < _MOST_AWAITED:
            self._awaited.append(number)

    def note_no_probes(self) -> None:
        self.record.echoes = False
        self._awaited.clear()

    def note_whole(self) -> None:
        """Without probes, the best sign is a live connection with nothing waiting."""
        self.record.whole_until = time.time()

    def note_connection(self, has_resumed_session: bool) -> None:
        record = self.record
        if not has_resumed_session:
            if record.exists:
                self._raise_alarm(SESSION_LOST, record.whole_until)
            self.note_no_probes()
            record.retained = 0
        if not (record.exists and has_resumed_session):
            self.note_whole()
        record.exists = True
        self._resumed_after, self._promised, self._handed_back = self._latest, record.retained, 0

    def note_probe(self, payload: bytes, is_from_retained: bool) -> None:
        try:
            number = int(orjson.loads(payload)["number"])
        except (ValueError, LookupError, TypeError):
            return
        if is_from_retained:
            self._handed_back = number
        elif self._heard < number <= self._latest:
            self._note_echo(number)

    def forget_old_losses(self) -> None:
        standing = [loss for loss in self.record.losses if loss.until > time.time() - ALARM_SECONDS]
        if standing != self.record.losses:
            self.record.losses = standing
            self._on_change()

    def _note_echo(self, number: int) -> None:
        record = self.record
        if self._awaited and self._awaited[0] < number:
            self._raise_alarm(DROPPED, record.whole_until)
        while self._awaited and self._awaited[0] <= number:
            self._awaited.popleft()
        # The queue may still hold what earlier subscriptions were handed. The last before this
        # connection's first probe is what the broker has now.
        if self._resumed_after is not None and number > self._resumed_after:
            self._resumed_after = None
            if 0 < self._handed_back < self._promised:
                self._raise_alarm(ROLLED_BACK, self._handed_back / 1e6)
        self._heard, record.echoes = number, True
        record.whole_until = max(record.whole_until, number / 1e6)

    def _raise_alarm(self, cause: str, since: float) -> None:
        """A cause that comes again lengthens its alarm."""
        same = [loss.since for loss in self.record.losses if loss.cause == cause]
        others = [loss for loss in self.record.losses if loss.cause != cause]
        loss = Loss(cause=cause, since=min([since, *same]), until=time.time())
        self.record.losses = [*others, loss]
        self.found += 1
        self._on_change()
