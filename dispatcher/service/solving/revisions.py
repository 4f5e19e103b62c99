"""Turns a plan into what the service publishes."""

from dataclasses import asdict
from datetime import date
from functools import lru_cache
from itertools import groupby
from math import nan
from operator import attrgetter

from dispatcher.service.plan_pieces import PlanPieces, TrainKey
from dispatcher.service.solving.messages import Figures, Revision
from dispatcher.tracking.alarms import SILENT_FEED
from infrastructure.plan import Expected, Plan, train_json
from infrastructure.plan.files import FIELDS, expected_json, fields_json
from infrastructure.plan.times import iso

PUNCTUAL_SECONDS = 180
_PLAIN_FIELDS = [name for name in FIELDS if name not in ("expected", "trains")]
_day = lru_cache(maxsize=16)(date.isoformat)


class RevisionWriter:
    """Give it the plans in the order in which they are sent. It writes only what has changed."""

    def __init__(self) -> None:
        self._plan: Plan | None = None
        self._pieces = PlanPieces()
        self._expected: dict[TrainKey, list[Expected]] = {}

    def revision_of(self, plan: Plan) -> Revision:
        last, old, known, zone = self._plan, self._pieces, self._expected, plan.timezone
        changed = [n for n in _PLAIN_FIELDS if not last or getattr(plan, n) != getattr(last, n)]
        expected: dict[TrainKey, list[Expected]] = {}
        for (day, train), items in groupby(plan.expected, attrgetter("date", "train")):
            expected.setdefault((_day(day), train), []).extend(items)
        pieces = PlanPieces(
            {**old.fields, **fields_json(plan, changed)},
            {
                key: old.expected[key] if new == known.get(key) else expected_json(new, zone)
                for key, new in expected.items()
            },
            {(_day(train.date), train.train): train_json(train, zone) for train in plan.trains},
        )
        stamp = {"revision": plan.revision, "time": iso(plan.now, zone)}
        changes = [asdict(change) | stamp for change in plan.changes]
        news, figures = pieces.since(old), _figures(plan)
        self._plan, self._pieces, self._expected = plan, pieces, expected
        return Revision(plan.revision, plan.events_applied, news, changes, figures)


def _figures(plan: Plan) -> Figures:
    punctual = sum(train.delay <= PUNCTUAL_SECONDS for train in plan.trains)
    kept = plan.kept_order
    return Figures(
        objective=plan.objective,
        punctuality=punctual / len(plan.trains) if plan.trains else 1.0,
        avoided=nan if plan.first_come is None else plan.first_come - plan.objective,
        conflicts=len(kept.conflicts) if kept else 0,
        held=len(plan.held),
        deadlocked=len(plan.deadlocked),
        silent=sum(train.stale for train in plan.trains),
        feed_gap=any(alarm.kind == SILENT_FEED for alarm in plan.alarms),
        alarms=len(plan.alarms),
    )
