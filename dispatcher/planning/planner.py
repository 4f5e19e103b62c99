"""Makes each situation's plans. It reads no clock, and is used from one thread at a time."""

import threading
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Self

from dispatcher.planning.advising import advice_after, advice_in
from dispatcher.planning.focus import moved_jobs
from dispatcher.planning.model import Model
from dispatcher.planning.pricing import priced
from dispatcher.planning.refusals import reason_against
from dispatcher.planning.revisions import Revision, next_revision, obstacles_in
from dispatcher.planning.settings import SEARCH, Settings
from dispatcher.planning.solving import (
    Draft,
    Drafter,
    PlanningError,
    TroubleError,
    locks_of,
)
from dispatcher.planning.steadiness import committed, is_worth_it, upheaval
from dispatcher.planning.what_if import WhatIf, delay_differences
from infrastructure.area import Area
from infrastructure.plan import Plan, Verification
from infrastructure.plan.checking import PlanChecker
from infrastructure.traffic import Advice, Run, RunKey, Situation
from infrastructure.translation.solution import Solution, warm_start
from infrastructure.translation.timetables import paths_in
from infrastructure.translation.translation import Context
from models.engine.schedule import Schedule
from models.engine.solver import solve
from models.errors import NoScheduleError

DEFAULT_SECONDS = 1.0
# Most of the gain comes this soon. It is published then, and the rest at the end: publishing every
# step of the search would have the plan change its mind in public.
FIRST_ROUND_SECONDS = 0.1
# An exact solver minds only TFD+3, so its schedule gets a short search for the other goals.
POLISHING_WORK = 5000


