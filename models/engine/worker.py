"""One annealing search, with the best schedule that it knows."""

import time
from collections.abc import Callable

import numpy as np

from models.engine.builder import Builder
from models.engine.kernels.annealing import anneal
from models.engine.kernels.graph import Graph
from models.engine.kernels.merging import merge
from models.engine.kernels.scope import confine
from models.engine.sharing import Jobs, share_out
from models.engine.workspace import new_merger, new_search
from models.jit.structs import view

DIVES = 8
FAVOURED = 3
MOST_EMPHASIS = 6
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
        self._is_loaded = self._is_partial = False

    def return_to_best(self) -> None:
        self._is_loaded = self._is_partial = False

    def turn_to(self, focus: Jobs | None) -> None:
        self._focus = focus
        self.return_to_best()

    def take_sides(self, partial: bool) -> None:
        """Let some of the jobs that cost most count for more, or again be fair to all."""
        if partial == self._is_partial or not self._load():
            return
        graph = self.search.graph
        costs, emphasis = view(graph.now.job_cost), view(graph.emphasis)
        emphasis.fill(1)
        if partial:
            excess = (costs - view(graph.problem.job_floor)) * view(self.search.scope.has) + 1e-9
            favoured = self._random.choice(
                len(costs), self._random.integers(1, FAVOURED + 1), p=excess / excess.sum()
            )
            emphasis[favoured] = self._random.integers(2, MOST_EMPHASIS + 1)
        graph.cost, self._is_partial = int(costs @ emphasis), partial

    def _load(self) -> bool:
        if not self._is_loaded or self.search.graph.overflowed:
            self._is_loaded = self._builder.follow(self.merger.best)
            self._is_partial = False
            if self._is_loaded:
                self._take_share()
        return self._is_loaded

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
        self.return_to_best()

    def run(
        self, temperature: float, work: int, deadline: float, stopped: Callable[[], bool]
    ) -> None:
        """Anneal for this much more work, or until the deadline."""
        search, merger = self.search, self.merger
        search.temperature = temperature
        work += search.work
        while search.work < work and merger.cost > self._floor and self._load():
            # A schedule that is below the best by less than the threshold is not worth a stop.
            goal = min(merger.cost - merger.min_gain, search.graph.cost)
            if search.scope.size:
                anneal(search, min(work, search.work + SLICE), goal)
            is_over = search.work >= work or time.perf_counter() >= deadline or stopped()
            is_over = is_over or not search.scope.size
            if (is_over or search.graph.cost < goal) and not search.graph.overflowed:
                merge(merger, search.graph.now)
            if is_over:
                break
