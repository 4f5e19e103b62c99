"""Pareto local search over the loads themselves.

The paper's chromosome gives each mixer an equal share, fills every load, and always takes the
fastest machine. Here loads may be of any size on any mixer, and later stages may wait for a machine
that uses less energy, which widens the front at both ends. A lot may also be given its own turn.
"""

import math
import random
from collections import defaultdict
from itertools import groupby

from models.cores.hybrid_flow.archive import Archive
from models.cores.hybrid_flow.plant import Load, Plan, Plant
from models.cores.interface import Options

MOVES = 2000
MOST_THRIFT = 1e6
TURN_MOVES = 0.25
"""The share of moves that are made at a later stage."""


def improve(archive: Archive, options: Options) -> None:
    plant, draws = archive.plant, random.Random(options.seed)
    if options.previous is not None:
        archive.add(_carried_over(plant, options))
    makespan, energy = archive.add(plant.plan_of(plant.waiting))
    rate = makespan / energy if energy else 0
    largest = max(mixer.capacity for mixer in plant.mixers)
    for size in sorted({math.ceil(largest / parts) for parts in (1, 2, 3, 5, 8, 20)}, reverse=True):
        for thrift in (0, 10 * rate, MOST_THRIFT * rate):
            if not options.expired():
                archive.add(_greedy(plant, size, thrift))
    wander(archive, options, draws)


def wander(archive: Archive, options: Options, draws: random.Random) -> None:
    """Try a fixed number of plans near those of the archive."""
    plant = archive.plant
    makespan, energy = min(archive.plans)
    rate = makespan / energy if energy else 0
    for _ in range(MOVES if plant.waiting else len(plant.stages)):
        if options.expired():
            return
        points = sorted(archive.plans)
        # The ends get more than their share, since they set the scale of the whole front.
        plan = archive.plans[draws.choice([points[0], points[-1], draws.choice(points)])]
        in_turn = len(plant.stages) > 1 and draws.random() < TURN_MOVES
        for _ in range(draws.choice((1, 1, 2, 3))):
            plan = _turned(plant, plan, draws) if in_turn else _neighbour(plant, plan, rate, draws)
        archive.add(plan)


def _greedy(plant: Plant, size: int, thrift: float) -> Plan:
    """Load by load, on the mixer that is best for each job that it takes."""
    loads: list[list[Load]] = [[] for _ in plant.mixers]
    free = [plant.free[mixer.id] for mixer in plant.mixers]
    queue = sorted(plant.waiting, key=lambda job: (plant.ready[job], plant.product[job]))
    while queue:
        alike = tuple(next(groupby(queue[:size], plant.group.__getitem__))[1])
        scores = []
        for at, mixer in enumerate(plant.mixers):
            use = plant.mix(at, alike[: mixer.capacity], free[at])
            energy = mixer.power * (use.end - use.start) / len(use.jobs)
            scores.append((use.end + thrift * energy, use))
        _, use = min(scores)
        loads[use.machine].append(use.jobs)
        free[use.machine], queue = use.end, queue[len(use.jobs) :]
    return Plan(tuple(map(tuple, loads)), thrift)


def _carried_over(plant: Plant, options: Options) -> Plan:
    """The last schedule's loads where they still hold, and each other job on its own."""
    mixers = {mixer.id: at for at, mixer in enumerate(plant.mixers)}
    planned = {
        task.job: (task.start, mixers[task.machine])
        for task in options.previous.tasks
        if task.machine in mixers
    }
    together: defaultdict[tuple[float, int], list[int]] = defaultdict(list)
    for job in plant.waiting:
        together[planned.get(plant.problem.jobs[job].id, (math.inf, 0))].append(job)
    loads: list[tuple[Load, ...]] = [() for _ in plant.mixers]
    for (_, mixer), jobs in sorted(together.items()):
        loads[mixer] += plant.loads_of(jobs, plant.mixers[mixer].capacity)
    return Plan(tuple(loads))


def _neighbour(plant: Plant, plan: Plan, rate: float, draws: random.Random) -> Plan:
    """Another thrift, or some of a load's jobs moved to another load or to a new one."""
    if not plant.waiting or draws.random() < 0.15:
        return Plan(plan.loads, draws.choice([0, rate * 10 ** draws.uniform(-1, 4)]))
    loads = [list(own) for own in plan.loads]
    source = draws.choice([own for own in loads if own])
    taken_from = _place(len(source), draws)
    jobs = list(source[taken_from])
    draws.shuffle(jobs)
    mixer = draws.randrange(len(loads))
    target, room = loads[mixer], plant.mixers[mixer].capacity
    count = min(room, draws.choice([1, len(jobs), draws.randint(1, len(jobs))]))
    moved, source[taken_from] = tuple(jobs[:count]), tuple(jobs[count:])
    hosts = [
        at
        for at, load in enumerate(target)
        if load and plant.group[load[0]] == plant.group[moved[0]] and len(load) + count <= room
    ]
    if hosts and draws.random() < 0.5:
        target[draws.choice(hosts)] += moved
    else:
        target.insert(_place(len(target) + 1, draws), moved)
    return Plan(tuple(tuple(filter(None, own)) for own in loads), plan.thrift)


def _turned(plant: Plant, plan: Plan, draws: random.Random) -> Plan:
    """One lot moved at a later stage. The stages after it keep their turns, or are dispatched."""
    turns = plant.queues_of(plant.decode(plan).uses)[1:]
    at = draws.randrange(len(turns))
    queues = [list(own) for own in turns[at]]
    if sources := [own for own in queues if own]:
        source, target = draws.choice(sources), draws.choice(queues)
        lot = source.pop(_place(len(source), draws))
        target.insert(_place(len(target) + 1, draws), lot)
    turns[at] = tuple(map(tuple, queues))
    return plan._replace(turns=tuple(turns[: draws.choice([at + 1, len(turns)])]))


def _place(count: int, draws: random.Random) -> int:
    """The first and last loads decide how soon the later stages fill and drain."""
    return draws.choice([0, count - 1, draws.randrange(count), draws.randrange(count)])
