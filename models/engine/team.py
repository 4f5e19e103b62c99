"""Runs one worker per thread, in rounds, and shares the best schedule between them."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from models.engine.budget import Budget
from models.engine.cooling import first_cycle
from models.engine.kernels.graph import Graph, Timeline
from models.engine.kernels.merging import merge
from models.engine.sharing import Jobs, share_out
from models.engine.worker import Worker
from models.jit.structs import view

ROUND_SECONDS = 0.01
ROUND_WORK = 2500
LEAST_ROUNDS = 40
FRESH_START_SHARE = 0.1
FOCUS_SHARE = 0.5
REPORT_SHARE = 0.1
"""The time between two reports of an improvement, as a share of the time spent."""


class Team:
    """Workers meet only between rounds, so a work limit gives the same result every time."""

    def __init__(
        self,
        start: Graph,
        seeds: Sequence[np.random.SeedSequence],
        min_gain: int,
        threads: Executor,
        budget: Budget,
    ) -> None:
        self._workers = [
            Worker(start, seed, min_gain, place, len(seeds)) for place, seed in enumerate(seeds)
        ]
        self._start = start
        self._best = self._workers[0].merger
        self._first_cost = start.cost
        self._floors = view(start.problem.job_floor)
        self._threads = threads
        self._budget = budget

    @property
    def work(self) -> int:
        return sum(worker.search.work for worker in self._workers)

    @property
    def best_cost(self) -> int:
        return self._best.cost

    def start_afresh(self) -> None:
        share = self._budget.share(FRESH_START_SHARE)
        count = len(self._workers)
        self._together(lambda worker: worker.start_afresh(lambda work: share.allows(work * count)))

    def improvements(self, every_step: bool, focus: Jobs | None) -> Iterator[Timeline]:
        """The best schedule when the budget is spent, and with `every_step` also on the way."""
        best = self._best
        reported, next_report = self._first_cost, 0.0
        for _ in self._rounds(focus):
            now = time.perf_counter()
            if every_step and best.cost < reported and now >= next_report:
                reported, next_report = best.cost, now + REPORT_SHARE * (now - self._budget.began)
                yield best.best
        if best.cost < reported:
            yield best.best

    def _rounds(self, focus: Jobs | None) -> Iterator[None]:
        """One cycle for the focus, and then the rest of the budget for all jobs."""
        whole = self._cycle(None)
        if focus is not None:
            cycle = self._cycle(focus)
            budget = (
                self._budget.after(self.work).share(FOCUS_SHARE).within(cycle * len(self._workers))
            )
            yield from self._stage(focus, cycle, budget)
        yield from self._stage(None, whole, self._budget.after(self.work))

    def _cycle(self, focus: Jobs | None) -> float:
        shares = share_out(self._start, len(self._workers), focus)
        return first_cycle(shares.arcs, shares.largest_part)

    def _stage(self, focus: Jobs | None, cycle: float, budget: Budget) -> Iterator[None]:
        began = self.work
        for worker in self._workers:
            worker.turn_to(focus, cycle)
        while budget.allows(work := self.work - began):
            excess = view(self._best.best.job_cost) - self._floors
            costly = excess[excess > 0 if focus is None else focus & (excess > 0)]
            if not len(costly):
                return
            self._round(costly.mean(), budget, work)
            yield
            if self.work - began == work:
                return  # No worker has anything to search.

    def _round(self, usual_cost: float, budget: Budget, spent: int) -> None:
        left = budget.work_left(spent) / len(self._workers)
        if budget.work < math.inf:
            shared = min(budget.work - spent, budget.work / LEAST_ROUNDS)
            work, deadline = (
                min(ROUND_WORK, math.ceil(shared / len(self._workers))),
                budget.deadline,
            )
        else:
            length = min(ROUND_SECONDS, (budget.deadline - budget.began) / LEAST_ROUNDS)
            work, deadline = 1 << 40, min(budget.deadline, time.perf_counter() + length)

        def stopped() -> bool:
            return time.perf_counter() >= deadline or budget.is_cancelled()

        self._together(lambda worker: worker.run(usual_cost, left, work, stopped))

    def _together(self, task: Callable[[Worker], None]) -> None:
        first, *others = self._workers
        running = [self._threads.submit(task, worker) for worker in others]
        task(first)
        for future in running:
            future.result()
        for worker in others:
            merge(self._best, worker.merger.best)
        for worker in others:
            merge(worker.merger, self._best.best)
