"""The waiting jobs and the tariff on a grid of whole ticks, where idle times compare exactly."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.cores.data import Task
from models.cores.energy.problem import EnergyProblem, EnergyResult
from models.cores.floor import Floor
from models.errors import InputError

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

MOST_PERIODS = 200_000


class Instance:
    """Tick 0 is now. A tick is the longest step that all times are multiples of, or a second."""

    def __init__(self, problem: EnergyProblem) -> None:
        self.problem, self.floor = problem, Floor(problem)
        self.jobs = jobs = [job for job in problem.jobs if job.id not in self.floor.begun]
        spans = np.reshape(self.floor.closed.get(problem.machine, []), (-1, 2))
        ready = [self.floor.ready(job) for job in jobs]
        horizon = self._horizon([*ready, *spans[:, 1]])
        reach = max([horizon, *(work.end for work in problem.started)])
        self.edges, self.edge_prices = periods(problem, reach)
        self.whole = True
        """No time was rounded, so what is proven on the grid holds for the problem."""
        self._fine = max(problem.time_unit, 1)
        inner = self.edges[(self.edges > problem.now) & (self.edges < horizon)]
        due = [horizon if job.deadline is None else min(job.deadline, horizon) for job in jobs]
        spans = spans[spans[:, 0] < horizon].clip(problem.now, horizon) - problem.now
        columns = [
            self._ticks([job.duration for job in jobs], np.ceil).clip(min=1),
            self._ticks(np.subtract(ready, problem.now), np.ceil),
            self._ticks(np.subtract(due, problem.now), np.floor),
            self._ticks(spans[:, 0], np.floor),
            self._ticks(spans[:, 1], np.ceil),
            np.unique(self._ticks(np.r_[problem.now, inner, horizon] - problem.now, np.floor)),
        ]
        step = int(np.gcd.reduce(np.concatenate(columns))) or 1
        self.tick = step / self._fine
        self.duration, self.release, self.deadline, shut, reopened, self.bounds = (
            column // step for column in columns
        )
        self.closed = _disjoint(shut, reopened)
        self.power = np.array([job.power for job in jobs], float)
        self.meter = self._meter(problem.now + self.bounds * self.tick)
        """What one kW costs from time 0 until each of the bounds."""
        middles = problem.now + (self.bounds[1:] + self.bounds[:-1]) / 2 * self.tick
        self.price = self.edge_prices[np.searchsorted(self.edges, middles) - 1]

    def costs(self, jobs: Ints | int, starts: Ints) -> Floats:
        ends = np.interp(starts + self.duration[jobs], self.bounds, self.meter)
        return np.asarray(self.power[jobs] * (ends - np.interp(starts, self.bounds, self.meter)))

    def lower_bound(self) -> float:
        """The bill if jobs could be split: the most powerful work poured into the cheapest time."""
        strongest, cheapest = np.argsort(-self.power), np.argsort(self.price)
        work = np.r_[0, np.cumsum([self.jobs[job].duration for job in strongest])] / self.tick
        time = np.r_[0, np.diff(self.bounds)[cheapest].cumsum()]
        paid = np.r_[0, np.diff(self.meter)[cheapest].cumsum()]
        return float(self.power[strongest] @ np.diff(np.interp(work, time, paid)))

    def result(self, starts: Ints, optimal: bool = False) -> EnergyResult:
        problem = self.problem
        moments = (problem.now + starts * self.tick).round(9).tolist()
        new = [
            Task(job=job.id, machine=problem.machine, start=at, end=round(at + job.duration, 9))
            for job, at in zip(self.jobs, moments, strict=True)
        ]
        fixed = list(self.floor.fixed.values())
        spent = self._bill(fixed)
        bill, optimal = spent + self._bill(new), optimal and self.whole
        return EnergyResult(
            objective=bill,
            optimal=optimal,
            bound=bill if optimal else min(bill, spent + self.lower_bound()),
            makespan=max((task.end for task in fixed + new), default=0),
            tasks=sorted(fixed + new, key=lambda task: task.start),
        )

    def _bill(self, tasks: Sequence[Task]) -> float:
        power = {job.id: job.power for job in self.problem.jobs}
        used = self._meter([t.end for t in tasks]) - self._meter([t.start for t in tasks])
        return float(used @ [power[task.job] for task in tasks])

    def _meter(self, moments: ArrayLike) -> Floats:
        hours = np.diff(self.edges) * self.problem.time_unit / 3600
        readings = np.r_[0, np.cumsum(hours * self.edge_prices)]
        return np.asarray(np.interp(np.asarray(moments, float), self.edges, readings))

    def _ticks(self, times: ArrayLike, rounding: np.ufunc) -> Ints:
        exact = (np.asarray(times, float) * self._fine).round(6)
        self.whole &= bool((exact == exact.round()).all())
        return np.asarray(rounding(exact), np.int64)

    def _horizon(self, waits: Sequence[float]) -> float:
        problem = self.problem
        if problem.horizon is not None:
            return max(problem.horizon, problem.now)
        soonest = max([problem.now, *waits]) + sum(job.duration for job in self.jobs)
        latest = soonest + sum(period.duration for period in problem.tariff)
        return max([latest, *(job.deadline or 0 for job in self.jobs)])


def periods(problem: EnergyProblem, until: float) -> tuple[Floats, Floats]:
    """The edges and prices of the tariff from time 0, with neighbours of one price joined."""
    ends = np.cumsum([period.duration for period in problem.tariff])
    rounds = math.floor(until / ends[-1]) + 1
    if rounds * len(ends) > MOST_PERIODS:
        raise InputError(
            f"the tariff has over {MOST_PERIODS} periods until time {until:g}: "
            "check the time unit, or shorten the horizon"
        )
    prices = np.tile([period.price for period in problem.tariff], rounds)
    changes = np.r_[prices[1:] != prices[:-1], True]
    all_ends = np.add.outer(np.arange(rounds) * ends[-1], ends).ravel()
    return np.r_[0, all_ends[changes]], prices[changes]


def _disjoint(starts: Ints, ends: Ints) -> list[tuple[int, int]]:
    """Rounding outwards can make two spans overlap."""
    after = np.maximum(starts, np.r_[0, ends[:-1]])
    return [(int(a), int(b)) for a, b in zip(after, ends, strict=True) if a < b]
