"""The paper's procedures. A schedule is better if it is less late, and then if its sum is less."""

from collections.abc import Iterator

import numpy as np

from models.cores.continuous_time.queues import Queues
from models.cores.interface import Options
from models.cores.sequencing.listing import by_priority
from models.cores.sequencing.network import Ints, Network
from models.cores.sequencing.timing import Timed, rank


def in_a_row(network: Network) -> Ints:
    """The starting point: one order after another, by deadline."""
    return np.argsort(network.arrays.deadline[network.arrays.job], kind="stable")


def swap_walk(network: Network, options: Options) -> tuple[Timed, int]:
    """Procedure 1: take every feasible one-place shift, and keep the best schedule on the way.

    An operation passes only those of earlier orders, so no sequence is met twice.
    """
    row = in_a_row(network)
    queues = Queues(network, row)
    job, turn = network.arrays.job, np.argsort(row)
    branches = list(_branches(network, queues, backwards=True))
    best, best_rank = queues.state, queues.rank
    shifted = True
    while shifted:
        shifted = False
        for op, resource in branches:
            if options.expired():
                break
            ahead = queues.ahead_of(op, resource)[-1:]
            if not ahead or job[ahead[0]] == job[op] or turn[ahead[0]] > turn[op]:
                continue
            found = queues.passing(op, ahead)
            if found is None or found[1][0] > queues.rank[0]:
                continue
            (queues.state, queues.rank), shifted = found, True
            if queues.rank < best_rank:
                best, best_rank = found
    return queues.schedule(best), queues.tried


def gradient(network: Network, options: Options, start: Ints | None = None) -> tuple[Timed, int]:
    """Procedure 2: where one place earlier is better, jump as far as halving finds better."""
    queues = Queues(network, in_a_row(network) if start is None else start)
    branches = list(_branches(network, queues, backwards=False))
    improved = True
    while improved:
        improved = False
        for op, resource in branches:
            if options.expired():
                break
            improved |= _jump(queues, op, queues.ahead_of(op, resource))
    return queues.schedule(queues.state), queues.tried


def multistart(network: Network, options: Options, per_operation: int) -> tuple[Timed, int]:
    """Procedure 2 from random topological orders, which unlike random queues are never cyclic."""
    best, tried = gradient(network, options)
    queues = Queues(network, in_a_row(network))
    users = np.bincount([resource for held in queues.held for resource in held] or [0])
    competing = sum(users[held].max() > 1 for held in queues.held)
    random = np.random.default_rng(options.seed)
    for _ in range(per_operation * competing):
        if options.expired():
            break
        # Sorted within an order, as independent priorities would run long stretches of one order.
        priority = random.random(len(network))
        for job in np.unique(network.arrays.job):
            own = network.arrays.job == job
            priority[own] = np.sort(priority[own])[::-1] + random.random(own.sum()) / own.sum()
        start = np.fromiter(by_priority(network, priority.tolist()), np.int64)
        found, more = gradient(network, options, start)
        best, tried = min(best, found, key=rank), tried + more
    return best, tried


def _jump(queues: Queues, op: int, ahead: list[int]) -> bool:
    probe = queues.passing(op, ahead[-1:]) if ahead else None
    if probe is None or probe[1] >= queues.rank:
        return False
    step = len(ahead)
    while step > 1:
        found = queues.passing(op, ahead[-step:])
        if found is not None and found[1] < queues.rank:
            probe = found
            break
        step //= 2
    queues.state, queues.rank = probe
    return True


def _branches(network: Network, queues: Queues, backwards: bool) -> Iterator[tuple[int, int]]:
    """Each operation on each of its resources: the last order first, and resource by resource."""
    orders: dict[int, list[int]] = {}
    for op in in_a_row(network).tolist():
        orders.setdefault(network.arrays.job[op], []).append(op)
    for ops in reversed(orders.values()):
        on: dict[int, list[int]] = {}
        for op in reversed(ops) if backwards else ops:
            for resource in queues.held[op]:
                on.setdefault(resource, []).append(op)
        yield from ((op, resource) for resource, own in on.items() for op in own)
