"""A horizon of cycles unrolled into one graph, whose arcs are switched on by decisions."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from models.cores.max_plus.circuits import DeadlockError

TOLERANCE = 1e-7


class Node(NamedTuple):
    earliest: float
    observed: bool = False
    """It happened at `earliest`, whatever the arcs into it say."""
    latest: float = math.inf
    """Decisions that would make it later are not looked for."""
    due: float = 0
    tardiness: float = 0
    """The cost of each unit of time after `due`."""
    weight: float = 0
    """The cost of each unit of its time. Negative for an input that is best fed late."""
    final: bool = False
    """It counts towards the makespan."""


class Arc(NamedTuple):
    source: int
    target: int
    weight: float
    when: tuple[tuple[int, int], ...] = ()
    """Pairs of decision and option that must all hold. The last is the one it belongs to."""


class Decision(NamedTuple):
    penalties: tuple[float, ...] = (0, 0)
    """One per option. The first option is the planned one."""
    locked: int | None = None


class Queue(NamedTuple):
    """Users of one resource whose pairwise decisions together make one permutation."""

    size: int
    pairs: Mapping[tuple[int, int], int]
    """For users a < b, the decision whose first option puts a first."""


class Outcome(NamedTuple):
    picks: list[int]
    times: list[float]
    cost: float
    optimal: bool = False
    bound: float | None = None


@dataclass
class DynamicGraph:
    nodes: list[Node] = field(default_factory=list)
    arcs: list[Arc] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    queues: list[Queue] = field(default_factory=list)
    makespan_weight: float = 0

    def decide(self, decision: Decision) -> int:
        self.decisions.append(decision)
        return len(self.decisions) - 1

    def open_options(self) -> list[list[int]]:
        """Per decision, the options that neither a lock nor an observation has ruled out.

        Where the observations contradict every option, those that they contradict least remain.
        """
        broken = [[0] * len(decision.penalties) for decision in self.decisions]
        for arc in self.arcs:
            source, target = self.nodes[arc.source], self.nodes[arc.target]
            if arc.when and target.observed:
                decision, option = arc.when[-1]
                short = source.earliest + arc.weight > target.earliest + TOLERANCE
                reversed_ = not source.observed or source.earliest > target.earliest
                broken[decision][option] += short + reversed_
        return [
            [option for option, count in enumerate(counts) if count == min(counts)]
            if decision.locked is None
            else [decision.locked]
            for decision, counts in zip(self.decisions, broken, strict=True)
        ]

    def planned(self) -> Outcome:
        """What happens if no decision changes. Raises DeadlockError if that cannot run."""
        return self.outcome([options[0] for options in self.open_options()])

    def outcome(self, picks: list[int], feeds: Mapping[int, float] | None = None) -> Outcome:
        """Each event as early as the picked arcs allow, with some inputs held back to `feeds`."""
        times = [node.earliest for node in self.nodes]
        for index, time in (feeds or {}).items():
            times[index] = max(times[index], time)
        arcs = [
            arc
            for arc in self.arcs
            if not self.nodes[arc.target].observed and all(picks[d] == o for d, o in arc.when)
        ]
        times = longest_paths(times, arcs)
        cost = sum(each.penalties[pick] for each, pick in zip(self.decisions, picks, strict=True))
        for node, time in zip(self.nodes, times, strict=True):
            cost += node.weight * time + node.tardiness * max(0, time - node.due)
        ends = [time for node, time in zip(self.nodes, times, strict=True) if node.final]
        return Outcome(picks, times, cost + self.makespan_weight * max(ends, default=0))


def longest_paths(earliest: Sequence[float], arcs: Sequence[Arc]) -> list[float]:
    """One pass in topological order, then Bellman-Ford over whatever lies on or after a circuit."""
    times = list(earliest)
    leaving: list[list[Arc]] = [[] for _ in times]
    waiting = [0] * len(times)
    for arc in arcs:
        leaving[arc.source].append(arc)
        waiting[arc.target] += 1
    ready = deque(node for node, count in enumerate(waiting) if not count)
    while ready:
        for source, target, weight, _ in leaving[ready.popleft()]:
            times[target] = max(times[target], times[source] + weight)
            waiting[target] -= 1
            if not waiting[target]:
                ready.append(target)
    pushed_by: dict[int, int] = {}
    moved = {node for node, count in enumerate(waiting) if count}
    while moved:
        sources, moved = sorted(moved), set()
        for source, target, weight, _ in (arc for node in sources for arc in leaving[node]):
            if times[source] + weight > times[target] + TOLERANCE:
                times[target], pushed_by[target] = times[source] + weight, source
                moved.add(target)
        _refuse_circle(pushed_by, moved)
    return times


def _refuse_circle(pushed_by: Mapping[int, int], starts: set[int]) -> None:
    walk_of: dict[int, int] = {}
    for start in starts:
        path, node = [], start
        while node in pushed_by and node not in walk_of:
            walk_of[node] = start
            path.append(node)
            node = pushed_by[node]
        if walk_of.get(node) == start:
            raise DeadlockError(reversed(path[path.index(node) :]))
