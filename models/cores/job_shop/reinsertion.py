"""Anneals a blocking shop by reinserting whole jobs, in cycles that grow longer."""

import math
from functools import cache

import numpy as np

from models.cores.data import ShopResult
from models.cores.interface import Options
from models.cores.job_shop.insertion import (
    BEST_MAKESPAN,
    Paths,
    Search,
    Shop,
    Trial,
    add_job,
    makespan_of,
    search_on,
)
from models.cores.job_shop.problem import JobShopProblem
from models.cores.sequencing.network import Floats, Network
from models.cores.sequencing.timing import NONE, random_state

MOST_OPERATIONS = 2000
"""The paths take 8 bytes for each pair."""
MOST_JOBS_MOVED = 4
HOT, COLD = 0.35, 0.07
"""Temperatures, as shares of the mean duration."""
STEPS = 50
GROWTH = 1.5
FRUITLESS_CYCLES = 10
PAIRS_PER_CALL = 20_000_000


def applies_to(problem: JobShopProblem) -> bool:
    size = sum(len(job.operations) for job in problem.jobs)
    is_fresh = not (problem.started or problem.downtimes)
    return is_fresh and problem.is_rigid() and size <= MOST_OPERATIONS


def reinsert(problem: JobShopProblem, network: Network, bound: float, options: Options) -> Floats:
    """Each operation's start."""
    size = len(network)
    if not size:
        return np.zeros(0)
    shop = _shop(problem, network)
    search = _search(shop, len(network.machines), options.seed)
    _begin(shop, search, network, options.previous)
    moves, fruitless = 1 + size / STEPS, 0
    while fruitless < FRUITLESS_CYCLES:
        before = search.makespans[BEST_MAKESPAN]
        if not _cool(shop, search, round(moves), bound, options):
            break
        fruitless = 0 if search.makespans[BEST_MAKESPAN] < before else fruitless + 1
        moves *= GROWTH
    search.queues[:] = search.best_queues
    makespan_of(shop, search)
    return search.paths.head


def _cool(shop: Shop, search: Search, moves: int, bound: float, options: Options) -> bool:
    """One cycle from the best schedule, with so many moves a step. False if it ends the search."""
    search.queues[:], search.makespans[:] = search.best_queues, search.makespans[BEST_MAKESPAN]
    calls = math.ceil(moves * len(shop.job) ** 2 / PAIRS_PER_CALL)
    for temperature in np.geomspace(HOT, COLD, STEPS * calls) * shop.duration.mean():
        if search.makespans[BEST_MAKESPAN] <= bound or options.expired():
            return False
        search_on(shop, search, math.ceil(moves / calls), temperature, MOST_JOBS_MOVED)
    return True


def _begin(shop: Shop, search: Search, network: Network, previous: ShopResult | None) -> None:
    """With the earlier orders of the jobs whose machines are the same, then the others."""
    earlier = previous.tasks if previous else ()
    known = {(task.job, task.operation, task.machine): task.start for task in earlier}
    starts = np.array(
        [
            known.get((job, step.id, network.machines[machine]), math.inf)
            for (job, step), machine in zip(network.operations, shop.machine, strict=True)
        ]
    )
    is_new = np.isinf(np.maximum.reduceat(starts, shop.first_op[:-1]))
    for op in np.argsort(starts):
        if not is_new[shop.job[op]]:
            _append(shop, search, op)
    if makespan_of(shop, search) == math.inf:
        search.queues[:], is_new[:] = NONE, True
    for job in np.flatnonzero(is_new).tolist():
        if not add_job(shop, search, job):
            for op in range(shop.first_op[job], shop.first_op[job + 1]):
                _append(shop, search, op)
    search.best_queues[:], search.makespans[:] = search.queues, makespan_of(shop, search)


def _append(shop: Shop, search: Search, op: int) -> None:
    queue = search.queues[shop.machine[op]]
    queue[np.argmax(queue == NONE)] = op


def _shop(problem: JobShopProblem, network: Network) -> Shop:
    net, machine = network.arrays, network.fastest()
    every = np.arange(len(network))
    duration = net.duration[every, machine]
    first_op = np.searchsorted(net.job, np.arange(len(problem.jobs) + 1))
    blocks = np.array([problem.blocks(name) for name in network.machines], np.int64)[machine]
    blocks[first_op[1:] - 1] = 0
    done = np.concatenate([[0], np.cumsum(duration)])
    return Shop(
        duration=duration,
        release=net.ready[every, machine],
        machine=machine,
        job=net.job,
        first_op=first_op,
        blocks=blocks,
        work_left=done[first_op[net.job + 1]] - done[:-1],
    )


def _search(shop: Shop, machines: int, seed: int) -> Search:
    size, longest = len(shop.job), np.bincount(shop.machine).max()
    queues, kept_queues, best_queues = np.full((3, machines, longest + 2), NONE, np.int64)
    ahead, behind, waiting, order, rank, *gaps = np.zeros((9, size), np.int64)
    head, tail, start, through = np.zeros((4, size))
    return Search(
        queues,
        kept_queues,
        best_queues,
        jobs=np.arange(len(shop.first_op) - 1),
        paths=Paths(ahead, behind, waiting, order, rank, head, tail, np.zeros((size, size))),
        trial=Trial(gaps[0], gaps[1], gaps[2], gaps[3], start, through),
        makespans=np.zeros(2),
        random=random_state(seed),
    )


@cache
def compile_reinsertion() -> None:
    problem = JobShopProblem.model_validate({"jobs": [{"id": "1", "operations": [{"A": 1}]}]})
    reinsert(problem, problem.network(), 0, Options())
