"""Turns a plan into what the service publishes."""

from dataclasses import asdict

from dispatcher.service.solving.messages import Figures, Revision, TrainKey
from dispatcher.tracking.alarms import SILENT_FEED
from infrastructure.plan import Plan, plan_json, train_json
from infrastructure.plan.times import iso

PUNCTUAL_SECONDS = 180


def revision_of(plan: Plan) -> Revision:
    document = plan_json(plan)
    spans: dict[TrainKey, tuple[int, int]] = {}
    sizes = [len(train_json(train, plan.timezone)) for train in plan.trains]
    # The document ends with the trains, each followed by a comma or the bracket, and a brace.
    start = len(document) - sum(sizes) - len(sizes) - 1
    for train, size in zip(plan.trains, sizes, strict=True):
        spans[train.date.isoformat(), train.train] = start, start + size
        start += size + 1
    stamp = {"revision": plan.revision, "time": iso(plan.now, plan.timezone)}
    changes = [asdict(change) | stamp for change in plan.changes]
    return Revision(plan.revision, plan.events_applied, document, spans, changes, _figures(plan))


def _figures(plan: Plan) -> Figures:
    punctual = sum(train.delay <= PUNCTUAL_SECONDS for train in plan.trains)
    kept = plan.kept_order
    return Figures(
        objective=plan.objective,
        punctuality=punctual / len(plan.trains) if plan.trains else 1.0,
        avoided=kept.objective - plan.objective if kept and kept.objective is not None else 0,
        conflicts=len(kept.conflicts) if kept else 0,
        held=len(plan.held),
        deadlocked=len(plan.deadlocked),
        silent=sum(train.stale for train in plan.trains),
        feed_gap=any(alarm.kind == SILENT_FEED for alarm in plan.alarms),
        alarms=len(plan.alarms),
    )
