"""Gets a first solution for a situation, whatever was reported."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dispatcher.planning.settings import SEARCH
from infrastructure.traffic import OrderLock, RunKey, Situation, TrackLock
from infrastructure.translation.solution import Solution, warm_start
from infrastructure.translation.traffic.links import is_hopeless
from infrastructure.translation.traffic.positions import Position
from infrastructure.translation.translation import Concessions, Context, Past, Translation
from models.engine.dispatching import Dispatched, Rule, dispatch
from models.engine.problem import Ints
from models.engine.solver import solve
from models.errors import NoScheduleError

Lock = OrderLock | TrackLock


class PlanningError(RuntimeError):
    """No plan was found that passes the checker. The last good one stands."""


@dataclass(frozen=True)
class Draft:
    """A solution that is ready to become a plan."""

    solution: Solution
    floor: int
    """No schedule of its problem costs less."""
    given_up: tuple[Lock, ...] = ()
    recoveries: int = 0

    @property
    def translation(self) -> Translation:
        return self.solution.translation

    @property
    def cost(self) -> int:
        return self.solution.schedule.objective


class _Jam(NamedTuple):
    translation: Translation
    named: list[Position]
    """The sets that the engine found in each other's way."""


@dataclass(frozen=True)
class Drafter:
    context: Context
    strategy: str = SEARCH
    keeps_slack: bool = False
    """Do not time a draft again just because it allows for a surcharge that it avoids."""

    def draft(
        self,
        situation: Situation,
        until: int,
        past: Past,
        earlier: Solution | None,
        broken: Iterable[Lock] = (),
    ) -> Draft:
        """Where the engine finds nothing, give up presumptions, then locks, then trains."""
        attempt = partial(self._attempt, situation, until, past, earlier)
        known = tuple(lock for lock in broken if lock in locks_of(situation))
        concessions, given_up = Concessions(), known
        while isinstance(found := attempt(concessions, given_up), _Jam):
            translation, named = found
            kept = translation.situation
            if doubted := _presumed(named) or _presumed(translation.active):
                concessions = replace(concessions, doubted=concessions.doubted | doubted)
            elif locks := _locks_on(named, kept) or locks_of(kept):
                concessions, given_up = (
                    replace(concessions, doubted=frozenset()),
                    (*given_up, locks[-1]),
                )
            elif stuck := _movable(named, translation):
                concessions, given_up = (
                    replace(concessions, frozen=concessions.frozen | stuck),
                    known,
                )
            else:
                names = ", ".join(position.working.key.train for position in named)
                raise PlanningError(f"no plan was found for trains {names}")
        # Only the last lock to be given up is sure to have been in the way.
        for lock in given_up[len(known) : -1]:
            retry = attempt(concessions, tuple(k for k in found.given_up if k is not lock))
            found = retry if isinstance(retry, Draft) else found
        return found

    def _attempt(
        self,
        situation: Situation,
        until: int,
        past: Past,
        earlier: Solution | None,
        concessions: Concessions,
        given_up: tuple[Lock, ...],
    ) -> "Draft | _Jam":
        kept = without(situation, given_up)
        translation = Translation(self.context, kept, until, past, concessions)
        if hopeless := [lock for lock in locks_of(kept) if is_hopeless(lock, translation.by_train)]:
            return self._attempt(
                situation, until, past, earlier, concessions, (*given_up, *hopeless)
            )
        try:
            return self.settle(replace(self._first(translation, earlier), given_up=given_up))
        except NoScheduleError as error:
            return _Jam(
                translation, [p for n, p in enumerate(translation.active) if n in error.jobs]
            )

    def settle(self, draft: Draft) -> Draft:
        """Time it again until it allows for just the slow sections and stops that it meets."""
        missing, spare = draft.solution.surcharge_errors()
        keep = self.keeps_slack
        while missing or (spare and not keep):
            old, past = draft.translation, draft.solution.as_past(keep)
            translation = Translation(self.context, old.situation, old.until, past, old.concessions)
            timed = _repair(translation, draft.solution)
            draft = replace(draft, solution=timed.solution, floor=timed.floor)
            (missing, spare), keep = draft.solution.surcharge_errors(), True
        return draft

    def unpriced(self, draft: Draft) -> Draft:
        """The same tracks and orders, in the translation's own problem."""
        return replace(draft, solution=_repair(draft.translation, draft.solution).solution)

    def _first(self, translation: Translation, earlier: Solution | None) -> Draft:
        if self.strategy == SEARCH:
            return _repair(translation, earlier)
        ruled = by_rule(translation, Rule(self.strategy))
        solution = Solution(translation, translation.jobs, ruled.schedule, earlier)
        return Draft(solution, 0, recoveries=ruled.recoveries)


def by_rule(translation: Translation, rule: Rule) -> Dispatched:
    routes = [job.timetabled_route for job in translation.jobs]
    clocks = [None] * (len(translation.problem.jobs) - len(routes))
    return dispatch(translation.problem, rule, planned_times(translation), [*routes, *clocks])


def planned_times(translation: Translation) -> list[Ints]:
    clocks = translation.problem.jobs[len(translation.jobs) :]
    return [*(job.planned for job in translation.jobs), *(np.copy(c.start_lb) for c in clocks)]


def locks_of(situation: Situation) -> tuple[Lock, ...]:
    return *situation.track_locks, *situation.order_locks


def without(situation: Situation, locks: Sequence[Lock]) -> Situation:
    if not locks:
        return situation
    return replace(
        situation,
        order_locks=tuple(lock for lock in situation.order_locks if lock not in locks),
        track_locks=tuple(lock for lock in situation.track_locks if lock not in locks),
    )


def _repair(translation: Translation, earlier: Solution | None) -> Draft:
    jobs, problem = translation.jobs, translation.problem
    result = solve(
        problem, work_limit=0, warm_start=warm_start(translation, jobs, problem, earlier)
    )
    return Draft(Solution(translation, jobs, result.schedule, earlier), result.lower_bound)


def _presumed(positions: Sequence[Position]) -> set[RunKey]:
    return {p.working.key for p in positions if p.on_track and p.presumed}


def _locks_on(positions: Sequence[Position], situation: Situation) -> list[Lock]:
    keys = {train.key for position in positions for train in position.working.trains}
    return [
        *(lock for lock in situation.track_locks if lock.train in keys),
        *(lock for lock in situation.order_locks if keys & {lock.first, lock.second}),
    ]


def _movable(positions: Sequence[Position], translation: Translation) -> set[RunKey]:
    return {p.working.key for p in positions if p.on_track and p not in translation.deadlocked}
