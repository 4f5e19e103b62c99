"""Tabu search for the classic job shop, restarted from its best schedule with a shake."""

from functools import cache

import numpy as np

from models.cores.interface import Options
from models.cores.job_shop.neighbourhood import (
    BEST_MAKESPAN,
    ITERATION,
    LAST_GAIN,
    Search,
    Shop,
    search_on,
)
from models.cores.job_shop.problem import JobShopProblem
from models.cores.sequencing.bounds import heads
from models.cores.sequencing.listing import list_schedule
from models.cores.sequencing.network import Floats, Ints, Network
from models.cores.sequencing.timing import NONE, random_state

OPERATIONS_TIMED_PER_CALL = 200_000
RESTART_AFTER = 100
"""Iterations without a gain, for each operation."""
GIVE_UP_AFTER = 3
"""Iterations without a gain, for each cube of the number of operations."""


def tabu_search(network: Network, bound: float, options: Options) -> Floats:
    """Each operation's start."""
    size = len(network)
    if not size:
        return np.zeros(0)
    shop = _shop(network)
    search = _search(shop, options.seed)
    resumed = [] if options.previous is None else [network.resumed(options.previous)]
    for choice in (*resumed, list_schedule(network, [-head for head in heads(network)])):
        search.queues[:] = _queues(shop, choice.order)
        search_on(shop, search, 0, False)
    counters, restarted = search.counters, 0
    chunk = max(1, min(RESTART_AFTER * size, OPERATIONS_TIMED_PER_CALL // size))
    search.queues[:] = search.best_queues
    shakes = np.random.default_rng(options.seed)
    for_ever = GIVE_UP_AFTER * max(size, 10) ** 3
    while counters[BEST_MAKESPAN] > bound and not options.expired():
        if not search_on(shop, search, chunk, False):
            counters[ITERATION] += chunk
        if counters[ITERATION] - counters[LAST_GAIN] > for_ever:
            break
        if counters[ITERATION] - max(counters[LAST_GAIN], restarted) >= RESTART_AFTER * size:
            search.queues[:], restarted = search.best_queues, counters[ITERATION]
            search_on(shop, search, int(shakes.integers(2, 3 + size // 2)), True)
    search.queues[:] = search.best_queues
    search_on(shop, search, 0, False)
    return search.head[:size]


def _shop(network: Network) -> Shop:
    net, machine = network.arrays, network.fastest()
    every = np.arange(len(network))
    counts = np.bincount(machine, minlength=len(network.machines))
    first_slot = np.concatenate([[0], np.cumsum(counts)])
    return Shop(
        duration=np.append(net.duration[every, machine], 0),
        release=net.ready[every, machine],
        machine=machine,
        job_before=np.array([arcs[0][0] if arcs else NONE for arcs in network.before], np.int64),
        job_after=np.array([arcs[0][0] if arcs else NONE for arcs in network.after], np.int64),
        first_slot=first_slot,
        first_closed=net.first_closed,
        closed=net.closed,
        column=np.argsort(np.argsort(machine, kind="stable")) - first_slot[machine],
        tenure=4 + len(net.past_end) // max(1, len(network.machines)),
    )


def _search(shop: Shop, seed: int) -> Search:
    size = len(shop.machine)
    queues, best_queues, slot, order, waiting, stretch = np.zeros((6, size), dtype=np.int64)
    head, tail, stretch_head = np.zeros((3, size + 1))
    return Search(
        queues,
        best_queues,
        slot,
        head,
        tail,
        order,
        waiting,
        stretch,
        stretch_head,
        tabu_until=np.zeros((size, shop.column.max(initial=0) + 1), dtype=np.int64),
        counters=np.array([0, 0, np.iinfo(np.int64).max]),
        random=random_state(seed),
    )


def _queues(shop: Shop, order: Ints) -> Ints:
    return order[np.argsort(shop.machine[order], kind="stable")]


@cache
def compile_tabu() -> None:
    shop = _shop(JobShopProblem(jobs=[]).network())
    search_on(shop, _search(shop, 0), 0, False)
