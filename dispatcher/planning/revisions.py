"""Writes a draft up as a plan, with its reasons, and has it checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dispatcher.planning import following_up
from dispatcher.planning.baseline import Baseline, baseline_of
from dispatcher.planning.solving import Draft, TroubleError
from infrastructure.plan import Change, Plan
from infrastructure.plan.checking import PlanChecker
from infrastructure.traffic import RunKey
from infrastructure.translation.costs import extra_cost
from infrastructure.translation.reasons import notices
from infrastructure.translation.reasons.actions import Actions
from infrastructure.translation.reasons.changes import Comparison
from infrastructure.translation.reasons.origins import Origins
from infrastructure.translation.reasons.recall import Recall
from infrastructure.translation.reasons.tracks import Obstacles
from infrastructure.translation.rules.standstill import Standstills
from infrastructure.translation.solution import Solution
from infrastructure.translation.timetables import Timetables
from infrastructure.translation.trains.path import Path
from infrastructure.translation.translation import Previous
from models.engine.problem import NEVER

RECENT_CHANGES = 30
RECENT_SECONDS = 1800
FAULTS_SHOWN = 3


@dataclass(frozen=True)
class Revision:
    """A plan and what lies behind it. One that was read from a file has no draft."""

    plan: Plan | None = None
    paths: Mapping[RunKey, Path] = field(default_factory=dict)
    draft: Draft | None = None
    timetables: Timetables | None = None
    baseline: Baseline | None = None
    recall: Recall | None = None

    @property
    def solution(self) -> Solution | None:
        return self.draft.solution if self.draft else None

    @property
    def previous(self) -> Previous:
        return Previous(self.draft.translation if self.draft else None, self.paths)

    def changes_to(self, solution: Solution, obstacles: Obstacles) -> tuple[Change, ...]:
        horizon = self.plan.horizon if self.plan and self.paths else None
        return tuple(Comparison(solution, obstacles, self.paths, horizon or NEVER).changes())


def obstacles_in(timetables: Timetables) -> Obstacles:
    trains = {RunKey(train.train, train.date): train for train in timetables.all}
    return Obstacles(timetables.solution, Origins(timetables.solution, trains))


def next_revision(
    last: Revision, draft: Draft, strategy: str, checker: PlanChecker, explains: bool, hurry: bool
) -> Revision:
    solution, translation = draft.solution, draft.translation
    situation = translation.situation
    timetables = Timetables(solution, last.timetables)
    obstacles, held = obstacles_in(timetables), tuple(timetables.held())
    changes = last.changes_to(solution, obstacles) if explains else ()
    actions, closed = (last.plan.actions, last.plan.closed_actions) if last.plan else ((), ())
    recall = None
    if explains:
        finder = Actions(solution, obstacles, last.recall)
        found, recall = finder.soonest_first(held), finder.recall
        actions = following_up.standing(found, last.plan, situation)
        closed = following_up.closed(actions, last.plan, solution)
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
        horizon=translation.traffic.until,
        strategy=strategy,
        changes=changes,
        recent_changes=tuple(recent[:RECENT_CHANGES]),
        held=held,
        deadlocked=translation.rule(Standstills).names(),
        alarms=(*notices.alarms(translation, draft.given_up), *timetables.alarms),
        restrictions=tuple(notices.restrictions(situation)),
        locks=tuple(notices.locks(situation)),
        cancelled=tuple(notices.cancellations(situation)),
        ended_early=tuple(notices.early_ends(situation)),
        kept_order=baseline.kept_order if baseline else None,
        first_come=baseline.first_come if baseline else None,
        cost=round(solution.objective + extra_cost(solution)),
        actions=actions,
        closed_actions=closed,
    )
    if faults := checker.faults_by_train(plan, situation):
        text = "; ".join(fault.text for fault in faults[:FAULTS_SHOWN])
        raise TroubleError(f"the plan failed its check: {text}", (f.trains[0] for f in faults))
    return Revision(plan, solution.by_train, draft, timetables, baseline, recall)
