"""Cycle time, critical circuit and recovery times of a periodic event graph."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from models.cores.max_plus.algebra import Floats
from models.errors import NoScheduleError

Ints = NDArray[np.int64]

ROOT = -1


class DeadlockError(NoScheduleError):
    """Events wait for each other in a circle. `jobs` holds them, in order."""

    def __init__(self, events: Iterable[int]) -> None:
        super().__init__("events wait for each other in a circle", True, tuple(events))


@dataclass(frozen=True, eq=False)
class PeriodicGraph:
    """Arc a says: x[target[a]](k) ≥ x[source[a]](k − lag[a]) + weight[a].

    A lag may be negative, but a circuit that takes time must lead to a later cycle.
    """

    size: int
    source: Ints
    target: Ints
    weight: Floats
    lag: Ints

    @classmethod
    def of(cls, size: int, arcs: Sequence[tuple[int, int, float, int]]) -> Self:
        source, target, weight, lag = np.array(arcs, dtype=float).reshape(-1, 4).T
        return cls(size, source.astype(int), target.astype(int), weight, lag.astype(int))

    def slack(self, timetable: Floats, period: float) -> Floats:
        """How much longer than its least time the timetable allows for each arc."""
        return timetable[self.target] - timetable[self.source] + self.lag * period - self.weight


class CycleTime(NamedTuple):
    value: float
    circuit: list[int]
    """The arcs of a critical circuit, in order."""
    offsets: Floats
    """A timetable that can be run with `value` as its period: proof that no circuit is slower."""


def cycle_time(graph: PeriodicGraph) -> CycleTime | None:
    """The largest ratio of weight to lag over all circuits; None if no circuit has a lag.

    Howard's policy iteration, with one rate for the whole graph. Each event follows one arc, or
    none. Events switch to arcs that make them later at the present rate; a circle that this
    closes is slower than that rate, and so gives the next one.
    """
    if not len(graph.weight):
        return None
    scale = max(float(np.abs(graph.weight).max()), 1e-9)
    rate = float(np.minimum(graph.weight, 0).sum()) - scale
    critical: list[int] = []
    policy = np.full(graph.size, ROOT)
    while True:
        weight, lag = _sums_from_roots(graph, policy)
        offsets = weight - rate * lag
        # Weights and lags are compared apart, so that a large rate cannot swamp a small gain.
        gain = weight[graph.source] + graph.weight - weight[graph.target]
        gain -= rate * (lag[graph.source] + graph.lag - lag[graph.target])
        better = np.flatnonzero(gain > 1e-9 * scale)
        policy[offsets < -1e-9 * scale] = ROOT
        if not len(better) and offsets.min() >= -1e-9 * scale:
            return CycleTime(rate, critical, offsets) if critical else None
        best_gain = np.zeros(graph.size)
        np.maximum.at(best_gain, graph.target[better], gain[better])
        best = better[gain[better] == best_gain[graph.target[better]]]
        policy[graph.target[best]] = best
        if slowest := _open_circles(graph, policy):
            ratio = float(graph.weight[slowest].sum() / graph.lag[slowest].sum())
            if ratio > rate:
                rate, critical = ratio, slowest


def _parents(graph: PeriodicGraph, policy: Ints) -> Ints:
    return np.where(policy == ROOT, np.arange(graph.size), graph.source[policy])


def _sums_from_roots(graph: PeriodicGraph, policy: Ints) -> tuple[Floats, Ints]:
    """The weight and lag of each event's path in the policy's forest, by pointer doubling."""
    parent = _parents(graph, policy)
    weight = np.where(policy == ROOT, 0.0, graph.weight[policy])
    lag = np.where(policy == ROOT, 0, graph.lag[policy])
    while (policy[parent] != ROOT).any():
        weight, lag, parent = weight + weight[parent], lag + lag[parent], parent[parent]
    return weight, lag


def _open_circles(graph: PeriodicGraph, policy: Ints) -> list[int]:
    """Make a root on each circle of the policy, and return the arcs of the slowest."""
    ancestor = _parents(graph, policy)
    for _ in range(graph.size.bit_length()):
        ancestor = ancestor[ancestor]
    unseen = set(np.unique(ancestor[policy[ancestor] != ROOT]).tolist())
    slowest: list[int] = []
    highest = -np.inf
    while unseen:
        first = unseen.pop()
        circle = [int(policy[first])]
        while (event := int(graph.source[circle[-1]])) != first:
            unseen.discard(event)
            circle.append(int(policy[event]))
        circle.reverse()
        lag = graph.lag[circle].sum()
        if lag <= 0:
            raise DeadlockError(graph.source[circle].tolist())
        if (ratio := graph.weight[circle].sum() / lag) > highest:
            highest, slowest = ratio, circle
        policy[first] = ROOT
    return slowest


def recovery_times(graph: PeriodicGraph, slack: Floats, sources: Sequence[int]) -> Floats:
    """Entry [i, s]: the largest delay of event `sources[s]` that never reaches event i.

    That is the least slack on any path of one arc or more. No slack may be negative.
    """
    # Paths leave from a copy of each event, so that the way back to the event itself counts.
    tail = np.concatenate((graph.source, graph.source + graph.size))
    head, length = np.tile(graph.target, 2), np.tile(np.maximum(slack, 0), 2)
    # A sparse matrix would add up parallel arcs.
    order = np.argsort(length, kind="stable")
    _, first = np.unique((tail * 2 * graph.size + head)[order], return_index=True)
    keep = order[first]
    matrix = sparse.csr_array((length[keep], (tail[keep], head[keep])), shape=(2 * graph.size,) * 2)
    distances = dijkstra(matrix, indices=np.asarray(sources, dtype=int) + graph.size)
    return np.asarray(distances[:, : graph.size].T)