class Planner:
    """`previous` is the plan in force, such as the last one published before a crash.

    `run_of` finds the runs of its trains.
    """

    def __init__(
        self,
        area: Area,
        settings: Settings | None = None,
        previous: Plan | None = None,
        run_of: Callable[[RunKey], Run | None] = lambda key: None,
    ) -> None:
        self.settings = settings or Settings()
        self.recoveries = 0
        """How often a dispatching rule has run into a deadlock, and backed out of it."""
        self.explains = True
        """Turn it off for plans that nobody reads: they then have no `changes` or `kept_order`."""
        self.compares = True
        """Turn it off for plans whose `kept_order` and `first_come` nobody reads."""
        self.advice = advice_in(previous, run_of) if previous else Advice()
        """What the plan in force tells the trains, for tracking to go by."""
        self._drafter = Drafter(Context(area), self.settings.strategy)
        self._checker = PlanChecker(area.network)
        self._revision = self._before = self._searched = Revision(previous)
        self._is_hurried = False
        self._unsearched: int | None = None
        """The seconds that events have moved the plan since a search ended. None if none has."""

    @property
    def plan(self) -> Plan | None:
        return self._revision.plan

    @property
    def settled(self) -> bool:
        """Whether a search has nothing to gain, or would only repeat the last one."""
        if self._is_hurried:
            return False
        draft, least = self._revision.draft, max(self.settings.min_gain, 1)
        if draft is None or self.settings.strategy != SEARCH or draft.most_to_gain < least:
            return True
        return self._unsearched is not None and self._unsearched < least

    def repair(self, situation: Situation, hurry: bool = False) -> Plan:
        """The first answer: the last plan's tracks and orders, as far as they can be kept.

        In a `hurry` it may lack `kept_order`, allow time for a slow section that a train misses,
        and have trains queue on the line behind a late one. The next `improve` makes up for that.
        """
        last, hurry = self._in_force(situation), hurry and self.settings.strategy == SEARCH
        draft = self._draft(situation, last, hurry)
        plan = self._publish(last, draft, hurry)
        self._before = last
        self.recoveries += draft.recoveries
        if self._unsearched is not None and last.solution:
            self._unsearched += upheaval(last.solution, draft.solution)
        return plan

    def improve(
        self,
        time_limit: float | None = None,
        work_limit: int | None = None,
        cancel: threading.Event | None = None,
        on_plan: Callable[[Plan], None] | None = None,
        is_outdated: Callable[[], bool] = lambda: False,
    ) -> Plan:
        """Search for a better plan for the last situation. Returns the latest plan.

        `time_limit` is in seconds. A `work_limit` alone, in search nodes, is reproducible.
        What a cancelled search has found is published, unless the situation `is_outdated` by then.
        """
        if self.plan is None:
            raise PlanningError("there is no plan to improve yet")
        if time_limit is None and work_limit is None:
            time_limit = DEFAULT_SECONDS
        rounds = [time_limit]
        if on_plan and work_limit is None and time_limit and time_limit > 2 * FIRST_ROUND_SECONDS:
            rounds = [FIRST_ROUND_SECONDS, time_limit - FIRST_ROUND_SECONDS]
        for seconds in rounds:
            draft = self._revision.draft
            if draft is None or self.settings.strategy != SEARCH:
                break
            draft, better = self._drafter.finished(draft) if self._is_hurried else draft, None
            if draft.most_to_gain > 0:
                better = self._search(
                    draft, draft.solution, seconds, work_limit, cancel, is_outdated
                )
            if self._is_hurried and not is_outdated():
                better = self._publish(self._revision, draft)
            if better and on_plan:
                on_plan(better)
            if cancel and cancel.is_set():
                return self.plan
        self._unsearched, self._searched = 0, self._revision
        return self.plan

    def what_if(
        self, situation: Situation, time_limit: float | None = None, work_limit: int | None = None
    ) -> WhatIf:
        """What the plan would be in another situation. This planner stays as it is.

        The plan in force gets the same search first, so that no gain that was to be had anyway
        is put down to the supposed events.
        """
        settled, seconds = self.fork(), time_limit and time_limit / 2
        if self._revision.draft and not self.settled:
            settled.improve(seconds, work_limit)
        fork, last = settled.fork(), settled._in_force(situation)
        fork.repair(situation)
        plan = fork.improve(seconds, work_limit)
        timetables = fork._revision.timetables
        assert timetables is not None
        changes = last.changes_to(timetables.solution, obstacles_in(timetables))
        return WhatIf(
            replace(plan, changes=changes),
            changes,
            last.plan.objective if last.plan else None,
            delay_differences(last.plan, plan),
        )

    def fork(self) -> Self:
        fork = copy(self)
        fork._checker = copy(self._checker)
        return fork

    def draft(self, situation: Situation) -> Draft:
        """A first answer that is not published."""
        return self._draft(situation, self._in_force(situation))

    @staticmethod
    def refusal(situation: Situation, event: str, free: Draft, locked: Draft) -> str | None:
        """Why an event's locks cannot be met, from drafts without and with them."""
        locks = (lock for lock in locks_of(situation) if lock.event == event)
        return next(filter(None, (reason_against(x, situation, free, locked) for x in locks)), None)

    def model(self) -> Model:
        """What lies behind the latest plan."""
        if self.plan is None or self._revision.solution is None:
            raise PlanningError("there is no plan yet")
        return Model(self._revision.solution)

    def adopt(self, model: Model, schedule: Schedule) -> Plan | None:
        """Take another solver's orders and tracks, if they still fit and gain enough."""
        draft, then = self._revision.draft, model.solution.translation
        if draft is None or self.settings.strategy != SEARCH:
            return None
        return self._search(draft, Solution(then, then.jobs, schedule, None), None, POLISHING_WORK)

    def verified(self, model: Model, verification: Verification) -> Plan | None:
        """The plan with the verifier's finding, unless that is about an earlier situation."""
        plan, draft = self.plan, self._revision.draft
        if not (
            plan and draft and draft.translation.situation is model.solution.translation.situation
        ):
            return None
        plan = replace(plan, revision=plan.revision + 1, changes=(), verification=verification)
        self._revision = replace(self._revision, plan=plan)
        return plan

    def reissued(self) -> Plan | None:
        """The same plan as a new revision, for when something is to be added to it."""
        if self.plan is not None and self._revision.draft is not None:
            plan = replace(self.plan, revision=self.plan.revision + 1, changes=())
            self._revision = replace(self._revision, plan=plan)
            return plan
        return None

    def _in_force(self, situation: Situation) -> Revision:
        """The last revision. One from a file gets its paths once there are trains to match."""
        last = self._revision
        if last.plan is None or last.draft is not None:
            return last
        return Revision(last.plan, paths_in(last.plan, situation, self._drafter.context.roster))

    def _draft(self, situation: Situation, last: Revision, hurry: bool = False) -> Draft:
        until = self.settings.horizon_end(situation.now)
        broken = last.draft.given_up if last.draft else ()
        drafter = replace(self._drafter, hurries=hurry)
        return drafter.draft(situation, until, last.previous, last.solution, broken)

    def _publish(self, last: Revision, draft: Draft, hurry: bool = False) -> Plan:
        strategy, skips_baseline = self.settings.strategy, hurry or not self.compares
        self._revision = next_revision(
            last, draft, strategy, self._checker, self.explains, skips_baseline
        )
        self._is_hurried = hurry
        assert self._revision.plan is not None and self._revision.timetables is not None
        self.advice = advice_after(self.advice, self._revision.timetables)
        return self._revision.plan

    def _search(
        self,
        draft: Draft,
        start: Solution,
        seconds: float | None,
        work: int | None,
        cancel: threading.Event | None = None,
        is_outdated: Callable[[], bool] = lambda: False,
    ) -> Plan | None:
        in_force, draft = draft.solution, self._drafter.without_stop_losses(draft)
        settings, translation = self.settings, draft.translation
        pins = committed(draft.solution, self._before.paths, settings.commit_window)
        jobs = translation.pinned_jobs(pins)
        if cancel and cancel.is_set():
            return None
        problem = priced(draft.solution, jobs, settings.min_gain)
        if cancel and cancel.is_set():
            return None
        try:
            result = solve(
                problem,
                time_limit=seconds,
                work_limit=work,
                seed=settings.seed + (self.plan.revision if self.plan else 0),
                workers=settings.workers,
                warm_start=warm_start(translation, jobs, problem, start),
                min_gain=min(settings.min_gain, 1),
                cancel=cancel,
                focus=moved_jobs(draft.solution, self._searched.paths, settings.min_gain),
            )
            if is_outdated():
                return None
            found = Solution(translation, jobs, result.schedule, draft.solution)
            if all(path is draft.solution.paths[each] for each, path in found.paths.items()):
                return None
            if is_outdated():
                return None
            better = self._drafter.settle(self._drafter.unpriced(replace(draft, solution=found)))
        except NoScheduleError:
            return None
        if is_outdated() or not is_worth_it(in_force, better.solution, settings.min_gain):
            return None
        try:
            return self._publish(self._revision, better)
        except TroubleError:
            return None  # The plan in force has passed its check.
