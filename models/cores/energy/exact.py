"""Dynamic programming over the jobs done of each kind and the idle time spent."""

import math
from collections import defaultdict
from itertools import product

import numpy as np

from models.cores.energy.instance import Floats, Instance, Ints
from models.cores.interface import Options

MOST_STATES = 20_000
MOST_CELLS = 20_000_000
WINDOW_JOBS = 7
MOST_WINDOWS = 150
GOOD_ENOUGH = 5e-4
"""Polishing stops this close to the lower bound."""
TIE = 1e-9


class Programme:
    """The cheapest way to run some jobs between two ticks."""

    def __init__(self, instance: Instance, jobs: Ints, opens: int, closes: int) -> None:
        self.instance, self.opens = instance, opens
        kinds: defaultdict[tuple[float, ...], list[int]] = defaultdict(list)
        columns = (instance.duration, instance.power, instance.release, instance.deadline)
        for job, *kind in zip(jobs.tolist(), *(c[jobs].tolist() for c in columns), strict=True):
            kinds[tuple(kind)].append(job)
        self.kinds = list(kinds.values())
        self.span = closes - opens
        self.width = self.span - int(instance.duration[jobs].sum()) + 1
        states = math.prod(len(kind) + 1 for kind in self.kinds[: MOST_STATES.bit_length()])
        cells = states * self.width + len(self.kinds) * self.span
        self.affordable = self.width > 0 and states <= MOST_STATES and cells <= MOST_CELLS

    def solve(self, options: Options) -> dict[int, int] | None:
        """The start of each job. None if there is no schedule, or no time to find one."""
        self._costs = [self._start_costs(kind[0]) for kind in self.kinds]
        self._lengths = [int(self.instance.duration[kind[0]]) for kind in self.kinds]
        self._least: dict[tuple[int, ...], Floats] = {}
        """By jobs done of each kind: the least cost with at most each amount of idle time."""
        for done in product(*(range(len(kind) + 1) for kind in self.kinds)):
            if options.expired():
                return None
            endings = list(self._endings(done).values()) or [np.zeros(self.width)]
            self._least[done] = np.minimum.accumulate(np.minimum.reduce(endings))
        return self._trace() if self._least[done][-1] < np.inf else None

    def _endings(self, done: tuple[int, ...]) -> dict[int, Floats]:
        """By the kind of the last job: the cost, by the idle time before it."""
        work, endings = self._work(done), {}
        for kind, count in enumerate(done):
            if count:
                start = work - self._lengths[kind]
                own = self._costs[kind][start : start + self.width]
                endings[kind] = self._least[_one_fewer(done, kind)] + own
        return endings

    def _trace(self) -> dict[int, int]:
        done, idle, starts = tuple(map(len, self.kinds)), self.width - 1, {}
        while any(done):
            least = self._least[done]
            idle = int((least <= least[idle] + TIE).argmax())
            _, kind = min((costs[idle], kind) for kind, costs in self._endings(done).items())
            done = _one_fewer(done, kind)
            starts[self.kinds[kind][done[kind]]] = self.opens + self._work(done) + idle
        return starts

    def _work(self, done: tuple[int, ...]) -> int:
        return sum(count * length for count, length in zip(done, self._lengths, strict=True))

    def _start_costs(self, job: int) -> Floats:
        instance = self.instance
        starts = self.opens + np.arange(self.span)
        ends, costs = starts + instance.duration[job], instance.costs(job, starts)
        costs[(starts < instance.release[job]) | (ends > instance.deadline[job])] = np.inf
        for shut, reopened in instance.closed:
            costs[(starts < reopened) & (ends > shut)] = np.inf
        return costs


def polish(instance: Instance, starts: Ints, options: Options) -> None:
    """Solve runs of neighbouring jobs exactly, for a fixed amount of work at most."""
    everyone, bound = np.arange(len(starts)), instance.lower_bound()
    firsts = range(0, max(1, len(starts) - WINDOW_JOBS + 3), 3)
    since_gain = 0
    # Less than one pass over the jobs gains too little to be worth its time.
    for turn in range(MOST_WINDOWS if len(firsts) <= MOST_WINDOWS else 0):
        close = instance.costs(everyone, starts).sum() - bound <= GOOD_ENOUGH * abs(bound)
        if close or since_gain >= len(firsts) or options.expired():
            return
        order, first = np.argsort(starts), firsts[turn % len(firsts)]
        jobs, later = order[first : first + WINDOW_JOBS], order[first + WINDOW_JOBS :]
        opens = (starts + instance.duration)[order[first - 1]] if first else 0
        closes = starts[later[0]] if len(later) else instance.bounds[-1]
        programme, since_gain = Programme(instance, jobs, int(opens), int(closes)), since_gain + 1
        if programme.affordable and (found := programme.solve(options)):
            better = np.array([found[job] for job in jobs])
            if (instance.costs(jobs, starts[jobs]) - instance.costs(jobs, better)).sum() > 1e-6:
                starts[jobs], since_gain = better, 0


def _one_fewer(done: tuple[int, ...], kind: int) -> tuple[int, ...]:
    return (*done[:kind], done[kind] - 1, *done[kind + 1 :])
