"""Runs the workers in rounds, cools them, and shares the best schedule between them."""

import math
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from models.engine.budget import Budget
from models.engine.kernels.graph import Timeline
from models.engine.kernels.merging import merge
from models.engine.worker import Worker
from models.jit.structs import view

P = {"hot": 0.3, "cold": 0.02, "cycle": 1e9, "grow": 2.0}
ROUND_SECONDS = 0.02
ROUND_WORK = 5000
REPORT_SHARE = 0.1


class Team:
    def __init__(
        self,
        start: Timeline,
        seeds: Sequence[np.random.SeedSequence],
        min_gain: int,
        threads: Executor,
    ) -> None:
        self._workers = [Worker(start, seed, min_gain) for seed in seeds]
        self._threads = threads
        self._floors = view(start.problem.job_floor)
        for w in self._workers:
            for k, v in P.items():
                if k in w.search.tuning._words:
                    setattr(w.search.tuning, k, v)
        P["team"] = self

    @property
    def work(self) -> int:
        return sum(worker.search.work for worker in self._workers)

    def improvements(self, budget: Budget, every_step: bool) -> Iterator[Timeline]:
        """The best schedule when the budget is spent, and with `every_step` also on the way."""
        best = self._workers[0].merger
        reported, next_report = best.cost, 0.0
        cycle_began, cycle = 0, P["cycle"]
        while budget.allows(self.work) and best.cost > self._floors.sum():
            done = self.work - cycle_began
            progress = done / max(1, min(cycle, done + budget.work_left(self.work)))
            if progress >= 1:
                cycle_began, cycle, progress = self.work, cycle * P["grow"], 0.0
                for worker in self._workers:
                    worker.return_to_best()
            self._round(budget, self._temperature(progress))
            now = time.perf_counter()
            if every_step and best.cost < reported and now >= next_report:
                reported, next_report = best.cost, now + REPORT_SHARE * (now - budget.began)
                yield best.best
        if best.cost < reported:
            yield best.best

    def _temperature(self, progress: float) -> float:
        excess = view(self._workers[0].merger.best.job_cost) - self._floors
        scale = excess.sum() / max(1, np.count_nonzero(excess))
        return float(scale * P["hot"] * (P["cold"] / P["hot"]) ** progress)

    def _round(self, budget: Budget, temperature: float) -> None:
        first, *others = self._workers
        if budget.work < math.inf:
            deadline = budget.deadline
            work = math.ceil(
                min(ROUND_WORK, (budget.work - self.work) / len(self._workers), budget.work / 32)
            )
        else:
            length = min(ROUND_SECONDS, (budget.deadline - budget.began) / 16)
            deadline, work = min(budget.deadline, time.perf_counter() + length), 1 << 40
        arguments = (temperature, work, deadline, budget.is_cancelled)
        running = [self._threads.submit(worker.run, *arguments) for worker in others]
        first.run(*arguments)
        for future in running:
            future.result()
        for worker in others:
            merge(first.merger, worker.merger.best)
        for worker in others:
            merge(worker.merger, first.merger.best)
