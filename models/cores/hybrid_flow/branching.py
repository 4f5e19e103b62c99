"""Branch and bound for the exact front of the paper's decoder.

The decoder sorts each machine's genes, so only the number of each kind of job on a machine counts.
A node fixes those numbers, and with them the sequence of tasks, for the first few machines.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from models.cores.hybrid_flow.archive import Archive
from models.cores.hybrid_flow.plant import Load, Plan, Plant, Queues
from models.cores.interface import Options

SLACK = 1e-6


def branch_and_bound(archive: Archive, options: Options) -> bool:
    """Whether the search ran to its end."""
    plant = archive.plant
    archive.add(plant.plan_of(plant.waiting))
    run = math.ceil(len(plant.waiting) / len(plant.mixers))

    def kind(job: int) -> tuple[int, float]:
        return plant.product[job], plant.ready[job]

    def explore(loads: Queues, kinds: list[Load]) -> bool:
        if len(loads) == len(plant.mixers):
            archive.add(Plan(loads))
            return True
        for counts in _shares([len(own) for own in kinds], min(run, sum(map(len, kinds)))):
            if options.expired():
                return False
            taken = [job for own, count in zip(kinds, counts, strict=True) for job in own[:count]]
            rest = [own[count:] for own, count in zip(kinds, counts, strict=True)]
            more = (*loads, plant.loads_of(taken, plant.mixers[len(loads)].capacity))
            makespan, energy = _bounds(plant, more, [job for own in rest for job in own])
            if not archive.covers(makespan - SLACK, energy - SLACK) and not explore(more, rest):
                return False
        return True

    return explore((), [tuple(own) for _, own in groupby(sorted(plant.waiting, key=kind), kind)])


def _shares(available: Sequence[int], wanted: int) -> Iterator[tuple[int, ...]]:
    stack = [(tuple[int, ...](), wanted, sum(available))]
    while stack:
        counts, missing, supply = stack.pop()
        if len(counts) == len(available):
            yield counts
            continue
        here = available[len(counts)]
        for count in range(max(0, missing - supply + here), min(here, missing) + 1):
            stack.append(((*counts, count), missing - count, supply - here))


def _bounds(plant: Plant, loads: Queues, rest: list[int]) -> tuple[float, float]:
    """Each lot's own path and each stage's load; each piece of work on its cheapest machine."""
    energy, lots = plant.spent, list[tuple[float, Load]]()
    for mixer, own in enumerate(loads):
        free = plant.free[plant.mixers[mixer].id]
        for load in own:
            use = plant.mix(mixer, load, free)
            free = use.end
            energy += plant.mixers[mixer].power * (use.end - use.start)
            lots += [(use.end, jobs) for jobs in plant.lots_of(load)]
    makespan, head = plant.makespan_bound(), min((ready for ready, _ in lots), default=0)
    for at, stage in list(enumerate(plant.stages))[1:]:
        pieces = [jobs for _, jobs in lots] + [(job,) for job in rest if not stage.together]
        times = [plant.durations(at, jobs) for jobs in pieces]
        for row in times:
            energy += min(m.power * time for m, time in zip(stage.machines, row, strict=True))
        if not rest:
            makespan = max(makespan, head + sum(map(min, times)) / len(stage.machines))
        lots = [(ready + min(own), jobs) for (ready, jobs), own in zip(lots, times, strict=False)]
        head = min((ready for ready, _ in lots), default=0)
    return max([makespan, *(ready for ready, _ in lots)]), energy
