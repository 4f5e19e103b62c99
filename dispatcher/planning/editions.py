"""Writes a draft up as a plan, with its reasons, and has it checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dispatcher.planning.solving import Draft, PlanningError, by_rule
from infrastructure.plan import Change, KeptOrder, Plan
from infrastructure.plan.checking import PlanChecker
from infrastructure.traffic import RunKey
from infrastructure.translation.reasons import notices
from infrastructure.translation.reasons.changes import Comparison
from infrastructure.translation.reasons.conflicts import conflicts
from infrastructure.translation.solution import Solution
from infrastructure.translation.timetables import Timetables
from infrastructure.translation.trains.path import TOLERATED_DELAY, Path, weighted_excess
from infrastructure.translation.translation import Past, Translation
from models.engine.dispatching import Rule
from models.engine.problem import NEVER
from models.errors import NoScheduleError

RECENT_CHANGES = 30
RECENT_SECONDS = 1800
FAULTS_SHOWN = 3


@dataclass(frozen=True)
class Edition:
    """A plan and what lies behind it. One that was read from a file has no draft."""

    plan: Plan | None = None
    paths: Mapping[RunKey, Path] = field(default_factory=dict)
    draft: Draft | None = None
    timetables: Timetables | None = None
    undispatched: Solution | None = None
    """In the timetabled order."""

    @property
    def solution(self) -> Solution | None:
        return self.draft.solution if self.draft else None

    @property
    def past(self) -> Past:
        return Past(self.draft.translation if self.draft else None, self.paths)

    def changes_to(self, solution: Solution) -> tuple[Change, ...]:
        horizon = self.plan.horizon if self.plan and self.paths else None
        return tuple(Comparison(solution, self.paths, horizon or NEVER).changes())


def next_edition(last: Edition, draft: Draft, strategy: str, checker: PlanChecker) -> Edition:
    solution, translation = draft.solution, draft.translation
    situation = translation.situation
    timetables = Timetables(solution, last.timetables)
    changes = last.changes_to(solution)
    older = last.plan.recent_changes if last.plan else ()
    recent = [*changes, *(c for c in older if (c.time or 0) > situation.now - RECENT_SECONDS)]
    if last.plan and last.draft and last.draft.translation.situation is situation:
        undispatched, kept_order = last.undispatched, last.plan.kept_order
    else:
        undispatched = _in_timetabled_order(translation, last.undispatched)
        objective = undispatched and _objective_of(undispatched, solution, timetables)
        kept_order = KeptOrder(objective, conflicts(translation))
    plan = Plan(
        area=situation.area.name,
        revision=last.plan.revision + 1 if last.plan else 1,
        now=situation.now,
        events_applied=situation.events_applied,
        objective=round(
            sum(t.weight * max(0, t.delay - TOLERATED_DELAY) for t in timetables.listed)
        ),
        trains=timetables.listed,
        timezone=situation.area.network.timezone,
        horizon=translation.until,
        strategy=strategy,
        changes=changes,
        recent_changes=tuple(recent[:RECENT_CHANGES]),
        held=tuple(timetables.held()),
        deadlocked=notices.deadlocked_trains(translation),
        alarms=tuple(notices.alarms(translation, draft.given_up)),
        restrictions=tuple(notices.restrictions(situation)),
        locks=tuple(notices.locks(situation)),
        kept_order=kept_order,
    )
    if faults := checker.faults(plan, situation):
        raise PlanningError(f"the plan failed its check: {'; '.join(faults[:FAULTS_SHOWN])}")
    return Edition(plan, solution.by_train, draft, timetables, undispatched)


def _in_timetabled_order(translation: Translation, earlier: Solution | None) -> Solution | None:
    if earlier and earlier.translation.poses_same_problem(translation):
        return Solution(translation, translation.jobs, earlier.schedule, earlier)
    try:
        schedule = by_rule(translation, Rule.TIMETABLED_ORDER).schedule
    except NoScheduleError:
        return None
    return Solution(translation, translation.jobs, schedule, earlier)


def _objective_of(undispatched: Solution, solution: Solution, timetables: Timetables) -> int | None:
    """Over the plan's own trains. None if it holds a train for good that the plan gets through."""
    listed = {(train.train, train.date) for train in timetables.listed}
    total, far = 0.0, solution.translation.far
    for position, path in undispatched.paths.items():
        if path.times[-1] >= far > solution.by_train[position.working.key].times[-1]:
            return None
        for span in path.course.spans:
            if span.run.key in listed:
                total += weighted_excess(span, undispatched.delay(position, span))
    return round(total)
