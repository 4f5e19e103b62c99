"""Takes each message exactly once: read, drop repeats, apply, commit, and only then acknowledge.

An event is applied before its commit, so that one transaction records it with its verdict. Nobody
sees the effect until the commit has succeeded.
"""

import asyncio
import datetime as dt
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import orjson
import structlog

from dispatcher.service.metrics import UNKNOWN, Metrics
from dispatcher.service.notices import Outcome, Rejection
from dispatcher.service.store import Store
from dispatcher.service.streams.stream import Stream
from events.journal import Entry, Suspects
from events.schemas import MAX_EVENT_BYTES
from models.errors import InputError

log = structlog.get_logger()

_QUOTED_BYTES = 2000
_LONGEST_REASON = 2000


class Message(NamedTuple):
    stream: str
    topic: str
    payload: bytes
    received: float


@dataclass(slots=True)
class _Case:
    """A message on its way through. It is open until it has an outcome."""

    message: Message
    stream: Stream | None = None
    entry: Entry | None = None
    event: Any = None
    outcome: Outcome | None = None

    def refuse(self, error: Exception) -> str:
        reason = str(error)
        if not isinstance(error, InputError):
            log.error("a message raised an error", topic=self.message.topic, exc_info=error)
            reason = f"the message could not be handled ({type(error).__name__}: {error})"
        reason = reason[:_LONGEST_REASON].encode(errors="replace").decode()
        event_id = self.entry.id if self.entry else _legible_id(self.message.payload)
        self.outcome = Outcome(id=event_id, outcome="rejected", reason=reason)
        return reason


class Intake:
    """`open_stream` gives a stream by name, or raises InputError."""

    def __init__(
        self,
        store: Store,
        suspects: Suspects,
        metrics: Metrics,
        open_stream: Callable[[str], Awaitable[Stream]],
        reject: Callable[[Rejection], None],
    ) -> None:
        self.journalled = 0
        self._store, self._suspects, self._metrics = store, suspects, metrics
        self._open_stream, self._reject = open_stream, reject
        self._uncommitted: list[Entry] = []
        self._touched: dict[str, Stream] = {}

    async def take(self, messages: Sequence[Message]) -> list[Outcome]:
        """On return the messages are durable, and may be acknowledged."""
        # Once begun, a batch must reach the journal even if its sender hangs up.
        return await asyncio.shield(self._take([_Case(message) for message in messages]))

    async def _take(self, cases: list[_Case]) -> list[Outcome]:
        async with self._store.turn:
            for case in cases:
                await self._read(case)
            keys = {(case.entry.stream, case.entry.id) for case in cases if case.entry}
            earlier: defaultdict[tuple[str, str], list[Entry]] = defaultdict(list)
            for entry in await self._store.do(lambda journal: journal.find(keys)):
                earlier[entry.stream, entry.id].append(entry)
            for case in cases:
                if case.entry:
                    await self._decide(case, earlier[case.entry.stream, case.entry.id])
            await self._commit()
        return [self._announce(case) for case in cases]

    async def _read(self, case: _Case) -> None:
        message = case.message
        try:
            case.stream = await self._open_stream(message.stream)
            if self._suspects.is_convicted(message.payload):
                raise InputError("the service stopped three times while it handled this message")
            with self._suspects.handling(message.payload):
                event_id, case.event = case.stream.read(message.payload)
            case.entry = Entry(case.stream.name, event_id, message.received, message.payload)
        except Exception as error:
            case.refuse(error)

    async def _decide(self, case: _Case, earlier: list[Entry]) -> None:
        stream, entry = case.stream, case.entry
        assert stream and entry
        if any(before.refusal is None for before in earlier):
            case.outcome = Outcome(id=entry.id, outcome="repeated")
            return
        # Judged afresh, a message delivered again after a crash could get another verdict than in
        # a quiet run. A corrected message may use the id again.
        if same := next((before for before in earlier if before.payload == entry.payload), None):
            case.refuse(InputError(f"{same.refusal} (as before; a new attempt needs a new id)"))
            return
        if needs_vetting := stream.needs_vetting(case.event):
            await self._commit()
        try:
            if needs_vetting:
                await stream.vet(case.event, entry)
            with self._suspects.handling(entry.payload):
                is_new = stream.apply(case.event, entry)
        except Exception as error:
            entry = replace(entry, refusal=case.refuse(error))
        else:
            case.outcome = Outcome(id=entry.id, outcome="accepted" if is_new else "repeated")
            if not is_new:
                return
            self._touched[stream.name] = stream
        earlier.append(entry)
        self._uncommitted.append(entry)

    async def _commit(self) -> None:
        if entries := self._uncommitted:
            began = time.monotonic()
            await self._store.do(lambda journal: journal.append(entries))
            self._metrics.commit_time.observe(time.monotonic() - began)
            self.journalled += len(entries)
            self._uncommitted = []
        while self._touched:
            self._touched.popitem()[1].commit()

    def _announce(self, case: _Case) -> Outcome:
        outcome, message = case.outcome, case.message
        assert outcome
        if case.stream:
            case.stream.count(case.event, outcome.outcome)
        else:
            self._metrics.core_events.labels(UNKNOWN, outcome.outcome).inc()
        if outcome.reason is not None:
            topic = message.topic[:_QUOTED_BYTES]
            log.warning("event rejected", id=outcome.id, topic=topic, reason=outcome.reason)
            self._reject(
                Rejection(
                    reason=outcome.reason,
                    id=outcome.id,
                    topic=topic,
                    message=message.payload[:_QUOTED_BYTES].decode(errors="replace"),
                    time=dt.datetime.fromtimestamp(int(message.received), dt.UTC),
                )
            )
        return outcome


def _legible_id(payload: bytes) -> str | None:
    """The id of an invalid event, by which its sender can recognise the refusal."""
    with suppress(orjson.JSONDecodeError, KeyError, TypeError):
        if len(payload) <= MAX_EVENT_BYTES:
            found = orjson.loads(payload)["id"]
            return str(found)[:200] if isinstance(found, str | int) else None
    return None
