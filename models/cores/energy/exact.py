"""Dynamic programming over the jobs done of each kind and the idle time spent."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import product

import numpy as np

from models.cores.energy.instance import Floats, Instance, Ints
from models.cores.interface import Options

MOST_STATES = 20_000
MOST_CELLS = 20_000_000
WINDOW_JOBS = 7
MOST_WINDOWS = 150
MOST_POLISHED = 3 * MOST_WINDOWS
"""Jobs. Less than one pass over them gains too little to be worth its time."""
WIDEST_STRETCH = 60
"""Jobs among which `keep_polishing` picks."""
GOOD_ENOUGH = 5e-4
"""Polishing stops this close to the lower bound."""
TIE = 1e-9


class Programme:
    """The cheapest way to run some jobs between two ticks, around the spans that are `taken`."""

    def __init__(
        self,
        instance: Instance,
        jobs: Ints,
        opens: int,
        closes: int,
        taken: Iterable[tuple[int, int]] = (),
    ) -> None:
        self.instance, self.opens, self._closed = instance, opens, [*instance.closed, *taken]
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
        for shut, reopened in self._closed:
            costs[(starts < reopened) & (ends > shut)] = np.inf
        return costs


def polish(instance: Instance, starts: Ints, options: Options) -> None:
    """Solve runs of neighbouring jobs exactly, for a fixed amount of work at most."""
    bound = instance.lower_bound()
    firsts = range(0, max(1, len(starts) - WINDOW_JOBS + 3), 3)
    since_gain = 0
    for turn in range(MOST_WINDOWS if len(starts) <= MOST_POLISHED else 0):
        if _is_close(instance, starts, bound) or since_gain >= len(firsts) or options.expired():
            return
        first = firsts[turn % len(firsts)]
        places = np.arange(first, min(first + WINDOW_JOBS, len(starts)))
        since_gain = 0 if _replace(instance, starts, places, options) else since_gain + 1


def keep_polishing(instance: Instance, starts: Ints, options: Options) -> None:
    """Until the time is up, place a few jobs afresh, which may have others between them."""
    bound, draws = instance.lower_bound(), np.random.default_rng(options.seed)
    while len(starts) <= MOST_POLISHED and not (
        options.expired() or _is_close(instance, starts, bound)
    ):
        length = min(len(starts), int(draws.integers(WINDOW_JOBS, WIDEST_STRETCH)))
        first = draws.integers(len(starts) - length + 1)
        # Two short runs can trade jobs of unequal length, which single jobs seldom can.
        runs = draws.integers(length, size=(2, 1)) + np.arange(draws.integers(1, 5))
        _replace(instance, starts, first + np.unique(runs % length), options)


def _is_close(instance: Instance, starts: Ints, bound: float) -> bool:
    bill = instance.costs(np.arange(len(starts)), starts).sum()
    return bool(bill - bound <= GOOD_ENOUGH * abs(bound))


def _replace(instance: Instance, starts: Ints, places: Ints, options: Options) -> bool:
    """Give the jobs at these places in the order their best starts. Whether that saved anything."""
    order, ends = np.argsort(starts), starts + instance.duration
    first, last, jobs = places[0], places[-1], order[places]
    opens = ends[order[first - 1]] if first else 0
    closes = starts[order[last + 1]] if last + 1 < len(order) else instance.bounds[-1]
    staying = np.setdiff1d(order[first:last], jobs)
    taken = zip(starts[staying].tolist(), ends[staying].tolist(), strict=True)
    programme = Programme(instance, jobs, int(opens), int(closes), taken)
    if not programme.affordable or not (found := programme.solve(options)):
        return False
    better = np.array([found[job] for job in jobs])
    saving = (instance.costs(jobs, starts[jobs]) - instance.costs(jobs, better)).sum()
    if saving > 1e-6:
        starts[jobs] = better
    return bool(saving > 1e-6)


def _one_fewer(done: tuple[int, ...], kind: int) -> tuple[int, ...]:
    return (*done[:kind], done[kind] - 1, *done[kind + 1 :])
