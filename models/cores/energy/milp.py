"""The paper's continuous-time program (Equations 1 to 7).

Periods are also cut at releases, deadlines and downtimes, so that each is open to a job or not.
"""

from itertools import combinations, pairwise

import numpy as np

from models.cores.energy.instance import Instance, Ints
from models.cores.interface import Options
from models.errors import InputError
from models.exact.mip import Linear, Model, solve, total

MOST_ROWS = 200_000


def by_milp(instance: Instance, options: Options) -> tuple[Ints | None, bool]:
    """The starts, if any were found, and whether they are optimal."""
    shut = np.array(instance.closed, np.int64).reshape(-1, 2)
    cuts = np.r_[instance.bounds, instance.release, instance.deadline, shut.ravel()]
    bounds = np.unique(cuts.clip(0, instance.bounds[-1]))
    lengths = np.diff(bounds).tolist()
    if len(instance.jobs) * len(lengths) ** 2 / 2 > MOST_ROWS:
        raise InputError('this problem is too large for the method "milp": use the default')
    usable = (instance.release[:, None] <= bounds[:-1]) & (bounds[1:] <= instance.deadline[:, None])
    usable &= ~((shut[:, :1] <= bounds[:-1]) & (bounds[:-1] < shut[:, 1:])).any(axis=0)
    model = Model()
    time = [
        [model.continuous(0, length * can) for length, can in zip(lengths, row, strict=True)]
        for row in usable.tolist()
    ]
    durations = instance.duration.tolist()
    spans = [_one_piece(model, *own, lengths) for own in zip(time, durations, strict=True)]
    for period, length in enumerate(lengths):
        model.add(total(own[period] for own in time) <= length)
    for crossings in zip(*spans, strict=True):
        model.add(total(crossings) <= 1)
    rates = np.diff(np.interp(bounds, instance.bounds, instance.meter)) / lengths
    prices = np.outer(instance.power, rates).tolist()
    model.minimise(total(prices[j][k] * x for j, own in enumerate(time) for k, x in enumerate(own)))
    solution = solve(model, time_limit=options.remaining())
    if solution.values is None:
        return None, False
    shares = np.array([[solution.value(x) for x in own] for own in time])
    return _starts(instance, bounds, shares), solution.optimal


def _one_piece(model: Model, time: list[Linear], duration: int, lengths: list[int]) -> list[Linear]:
    """Equations 2 and 4 to 6. Returns whether the job crosses each edge, for Equation 7."""
    used = [model.binary() for _ in time]
    model.add(total(time) == duration)
    for x, y in zip(time, used, strict=True):
        model.add(x <= duration * y)
    for first, last in combinations(range(len(time)), 2):
        if between := last - first - 1:
            model.add(total(used[first + 1 : last]) >= between * (used[first] + used[last] - 1))
    for k in range(1, len(time) - 1):
        model.add(time[k] >= lengths[k] * (used[k - 1] + used[k + 1] - 1))
    crosses = [model.continuous(0, 1) for _ in time[1:]]
    for crossing, (before, after) in zip(crosses, pairwise(used), strict=True):
        model.add(crossing >= before + after - 1)
    return crosses


def _starts(instance: Instance, bounds: Ints, shares: np.ndarray) -> Ints:
    """In a period the job that crosses into it comes first, and the one that crosses out last."""
    spans = [np.flatnonzero(own > 1e-4)[[0, -1]].tolist() for own in shares]
    starts, free = np.zeros(len(spans), np.int64), 0
    for job in sorted(range(len(spans)), key=spans.__getitem__):
        first, last = spans[job]
        wanted = bounds[first] if first == last else bounds[first + 1] - shares[job, first]
        starts[job] = max(free, int(wanted + 1e-3))
        free = starts[job] + instance.duration[job]
    return starts
