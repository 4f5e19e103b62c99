"""Lower bounds from the longest paths and the machines' loads."""

import numpy as np

from models.cores.sequencing.network import Network


def heads(network: Network) -> list[float]:
    """Each operation's earliest start if machines were never busy and transfers took no time."""
    shortest = _shortest(network)
    head: list[float] = network.arrays.ready.min(axis=1, initial=np.inf).tolist()
    for op, arcs in enumerate(network.before):
        head[op] = max([head[op], *(head[before] + shortest[before] for before, _ in arcs)])
    return head


def lower_bound(network: Network) -> float:
    shortest, head = _shortest(network), heads(network)
    ends = network.arrays.past_end.copy()
    np.maximum.at(ends, network.arrays.job, np.add(head, shortest))
    if not network.arrays.makespan:
        return float(ends.sum())
    return max(float(ends.max(initial=0)), _load_bound(network, shortest, head))


def _load_bound(network: Network, shortest: list[float], head: list[float]) -> float:
    """Work that only one set of machines can do must fit on it, between its head and its tail."""
    tail = [0.0] * len(network)
    for op in reversed(range(len(network))):
        tail[op] = max((shortest[s] + tail[s] for s, _ in network.after[op]), default=0)
    groups: dict[frozenset[int], list[int]] = {}
    for op, able in enumerate(network.able):
        groups.setdefault(frozenset(able), []).append(op)
    groups[frozenset(range(len(network.machines)))] = list(range(len(network)))
    return max(
        (
            min(head[op] for op in ops)
            + sum(shortest[op] for op in ops) / len(machines)
            + min(tail[op] for op in ops)
            for machines, ops in groups.items()
            if ops
        ),
        default=0,
    )


def _shortest(network: Network) -> list[float]:
    return [min(able.values()) for able in network.able]
