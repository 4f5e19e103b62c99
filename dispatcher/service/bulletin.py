"""The published plan: stored first, then sent to the broker and to whoever is watching."""

import asyncio
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import orjson
import structlog

from dispatcher.service.action_counts import ActionCounts
from dispatcher.service.metrics import Metrics
from dispatcher.service.notices import Bound, actions_json
from dispatcher.service.plan_delta import Deltas
from dispatcher.service.plan_pieces import (
    PlanPieces,
    TrainKey,
    records_for,
    stored_pieces,
    stored_whole,
)
from dispatcher.service.plan_topics import PlanTopics
from dispatcher.service.solving.messages import Revision
from dispatcher.service.store import Store
from events.mqtt.outbox import Outbox
from events.topics import Topics
from infrastructure.plan.model import Alarm

log = structlog.get_logger()

_CHANGES_KEPT = 200
_CLEARED_KEPT = 1000
_MOST_UNANSWERED = 100_000


class Bulletin:
    def __init__(self, topics: Topics, outbox: Outbox, store: Store, metrics: Metrics) -> None:
        self._journalled = stored_pieces(store.journal)
        self.pieces = self._journalled or stored_whole(store.journal)
        self.stored: bytes | None = self.pieces.document() if self.pieces else None
        """The last good plan, as the planner made it."""
        self.plan: bytes | None = None
        """The same as it is published, which may be marked stale, or carry our own alarms."""
        self.deltas: Deltas | None = None
        """Those that lead to the published plan."""
        self.actions: bytes | None = None
        self.action_counts = ActionCounts(
            metrics, orjson.loads(actions_json(self.pieces.fields if self.pieces else {}))
        )
        self.revision: int | None = None
        self.published: float | None = None
        self.trains: Mapping[TrainKey, bytes] = {}
        self.changes: deque[dict[str, Any]] = deque(maxlen=_CHANGES_KEPT)
        self.bound: Bound | None = None
        self.cores: dict[str, bytes] = {}
        self.plan_topics = PlanTopics(topics, outbox)
        self._topics, self._outbox, self._store, self._metrics = topics, outbox, store, metrics
        self._stale_cause: str | None = None
        self._alarms: list[Alarm] = []
        self._watchers: set[asyncio.Event] = set()
        self._unanswered: deque[tuple[int, float]] = deque(maxlen=_MOST_UNANSWERED)
        self._gone: dict[TrainKey, None] = {}
        self._recover()

    @contextmanager
    def watching(self) -> Iterator[asyncio.Event]:
        """An event that is set whenever something here changes."""
        changed = asyncio.Event()
        self._watchers.add(changed)
        try:
            yield changed
        finally:
            self._watchers.discard(changed)

    def wake_watchers(self) -> None:
        for changed in self._watchers:
            changed.set()

    @property
    def is_stale(self) -> bool:
        return self._stale_cause is not None

    @property
    def is_behind(self) -> bool:
        return bool(self._unanswered)

    def expect(self, events_applied: int, received: float) -> None:
        """Note an accepted event, to time the answer to it."""
        self._unanswered.append((events_applied, received))

    async def publish(self, revision: Revision) -> None:
        pieces = revision.pieces.after(self.pieces or PlanPieces())
        trains = pieces.trains
        finished = [key for key in self.trains if key not in trains]
        # A crash may come before the broker hears that these have gone, so they are stored too.
        gone = [key for key in (*self._gone, *finished) if key not in trains][-_CLEARED_KEPT:]
        records = records_for(pieces, self._journalled)
        if gone != list(self._gone):
            records["finished"] = orjson.dumps(gone)
        await self._store.do(lambda journal: journal.save_records(records))

        self.pieces = self._journalled = pieces
        self.stored, self._stale_cause = pieces.document(), None
        self._send(trains)
        self.plan_topics.clear_trains(finished)
        self.revision, self.trains, self._gone = revision.number, trains, dict.fromkeys(gone)
        self.published = time.monotonic()
        self.changes.extend(revision.changes)
        self.wake_watchers()
        self._account(revision)

    def mark_stale(self, cause: str) -> None:
        """Let the last good plan stand, under its own revision, with a warning on it."""
        if self.stored is not None and cause != self._stale_cause:
            self._stale_cause = cause
            self._publish_again()

    def mark_fresh(self) -> None:
        """Take the warning off again, unless a newer plan is on its way."""
        if self.is_stale and self.published and not self.is_behind:
            self._stale_cause = None
            self._publish_again()

    def show_alarms(self, alarms: list[Alarm]) -> None:
        """The service's own, which every plan carries beside the planner's until they change."""
        if alarms != self._alarms:
            self._alarms = alarms
            if self.plan is not None:
                self._publish_again()

    def publish_bound(self, bound: Bound) -> None:
        self.bound = bound
        self._outbox.retain(self._topics.verification, bound.encode())
        self._metrics.gap.set(bound.gap)
        self._metrics.bound.set(bound.bound)
        self._metrics.verifications.labels("optimal" if bound.optimal else "bounded").inc()
        self.wake_watchers()

    def publish_core(self, name: str, plan: bytes) -> None:
        self.cores[name] = plan
        self._outbox.retain(self._topics.core_plan(name), plan)
        self.wake_watchers()

    def _publish_again(self) -> None:
        self._send(None)
        self.wake_watchers()

    def _send(self, trains: Mapping[TrainKey, bytes] | None) -> None:
        assert self.pieces is not None and self.stored is not None
        pieces = self._with_warnings(self.pieces)
        self.plan = self.stored if pieces is self.pieces else pieces.document()
        self.deltas = Deltas(pieces)
        if (actions := actions_json(pieces.fields)) != self.actions:
            self.actions = actions
            self.action_counts.note_plan(orjson.loads(actions))
        self.plan_topics.send_changes(self.deltas, actions)
        self.plan_topics.send(self.plan, trains)

    def _with_warnings(self, pieces: PlanPieces) -> PlanPieces:
        stale = [] if self._stale_cause is None else [Alarm("stale_plan", self._stale_cause)]
        if not (stale or self._alarms):
            return pieces
        fields = pieces.fields
        alarms = [*stale, *self._alarms, *orjson.loads(fields.get("alarms", b"[]"))]
        warnings = {"stale": orjson.dumps(bool(stale)), "alarms": orjson.dumps(alarms)}
        return pieces._replace(fields={**fields, **warnings})

    def _recover(self) -> None:
        """The stored plan is not sent again, as it may lack events. The planner's next one is."""
        if self.pieces is not None:
            self.revision, self.trains = int(self.pieces.fields["revision"]), self.pieces.trains
        for date, train in orjson.loads(self._store.journal.record("finished") or b"[]"):
            self._gone[date, train] = None
        self.plan_topics.clear_trains(self._gone)

    def _account(self, revision: Revision) -> None:
        metrics, figures = self._metrics, revision.figures
        now = time.time()
        while self._unanswered and self._unanswered[0][0] <= revision.events_applied:
            metrics.latency.observe(max(0, now - self._unanswered.popleft()[1]))
        metrics.plans.inc()
        metrics.revision.set(revision.number)
        metrics.trains.set(len(revision.pieces.trains))
        # Each figure has the gauge of the same name.
        for name, value in vars(figures).items():
            getattr(metrics, name).set(value)
        for change in revision.changes:
            metrics.decisions.labels(change["kind"]).inc()
        (log.info if revision.changes else log.debug)(
            "plan published",
            revision=revision.number,
            events=revision.events_applied,
            objective=figures.objective,
            changes=[change["text"] for change in revision.changes[:5]],
        )
