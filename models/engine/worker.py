"""One annealing search, with the best schedule that it knows."""

from collections.abc import Callable

import numpy as np

from models.engine.builder import Builder
from models.engine.cooling import Cooling, Step
from models.engine.kernels.annealing import anneal
from models.engine.kernels.arrays import FOREVER
from models.engine.kernels.graph import Graph
from models.engine.kernels.merging import merge
from models.engine.kernels.scope import confine
from models.engine.packing import hints_of
from models.engine.problem import Ints
from models.engine.sharing import Jobs, share_out
from models.engine.workspace import new_merger, new_search
from models.jit.structs import view

DIVES = 8
FAVOURED = 3
MOST_EMPHASIS = 5
LEAST_ARCS = 15
SLICE = 250
"""Nodes between two looks at the clock: about a millisecond."""


class Worker:
    """It is number `place` of `workers`, which decides its share of the jobs."""

    def __init__(
        self, start: Graph, seed: np.random.SeedSequence, min_gain: int, place: int, workers: int
    ) -> None:
        p = start.problem
        self.search = new_search(p, seed)
        self.merger = new_merger(start.now, min_gain)
        self._floor = int(view(p.job_floor).sum())
        self._builder = Builder(self.search, p.jobs)
        self._builder.copy(start)
        self._random = np.random.default_rng(seed)
        self._place, self._workers = place, workers
        self._focus: Jobs | None = None
        self._cooling, self._began = Cooling(0, self._random), 0
        self._is_loaded = self._is_partial = False

    def turn_to(self, focus: Jobs | None, cycle: float) -> None:
        """Begin to cool these jobs, or all, from the best schedule."""
        self._focus, self._began = focus, self.search.work
        self._cooling = Cooling(cycle, self._random)
        self._is_loaded = False

    def _prepare(self, step: Step) -> bool:
        """False if there is nothing to search."""
        if step.return_to_best or not self._is_loaded or self.search.graph.overflowed:
            self._is_loaded = self._builder.follow(self.merger.best)
            if not self._is_loaded:
                return False
            self._is_partial = False
            view(self.search.graph.former)[:] = hints_of(self.search.graph.now)
            self._take_share()
            self._choose_period(step.width)
        if step.take_sides != self._is_partial:
            self._take_sides(step.take_sides)
        return self.search.scope.size > 0

    def _choose_period(self, width: float) -> None:
        """Around one of the share's waits, a period that has this share of them."""
        graph, scope = self.search.graph, self.search.scope
        times = np.sort(view(graph.now.time)[_waiting(graph)])
        count = max(LEAST_ARCS, int(width * len(times)))
        scope.begin, scope.end = 0, FOREVER
        if count < len(times):
            first = np.clip(self._random.integers(len(times)) - count // 2, 0, len(times) - count)
            scope.begin, scope.end = times[first], times[first + count - 1]

    def _heated_jobs(self) -> Jobs:
        graph, scope = self.search.graph, self.search.scope
        if scope.end == FOREVER:
            return view(scope.has) > 0
        ops = _waiting(graph)
        times = view(graph.now.time)[ops]
        jobs = view(graph.problem.job_of)[ops[(scope.begin <= times) & (times <= scope.end)]]
        return np.bincount(jobs, minlength=graph.problem.jobs) > 0

    def _take_sides(self, partial: bool) -> None:
        """Let some of the jobs that cost most count for more, or again be fair to all."""
        graph = self.search.graph
        costs, emphasis = view(graph.now.job_cost), view(graph.emphasis)
        emphasis.fill(1)
        if partial:
            excess = (costs - view(graph.problem.job_floor)) * self._heated_jobs() + 1e-9
            favoured = self._random.choice(
                len(costs), self._random.integers(1, FAVOURED + 1), p=excess / excess.sum()
            )
            emphasis[favoured] = self._random.integers(2, MOST_EMPHASIS + 1)
        graph.cost, self._is_partial = int(costs @ emphasis), partial

    def _take_share(self) -> None:
        graph, scope = self.search.graph, self.search.scope
        share = share_out(graph, self._workers, self._focus).jobs[self._place]
        jobs = np.flatnonzero(share)
        view(scope.has)[:], view(scope.job)[: len(jobs)], scope.size = share, jobs, len(jobs)
        confine(graph, scope)

    def start_afresh(self, may_go_on: Callable[[int], bool]) -> None:
        """Dive from scratch a few times, as one dive can be far worse than the next."""
        for _ in range(DIVES):
            if may_go_on(self.search.work) and self._builder.try_dive(self.merger.cost):
                merge(self.merger, self.search.graph.now)

    def run(
        self, usual_cost: float, work_left: float, work: int, stopped: Callable[[], bool]
    ) -> None:
        """Anneal for this much more work, or until `stopped`. `work_left` is that of all rounds."""
        search, merger = self.search, self.merger
        until, end = search.work + work, search.work + work_left
        while merger.cost > self._floor:
            left = max(0, end - search.work)
            step = self._cooling.step(search.work - self._began, left, merger.cost, usual_cost)
            if step.return_to_best:
                self._merge()
            has_work = self._prepare(step)
            # A schedule that is below the best by less than the threshold is not worth a stop.
            goal = min(merger.cost - merger.min_gain, search.graph.cost)
            if has_work:
                search.temperature = step.temperature
                anneal(search, min(until, search.work + SLICE), goal)
            is_over = not has_work or search.work >= until or stopped()
            if is_over or search.graph.cost < goal:
                self._merge()
            if is_over:
                break

    def _merge(self) -> None:
        if self._is_loaded and not self.search.graph.overflowed:
            merge(self.merger, self.search.graph.now)


def _waiting(graph: Graph) -> Ints:
    """The targets of the open arcs."""
    return view(graph.arc_target)[graph.first_open : graph.arcs]
