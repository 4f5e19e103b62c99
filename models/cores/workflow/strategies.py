"""The paper's six strategies. Pessimism is in the ranks only: placing uses the true transfers."""

import heapq
import random
from collections.abc import Callable
from statistics import fmean

from models.cores.sequencing.listing import Placement, list_schedule
from models.cores.sequencing.network import Choice, Network

STRATEGIES = ("pheft", "oheft", "pess", "opti", "bc", "rand")


def run_strategy(name: str, network: Network, insertion: bool, seed: int) -> Choice:
    placement, able = Placement(network, insertion), network.able
    if name == "bc":
        return _first_come(
            network,
            placement,
            lambda op: min(able[op], key=lambda k: placement.earliest_start(op, k)),
        )
    if name == "rand":
        dice = random.Random(seed)
        return _first_come(network, placement, lambda op: dice.choice(list(able[op])))
    coefficient = float(network.arrays.coefficient.max()) if name in ("pheft", "pess") else 0
    ranks = upward_ranks if name in ("pheft", "oheft") else downward_ranks
    return list_schedule(network, ranks(network, coefficient), insertion)


def upward_ranks(network: Network, coefficient: float) -> list[float]:
    """The longest path from each task, itself included, to an exit."""
    ranks = [0.0] * len(network)
    for op in reversed(range(len(network))):
        onward = (coefficient * transfer + ranks[after] for after, transfer in network.after[op])
        ranks[op] = fmean(network.able[op].values()) + max(onward, default=0)
    return ranks


def downward_ranks(network: Network, coefficient: float) -> list[float]:
    """The longest path from an entry to each task, itself left out."""
    mean = [fmean(able.values()) for able in network.able]
    ranks: list[float] = []
    for arcs in network.before:
        ranks.append(max((ranks[p] + mean[p] + coefficient * t for p, t in arcs), default=0))
    return ranks


def _first_come(network: Network, placement: Placement, pick: Callable[[int], int]) -> Choice:
    """Tasks in the order in which their predecessors end."""
    waiting = [len(arcs) for arcs in network.before]
    released: list[float] = network.arrays.ready.min(axis=1).tolist()
    ready = sorted((released[op], op) for op in range(len(network)) if not waiting[op])
    while ready:
        _, op = heapq.heappop(ready)
        placement.place(op, pick(op))
        for after, _ in network.after[op]:
            released[after] = max(released[after], placement.end[op])
            waiting[after] -= 1
            if not waiting[after]:
                heapq.heappush(ready, (released[after], after))
    return placement.choice()
