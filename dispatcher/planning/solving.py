"""Gets a first solution for a situation, whatever was reported."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dispatcher.planning.settings import SEARCH
from infrastructure.traffic import OrderLock, RunKey, Situation, TrackLock
from infrastructure.translation.rules.holding import Holding
from infrastructure.translation.rules.lock import is_hopeless
from infrastructure.translation.solution import Solution, warm_start
from infrastructure.translation.trains.timing import COST_OF_A_SECOND
from infrastructure.translation.translation import Context, Previous, Translation, build
from models.engine.dispatching import Dispatched, Rule, dispatch
from models.engine.mending import mend
from models.engine.problem import Ints
from models.errors import NoScheduleError

Lock = OrderLock | TrackLock


class PlanningError(RuntimeError):
    """No plan was found that passes the checker. The last good one stands."""


class TroubleError(PlanningError):
    """Some trains cannot be planned. Without them, the others may be."""

    def __init__(self, text: str, trains: Iterable[RunKey]) -> None:
        super().__init__(text)
        self.trains = frozenset(trains)


class JamError(TroubleError):
    """From where they are taken to be, the trains cannot get past each other."""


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
    def most_to_gain(self) -> float:
        """In seconds of weighted delay."""
        avoidable = (self.solution.schedule.objective - self.floor) / COST_OF_A_SECOND
        price = self.translation.situation.area.network.prices.other_order
        return avoidable + price * len(self.solution.orders.reorderings)


@dataclass(frozen=True)
class Drafter:
    context: Context
    strategy: str = SEARCH
    hurries: bool = False
    """Leave to `finished` the time losses that are avoided, and the queue behind a late train."""

    def draft(
        self,
        situation: Situation,
        until: int,
        previous: Previous,
        earlier: Solution | None,
        broken: Iterable[Lock] = (),
    ) -> Draft:
        """Where the engine finds nothing, give up locks. Raises `JamError` if in vain."""
        attempt = partial(self._attempt, situation, until, previous, earlier)
        known = given_up = tuple(lock for lock in broken if lock in locks_of(situation))
        while isinstance(found := attempt(given_up), JamError):
            kept = [lock for lock in locks_of(situation) if lock not in given_up]
            if not kept:
                raise found
            suspects = [lock for lock in kept if _trains_of(lock) & found.trains]
            given_up += ((suspects or kept)[-1],)
        # Only the last lock to be given up is sure to have been in the way.
        for lock in given_up[len(known) : -1]:
            retry = attempt(tuple(k for k in found.given_up if k is not lock))
            found = retry if isinstance(retry, Draft) else found
        return found

    def _attempt(
        self,
        situation: Situation,
        until: int,
        previous: Previous,
        earlier: Solution | None,
        given_up: tuple[Lock, ...],
    ) -> Draft | JamError:
        kept = without(situation, given_up)
        translation = build(self.context, kept, until, previous)
        by_train = translation.traffic.by_train
        if hopeless := [lock for lock in locks_of(kept) if is_hopeless(lock, by_train)]:
            return self._attempt(situation, until, previous, earlier, (*given_up, *hopeless))
        try:
            return self.settle(replace(self._first(translation, earlier), given_up=given_up))
        except NoScheduleError as error:
            keys = [each.key for job, each in enumerate(translation.active) if job in error.jobs]
            names = ", ".join(key.train for key in keys)
            return JamError(f"no way through was found for {names}", keys)

    def settle(self, draft: Draft) -> Draft:
        """Time it again until it allows for just the slow sections and stops that it meets."""
        missing, spare = draft.solution.time_loss_errors()
        keep = self.hurries
        while missing or (spare and not keep):
            old, previous = draft.translation, draft.solution.as_previous(keep)
            translation = build(self.context, old.situation, old.traffic.until, previous)
            timed = _repair(translation, draft.solution, self.hurries)
            draft = replace(draft, solution=timed.solution, floor=timed.floor)
            (missing, spare), keep = draft.solution.time_loss_errors(), True
        return draft

    def finished(self, hurried: Draft) -> Draft:
        return self.settle(self.unpriced(hurried))

    def without_stop_losses(self, draft: Draft) -> Draft:
        """For the search. If the time that a stop loses stayed, avoiding it would gain none."""
        old = draft.translation
        if not any(w.stop_losses_ahead(w.timing.limits.time_losses) for w in old.active):
            return draft
        previous = replace(draft.solution.as_previous(), drops_stop_losses=True)
        translation = build(self.context, old.situation, old.traffic.until, previous)
        return replace(draft, solution=_repair(translation, draft.solution).solution)

    def unpriced(self, draft: Draft) -> Draft:
        """The same tracks and orders, in the translation's own problem."""
        return replace(draft, solution=_repair(draft.translation, draft.solution).solution)

    def _first(self, translation: Translation, earlier: Solution | None) -> Draft:
        if self.strategy == SEARCH:
            return _repair(translation, earlier, self.hurries)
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


def _repair(translation: Translation, earlier: Solution | None, hurry: bool = False) -> Draft:
    jobs, problem = translation.jobs, translation.problem
    routes = warm_start(translation, jobs, problem, earlier)
    mended = mend(problem, routes, earlier.mended if earlier else None)
    # The search mostly dissolves the queue behind a late train. That at a closure stays, and a
    # train that has been told to wait at a platform must not be let go meanwhile.
    only = earlier.waiting if hurry and earlier and not translation.rule(Holding).barriers else None
    solution = Solution(translation, jobs, mended.schedule, earlier, mended, only)
    return Draft(solution, mended.lower_bound)


def _trains_of(lock: Lock) -> set[RunKey]:
    return {lock.train} if isinstance(lock, TrackLock) else {lock.first, lock.second}
