"""The paper's mixed-integer program (Equations 1 to 12), with the least big-M that is safe."""

from itertools import pairwise, permutations

import numpy as np

from models.cores.interface import Options
from models.cores.just_in_time.heuristics import defer_tardy
from models.cores.just_in_time.instance import Answer, Instance
from models.cores.just_in_time.timing import Shop
from models.errors import InputError
from models.exact.mip import Linear, Model, solve, total

MOST_JOBS = 100
DUMMY = -1


def by_milp(instance: Instance, options: Options) -> Answer:
    shop, jobs = instance.shop, range(len(instance.jobs))
    if len(jobs) > MOST_JOBS:
        raise InputError(f'the method "milp" takes {MOST_JOBS} jobs at most: use the default')
    model = Model()
    ends = _completions(model, shop)
    follows = _sequence(model, shop, ends)
    for pair in pairwise([DUMMY, *instance.leading]):
        model.add(follows[pair] >= 1)
    on_time = [model.binary() for _ in jobs]
    for job in jobs:
        model.add(ends[job][-1] <= shop.due[job], unless=1 - on_time[job])
        model.add(ends[job][-1] >= shop.due[job], unless=1 - on_time[job])
    model.minimise(-1 * total(on_time))
    solution = solve(model, time_limit=options.remaining())
    if solution.values is None:
        return Answer(defer_tardy(instance, instance.by_due_date(), options))
    order = sorted(instance.free, key=lambda job: solution.value(ends[job][-1]))
    return Answer(order, [job for job in jobs if solution.chosen(on_time[job])], solution.optimal)


def _completions(model: Model, shop: Shop) -> list[list[Linear]]:
    """Equations 3, 9 and 10, and the closed spans."""
    horizon = shop.duration.sum() + max(
        shop.due.max(), shop.ready.max(), shop.closed.max(initial=0)
    )
    ends = []
    for ready, durations in zip(shop.ready, shop.duration.tolist(), strict=True):
        own = [model.continuous(ready + work, horizon) for work in np.cumsum(durations)]
        for before, after, duration in zip(own, own[1:], durations[1:], strict=False):
            model.add(after - before >= duration)
        for end, duration, spans in zip(own, durations, shop.closed.tolist(), strict=True):
            for shut, reopened in spans:
                if duration and reopened:
                    waits = model.binary()
                    model.add(end <= shut, unless=waits)
                    model.add(end >= reopened + duration, unless=1 - waits)
        ends.append(own)
    return ends


def _sequence(model: Model, shop: Shop, ends: list[list[Linear]]) -> dict[tuple[int, int], Linear]:
    """Equations 2 and 6 to 8."""
    jobs = range(len(ends))
    follows = {pair: model.binary() for pair in permutations([DUMMY, *jobs], 2) if pair[1] in jobs}
    for job in jobs:
        model.add(total(follows[other, job] for other in [DUMMY, *jobs] if other != job) == 1)
    for job in [DUMMY, *jobs]:
        model.add(total(follows[job, other] for other in jobs if other != job) <= 1)
    for first, second in permutations(jobs, 2):
        for machine in np.flatnonzero(shop.duration[first] * shop.duration[second]):
            gap = ends[second][machine] - ends[first][machine]
            model.add(gap >= shop.duration[second, machine], unless=1 - follows[first, second])
    return follows
