"""Writes a draft up as a plan, with its reasons, and has it checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dispatcher.planning.baseline import Baseline, baseline_of
from dispatcher.planning.solving import Draft, PlanningError
from infrastructure.plan import Change, Plan
from infrastructure.plan.checking import PlanChecker
from infrastructure.traffic import RunKey
from infrastructure.translation.reasons import notices
from infrastructure.translation.reasons.changes import Comparison
from infrastructure.translation.solution import Solution
from infrastructure.translation.timetables import Timetables
from infrastructure.translation.trains.path import Path
from infrastructure.translation.translation import Past
from models.engine.problem import NEVER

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
    baseline: Baseline | None = None

    @property
    def solution(self) -> Solution | None:
        return self.draft.solution if self.draft else None

    @property
    def past(self) -> Past:
        return Past(self.draft.translation if self.draft else None, self.paths)

    def changes_to(self, solution: Solution) -> tuple[Change, ...]:
        horizon = self.plan.horizon if self.plan and self.paths else None
        return tuple(Comparison(solution, self.paths, horizon or NEVER).changes())


def next_edition(
    last: Edition, draft: Draft, strategy: str, checker: PlanChecker, explains: bool, hurry: bool
) -> Edition:
    solution, translation = draft.solution, draft.translation
    situation = translation.situation
    timetables = Timetables(solution, last.timetables)
    changes = last.changes_to(solution) if explains else ()
    older = last.plan.recent_changes if last.plan else ()
    recent = [*changes, *(c for c in older if (c.time or 0) > situation.now - RECENT_SECONDS)]
    objective = round(solution.objective)
    baseline = last.baseline if explains else None
    if explains and not (baseline and baseline.still_serves(situation, objective)):
        baseline = None if hurry else baseline_of(solution, objective, baseline)
    plan = Plan(
        area=situation.area.name,
        revision=last.plan.revision + 1 if last.plan else 1,
        now=situation.now,
        events_applied=situation.events_applied,
        objective=objective,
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
        cancelled=tuple(notices.cancellations(situation)),
        ended_early=tuple(notices.early_ends(situation)),
        kept_order=baseline.kept_order if baseline else None,
    )
    if faults := checker.faults(plan, situation):
        raise PlanningError(f"the plan failed its check: {'; '.join(faults[:FAULTS_SHOWN])}")
    return Edition(plan, solution.by_train, draft, timetables, baseline)
