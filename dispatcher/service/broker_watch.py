"""Turns what the link finds into faults and alarms, and stores what it must remember."""

import asyncio
from collections.abc import Callable

import structlog

from dispatcher.service.health import Health
from dispatcher.service.metrics import Metrics
from dispatcher.service.store import Store
from events.journal import Journal
from events.mqtt.link import Link
from events.mqtt.losses import Loss, SessionRecord
from events.mqtt.reasons import describe_refusals
from infrastructure.plan.model import Alarm
from infrastructure.plan.times import iso

log = structlog.get_logger()

LOST_EVENTS = "lost_events"
_RECORD = "session"
_SAVE_SECONDS = 0.25


def stored_session(journal: Journal) -> SessionRecord:
    return SessionRecord.stored(journal.record(_RECORD))


class BrokerWatch:
    def __init__(
        self, link: Link, store: Store, health: Health, metrics: Metrics, zone: Callable[[], str]
    ) -> None:
        self.alarms: list[Alarm] = []
        self._link, self._store, self._health, self._zone = link, store, health, zone
        self._metrics = metrics
        self._parts: set[str] = set()
        self._warned_of: set[str] = set()
        self._connections = self._losses = 0
        self._saved = link.detector.record.model_dump_json()

    def look(self) -> None:
        """Call it whenever the link has changed."""
        link, metrics = self._link, self._metrics
        self.alarms = [self._alarm(loss) for loss in link.detector.record.losses]
        metrics.connections.inc(link.connections - self._connections)
        metrics.refused_topics.set(len(link.refusals))
        for topic in link.outbox.refusals.keys() - link.refusals.keys() - self._warned_of:
            self._warned_of.add(topic)
            cause = describe_refusals({topic: link.outbox.refusals[topic]})
            log.warning("subscribers will have to read the whole plan", cause=cause)
        metrics.lost_events.set(bool(self.alarms))
        if link.detector.found > self._losses:
            log.error("alarm", kind=LOST_EVENTS, text=self.alarms[-1].text)
        self._connections, self._losses = link.connections, link.detector.found
        faults = link.faults
        self._parts |= set(faults)
        for part in sorted(self._parts):
            self._health.report(part, faults.get(part))

    async def keep_saving(self) -> None:
        while True:
            await asyncio.sleep(_SAVE_SECONDS)
            await self.save()

    async def save(self) -> None:
        if (record := self._link.detector.record.model_dump_json()) != self._saved:
            await self._store.do(lambda journal: journal.save_records({_RECORD: record.encode()}))
            self._saved = record

    def _alarm(self, loss: Loss) -> Alarm:
        since, until = (iso(int(at), self._zone()) for at in (loss.since, loss.until))
        return Alarm(
            LOST_EVENTS,
            f"Events sent between {since} and {until} may be missing: {loss.cause}. "
            "Have their senders send them again",
        )
