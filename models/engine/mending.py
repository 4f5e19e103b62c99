"""A first schedule for a problem that differs from the last one in only a few jobs.

The changed jobs are scheduled as a small problem of their own. Any other job joins it if the
result gets in its way, or no longer holds it up, until none does. The rest keep their routes.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.engine.builder import Builder
from models.engine.kernels.arrays import FOREVER, TICK_BITS
from models.engine.kernels.graph import OFF_ROUTE, Timeline
from models.engine.kernels.search import BY_HINT
from models.engine.packing import hints_from, pack, unpack
from models.engine.problem import Arc, Closure, Ints, Problem
from models.engine.schedule import Route, Schedule
from models.engine.validation import MAX_TIME
from models.engine.workspace import new_search
from models.errors import NoScheduleError
from models.jit.structs import view

Mask = NDArray[np.bool_]
GONE = -1
# It takes a few small problems to find the jobs that a change reaches. With fewer jobs than this,
# the whole problem is as quick.
FEWEST_JOBS = 150


class Holds(NamedTuple):
    """An item for each use of a resource in a schedule. Times are ticks."""

    job: Ints
    operation: Ints
    resource: Ints
    start: Ints
    free: Ints

    def only(self, chosen: Mask | Ints) -> "Holds":
        return Holds(*(column[chosen] for column in self))


@dataclass(frozen=True, eq=False)
class Mended:
    """A schedule, with what it takes to mend it again."""

    problem: Problem
    routes: Sequence[Route]
    costs: Ints
    floors: Ints
    """Per job, what it would cost at least if it ran alone."""
    holds: Holds
    rescheduled: int
    """How many jobs it took."""
    shown: Sequence[Route] | None = None
    """The routes that the next warm start will have, if starts have been postponed since."""

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.routes, int(self.costs.sum()))

    @property
    def lower_bound(self) -> int:
        return int(self.floors.sum())


def mend(problem: Problem, warm_start: Sequence[Route | None], last: Mended | None) -> Mended:
    """As `solve` with no work. A job is unchanged if `last` has that very job, on the same route.

    Raises `NoScheduleError`.
    """
    if not problem.jobs:
        none = np.zeros(0, dtype=np.int64)
        return Mended(problem, [], none, none, Holds(none, none, none, none, none), 0)
    is_large = len(problem.jobs) >= FEWEST_JOBS
    if is_large and last and last.routes and not (problem.wait_prices or last.problem.wait_prices):
        # Only the whole problem can tell which jobs are to blame.
        with suppress(NoScheduleError):
            if mended := _Mending(problem, warm_start, last).result():
                return mended
    return _built(problem, warm_start)


class _Mending:
    def __init__(self, problem: Problem, warm_start: Sequence[Route | None], last: Mended) -> None:
        self._problem, self._warm_start, self._last = problem, warm_start, last
        numbers = {job: number for number, job in enumerate(last.problem.jobs)}
        before, shown = [numbers.pop(job, GONE) for job in problem.jobs], last.shown or last.routes
        self._before = np.array(
            [
                old if old != GONE and _is_same(route, shown[old]) else GONE
                for old, route in zip(before, warm_start, strict=True)
            ]
        )
        """Per job, its number in the last problem if it is unchanged."""
        kept = np.flatnonzero(self._before != GONE)
        self._after = np.full(len(last.routes), GONE)
        self._after[self._before[kept]] = kept
        self._holds = last.holds._replace(job=self._after[last.holds.job])
        self._is_open = np.append(self._before == GONE, True)
        """Per job, whether it is scheduled anew. The extra item stands for those that are gone."""

    def result(self) -> Mended | None:
        """None once it reaches half of the jobs, as it is then quicker to schedule them all."""
        if not self._is_small():
            return None
        self._open_first()
        self._open_along_arcs()
        while self._is_small():
            jobs = np.flatnonzero(self._is_open[:-1])
            is_open = self._is_open[self._holds.job]
            old = self._holds.only(np.flatnonzero(is_open))
            near = self._near(old, is_open)
            a, b = _sharing(old, near)
            is_wait = (old.start[a] == near.free[b]) & (old.job[a] != GONE)
            waits, awaited = old.only(a[is_wait]), near.job[b[is_wait]]
            part = self._part(jobs, waits)
            new = part.holds._replace(job=jobs[part.holds.job])
            near_new = self._near(new, is_open)
            waited = _waiting(old, near) - _waiting(new, near_new)
            reached = [
                *near_new.job[_overlapping(new, near_new)],
                *(job for job, _ in waited),
                # A job that now comes sooner may get through before one that it used to wait for.
                *awaited[np.isin(waits.job, self._sooner(jobs, part))],
            ]
            self._is_open[reached] = True
            if not reached:
                return self._joined(jobs, part, new, self._holds.only(~is_open))
            self._open_along_arcs()
        return None

    def _is_small(self) -> bool:
        return 2 * int(self._is_open[:-1].sum()) <= len(self._problem.jobs)

    def _open_first(self) -> None:
        """The jobs next to a changed one in a queue, and those at a changed closure or arc."""
        is_gone = self._holds.job == GONE
        gone = self._holds.only(np.flatnonzero(is_gone))
        near = self._near(gone, is_gone)
        a, b = _sharing(gone, near)
        queues = (gone.start[a] == near.free[b]) | (gone.free[a] == near.start[b])
        self._is_open[near.job[b[queues]]] = True
        if changed := {*self._problem.closures} ^ {*self._last.problem.closures}:
            shut = _holds_of_closures(changed)
            near = self._near(shut, is_gone)
            self._is_open[near.job[_overlapping(shut, near)]] = True
        after = self._after.tolist()
        arcs = [
            arc._replace(from_job=after[arc.from_job], to_job=after[arc.to_job])
            for arc in self._last.problem.arcs
        ]
        surplus = Counter(arcs)
        surplus.subtract(self._problem.arcs)
        for arc in (arc for arc, count in surplus.items() if count):
            self._is_open[[arc.from_job, arc.to_job]] = True

    def _open_along_arcs(self) -> None:
        """Jobs that an arc joins are scheduled together."""
        ends = np.array([(a.from_job, a.to_job) for a in self._problem.arcs], int).reshape(-1, 2)
        while (cut := self._is_open[ends].sum(axis=1) == 1).any():
            self._is_open[ends[cut]] = True

    def _near(self, some: Holds, is_open: Mask) -> Holds:
        """The holds of the jobs that stay, on the same resources."""
        resources = self._holds.resource
        is_wanted = np.zeros(max(resources.max(initial=0), some.resource.max(initial=0)) + 1, bool)
        is_wanted[some.resource] = True
        return self._holds.only(np.flatnonzero(is_wanted[resources] & ~is_open))

    def _part(self, jobs: Ints, waits: Holds) -> Mended:
        """An unchanged job still waits wherever it waits for one that stays."""
        problem, numbers = self._problem, {job: n for n, job in enumerate(jobs.tolist())}
        if not numbers:
            return mend(Problem([]), [], None)
        arcs = [
            Arc(numbers[arc.from_job], arc.from_operation, numbers[arc.to_job], *arc[3:])
            for arc in problem.arcs
            if arc.from_job in numbers
        ]
        return _built(
            Problem([problem.jobs[job] for job in numbers], arcs, problem.closures),
            [self._warm_start[job] for job in numbers],
            waits._replace(job=np.searchsorted(jobs, waits.job)),
        )

    def _sooner(self, jobs: Ints, part: Mended) -> list[int]:
        """The unchanged jobs that take another route, or start some operation sooner."""
        return [
            job
            for job, old, new in zip(jobs.tolist(), self._before[jobs], part.routes, strict=True)
            if old != GONE and _is_sooner(new, self._last.routes[old])
        ]

    def _joined(self, jobs: Ints, part: Mended, new: Holds, others: Holds) -> Mended:
        last, before = self._last, self._before
        routes = [last.routes[old] for old in before.tolist()]
        for job, route in zip(jobs.tolist(), part.routes, strict=True):
            if before[job] == GONE or not _is_same(route, routes[job]):
                routes[job] = route
        costs, floors = last.costs[before], last.floors[before]
        costs[jobs], floors[jobs] = part.costs, part.floors
        holds = Holds(*map(np.concatenate, zip(others, new, strict=True)))
        return Mended(self._problem, routes, costs, floors, holds, len(jobs))


def _built(
    problem: Problem, warm_start: Sequence[Route | None], waits: Holds | None = None
) -> Mended:
    """No operation of `waits` starts sooner than it does there."""
    arrays, jobs = pack(problem), len(problem.jobs)
    if waits is not None:
        view(arrays.start_lb)[view(arrays.first_op)[waits.job] + waits.operation] = waits.start
    search = new_search(arrays, np.random.SeedSequence(0))
    Builder(search, jobs).build(hints_from(warm_start, problem, arrays), BY_HINT)
    line = search.graph.now
    costs, floors = view(line.job_cost)[:jobs].copy(), view(arrays.job_floor)[:jobs].copy()
    return Mended(problem, unpack(line, jobs).routes, costs, floors, _holds_in(line, jobs), jobs)


def _holds_in(line: Timeline, jobs: int) -> Holds:
    p, after, time = line.problem, view(line.next), view(line.time)
    first_op, first_use = view(p.first_op).astype(np.int64), view(p.first_use)
    users = np.repeat(np.arange(first_op[jobs]), np.diff(first_use[: first_op[jobs] + 1]))
    uses = np.flatnonzero(after[users] != OFF_ROUTE)
    ops = users[uses]
    job = view(p.job_of)[ops].astype(np.int64)
    free = np.where(after[ops] < 0, FOREVER, time[after[ops]] + view(p.use_gap)[uses])
    resources = view(p.use_resource)[uses].astype(np.int64)
    return Holds(job, ops - first_op[job], resources, time[ops], free)


def _holds_of_closures(closures: Collection[Closure]) -> Holds:
    """A second wider at both ends, so that they overlap the holds that wait for them."""
    resource, start, end = np.minimum(np.array(list(closures), np.int64), 2 * MAX_TIME).T
    nobody = np.full(len(resource), GONE)
    return Holds(nobody, nobody, resource, (start - 1) << TICK_BITS, (end + 1) << TICK_BITS)


def _sharing(some: Holds, others: Holds) -> tuple[Ints, Ints]:
    """Each pair of one of `some` and one of `others` that are of the same resource."""
    order = np.argsort(some.resource)
    end = np.searchsorted(some.resource[order], others.resource, "right")
    counts = end - np.searchsorted(some.resource[order], others.resource)
    theirs = np.repeat(np.arange(len(counts)), counts)
    return order[np.arange(len(theirs)) + (end - np.cumsum(counts))[theirs]], theirs


def _overlapping(some: Holds, others: Holds) -> Ints:
    a, b = _sharing(some, others)
    return b[(some.start[a] < others.free[b]) & (others.start[b] < some.free[a])]


def _waiting(some: Holds, others: Holds) -> set[tuple[int, int]]:
    """The operations of `others` that start just as one of `some` lets them, with their jobs."""
    a, b = _sharing(some, others)
    waits = b[some.free[a] == others.start[b]]
    return set(zip(others.job[waits].tolist(), others.operation[waits].tolist(), strict=True))


def _is_sooner(route: Route, old: Route) -> bool:
    is_rerouted = route.operations.tobytes() != old.operations.tobytes()
    return is_rerouted or bool((route.starts < old.starts).any())


def _is_same(route: Route | None, old: Route) -> bool:
    return route is old or (
        route is not None
        and route.ranks is not None
        and old.ranks is not None
        and route.starts.tobytes() == old.starts.tobytes()
        and route.operations.tobytes() == old.operations.tobytes()
        and route.ranks.tobytes() == old.ranks.tobytes()
    )
