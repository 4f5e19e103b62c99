"""Gives every core its events, its place in the journal, its re-plans and its metrics."""

import asyncio
import time
from typing import TYPE_CHECKING, Any

import orjson
import structlog

from dispatcher.service.bulletin import Bulletin
from dispatcher.service.metrics import Metrics
from dispatcher.service.solving.errands import ErrandError, Errands
from dispatcher.service.store import Store
from events.journal import Entry, Journal
from events.mqtt.backoff import pauses
from events.topics import core_stream
from infrastructure.plan import Plan, parse_plan
from models.cores.names import loose
from models.errors import InputError

if TYPE_CHECKING:
    from dispatcher.cores.live import LiveCore

log = structlog.get_logger()

MAX_CORE_EVENT_BYTES = 4 << 20
_MAX_ID = 200
_REPLAN = "dispatcher.cores.live:replan"
_FOLLOW_PAUSE = 0.25


def load_live_core(name: str) -> "LiveCore":
    """Slow the first time, as it imports the core."""
    from dispatcher.cores.live import LiveCore

    return LiveCore(name)


class CoreStream:
    def __init__(
        self, live: "LiveCore", store: Store, errands: Errands, bulletin: Bulletin, metrics: Metrics
    ) -> None:
        self.core = live.core.name
        self.name = core_stream(self.core)
        self._live = live
        self._store, self._errands = store, errands
        self._bulletin, self._metrics = bulletin, metrics
        self._has_applied = False
        self._is_due = asyncio.Event()

    async def recover(self) -> None:
        """Call it with the store's turn."""
        name = self.name
        snapshot = await self._store.do(lambda journal: journal.snapshot(name))
        if snapshot is None:
            empty = self.snapshot()
            await self._store.do(lambda journal: journal.save_snapshot(name, empty))
            return
        self._live.restore(snapshot.data)
        since = await self._store.do(lambda j: list(j.accepted(name, snapshot.position)))
        for entry in since:
            try:
                self._live.apply(entry.payload, stored=True)
            except Exception as error:
                log.warning("a stored event no longer applies", id=entry.id, reason=str(error))
        plan = await self._store.do(lambda journal: journal.record(name))
        if plan:
            self._bulletin.publish_core(self.core, plan)
        is_current = plan and orjson.loads(plan)["events_applied"] == self._live.events_applied
        # A train may have moved a tied job just before the service stopped.
        if not is_current or self._live.has_ties:
            self._is_due.set()

    def read(self, payload: bytes) -> tuple[str, None]:
        if len(payload) > MAX_CORE_EVENT_BYTES:
            raise InputError(
                f"the message has {len(payload)} bytes; the limit is {MAX_CORE_EVENT_BYTES}"
            )
        try:
            fields = orjson.loads(payload)
        except orjson.JSONDecodeError as error:
            raise InputError(f"the message is not JSON in UTF-8: {error}") from None
        event_id = fields.get("id") if isinstance(fields, dict) else None
        if not isinstance(event_id, str | int) or not 0 < len(str(event_id)) <= _MAX_ID:
            raise InputError(f'an event is a JSON object with an "id" of 1 to {_MAX_ID} characters')
        return str(event_id), None

    def needs_vetting(self, event: Any) -> bool:
        return False

    async def vet(self, event: Any, entry: Entry) -> None:
        """A core's own `apply` makes every check."""

    def apply(self, event: Any, entry: Entry) -> bool:
        self._live.apply(entry.payload)
        self._has_applied = True
        return True

    def commit(self) -> None:
        if self._has_applied:
            self._has_applied = False
            self._is_due.set()

    def count(self, event: Any, outcome: str) -> None:
        self._metrics.core_events.labels(self.core, outcome).inc()

    def snapshot(self) -> bytes:
        return self._live.snapshot()

    async def keep_planning(self) -> None:
        """One re-plan at a time, so that a burst of events makes one."""
        waits = pauses(first=1, longest=300)
        while True:
            try:
                await self._replan()
                waits = pauses(first=1, longest=300)
            except (InputError, ErrandError) as error:
                self._metrics.core_plans.labels(self.core, "failed").inc()
                log.error("a core keeps its last plan", core=self.core, cause=str(error))
                try:
                    await asyncio.wait_for(self._is_due.wait(), next(waits))
                except TimeoutError:
                    self._is_due.set()

    async def keep_following_trains(self) -> None:
        with self._bulletin.watching() as changed:
            while True:
                await changed.wait()
                changed.clear()
                async with self._store.turn:
                    if self._follow_trains():
                        self._is_due.set()
                await asyncio.sleep(_FOLLOW_PAUSE)

    async def _replan(self) -> None:
        await self._is_due.wait()
        async with self._store.turn:
            self._is_due.clear()
            self._follow_trains()
            if self._live.problem is None:
                return
            asked = self.snapshot()
        began = time.monotonic()
        plan = await self._errands.run(_REPLAN, self.core, asked, kind=self.core)
        self._metrics.core_time.labels(self.core).observe(time.monotonic() - began)
        async with self._store.turn:
            self._live.adopt(plan)
            adopted = self.snapshot()

            def save(journal: Journal) -> None:
                # In this order, a crash between the two cannot use a revision twice.
                journal.save_snapshot(self.name, adopted)
                journal.save_records({self.name: plan})

            await self._store.do(save)
        self._bulletin.publish_core(self.core, plan)
        self._metrics.core_plans.labels(self.core, "published").inc()
        self._metrics.core_objective.labels(self.core).set(orjson.loads(plan)["objective"])

    def _follow_trains(self) -> bool:
        if not self._live.has_ties or self._bulletin.plan is None:
            return False
        try:
            return self._live.follow_trains(self._tied_trains(self._bulletin.plan))
        except Exception:
            log.exception("a core cannot follow its trains", core=self.core)
            return False

    def _tied_trains(self, document: bytes) -> Plan:
        """Reading the other trains would hold up the event loop for nothing."""
        from dispatcher.cores.ties import waiting_jobs

        tied = {loose(job.tie.train) for job in waiting_jobs(self._live.problem)}
        plan = orjson.loads(document)
        plan["trains"] = [train for train in plan["trains"] if loose(train["train"]) in tied]
        return parse_plan(orjson.dumps(plan))
