"""The hybrid graph of Gholami and Törnquist Krasemann (Algorithms 11, 55, 2018), for networkx.

A conflict is one edge while it is undecided. Deciding it replaces the edge by an arc from the
first job's next operation, as that is when the job lets go of the resource.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import combinations
from math import inf
from typing import NamedTuple

import networkx as nx

from models.engine.problem import Operation, Problem
from models.engine.schedule import Schedule, Start

FORMAT = 1
SOURCE, SINK = "source", "sink"

Describe = Callable[[int, int], Mapping[str, str | int]]


def hybrid_graph(
    problem: Problem,
    schedule: Schedule,
    decided_until: float = inf,
    describe: Describe | None = None,
) -> nx.MultiDiGraph[str]:
    """The graph of the schedule's routes, as it stands once its orders up to a time are decided.

    A job that takes a resource by `decided_until` goes before all that take it later. Each node's
    `release` is its earliest start under the arcs, and the holds that then overlap are the edges.
    networkx has no mixed graphs, so an edge is stored once, with the `kind` "undecided", from the
    operation that the schedule puts first. `describe(job, operation)` adds node attributes.
    """
    builder = _Builder(problem, decided_until)
    for start in schedule.starts():
        builder.add_operation(start, describe(start.job, start.operation) if describe else {})
    builder.add_undecided_edges()
    return builder.graph


class _Hold(NamedTuple):
    start: Start
    release_time: int


class _Builder:
    """Every arc runs forward in the schedule's order, so one pass gives the release times."""

    def __init__(self, problem: Problem, decided_until: float) -> None:
        self.problem, self.decided_until = problem, decided_until
        self.jobs = [job.operations() for job in problem.jobs]
        self.graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(format=FORMAT)
        self.graph.add_node(SOURCE, release=0)
        self.graph.add_node(SINK)
        self.latest: dict[int, Start] = {}
        self.next: dict[Start, str] = {}
        self.holds: dict[int, list[_Hold]] = defaultdict(list)

    def add_operation(self, start: Start, attributes: Mapping[str, str | int]) -> None:
        operation, node = self._operation(start), _name(start.job, start.operation)
        self.graph.add_node(
            node,
            job=start.job,
            operation=start.operation,
            release=operation.start_lb,
            start=start.time,
            min_duration=operation.min_duration,
            **attributes,
        )
        self._follow_the_route(start, node)
        self._follow_the_problems_arcs(start, node)
        unhindered = self._release(node)
        for resource, release_time in operation.uses:
            self._wait_for(resource, start, node, unhindered)
            self.holds[resource].append(_Hold(start, release_time))
        if not operation.successors:
            self.graph.add_edge(node, SINK, kind="route", weight=0)

    def _operation(self, start: Start) -> Operation:
        return self.jobs[start.job][start.operation]

    def _release(self, node: str) -> int:
        return int(self.graph.nodes[node]["release"])

    def _add_arc(self, tail: str, head: str, kind: str, weight: int, **more: int) -> None:
        self.graph.add_edge(tail, head, None, kind=kind, weight=weight, **more)
        self.graph.nodes[head]["release"] = max(self._release(head), self._release(tail) + weight)

    def _follow_the_route(self, start: Start, node: str) -> None:
        before, self.latest[start.job] = self.latest.get(start.job), start
        if before is not None:
            self.next[before] = node
            tail = _name(before.job, before.operation)
            self._add_arc(tail, node, "route", self._operation(before).min_duration)
        bound = self._operation(start).start_lb
        if before is None or 0 < bound == self._release(node):
            self._add_arc(SOURCE, node, "bound", bound)

    def _follow_the_problems_arcs(self, start: Start, node: str) -> None:
        for arc in self.problem.arcs:
            if (arc.to_job, arc.to_operation) == (start.job, start.operation):
                tail = _name(arc.from_job, arc.from_operation)
                if tail in self.graph and self.graph.nodes[tail]["start"] + arc.gap <= start.time:
                    self._add_arc(tail, node, "fixed" if arc.price is None else "priced", arc.gap)

    def _wait_for(self, resource: int, start: Start, node: str, unhindered: int) -> None:
        """Only a wait that a conflict calls for makes an arc."""
        for closure in self.problem.closures:
            if closure.resource == resource and unhindered < closure.end <= start.time:
                self._add_arc(SOURCE, node, "closure", closure.end, resource=resource)
        before = self.holds[resource][-1:]
        if before and self.next.get(before[0].start) == node:
            return  # It has the resource already.
        for holder, release_time in reversed(self.holds[resource]):
            if holder.job != start.job and holder.time <= self.decided_until:
                tail = self.next[holder]
                free = self._release(tail) + release_time
                if free == unhindered == self._release(node) or free > self._release(node):
                    self._add_arc(tail, node, "decided", release_time, resource=resource)

    def add_undecided_edges(self) -> None:
        for resource, holds in self.holds.items():
            spans = [(hold.start.job, *self._span(hold)) for hold in holds]
            for (job, a, a_start, a_over), (other, b, b_start, b_over) in combinations(spans, 2):
                if a_start < b_over and b_start < a_over and job != other:
                    self.graph.add_edge(a, b, kind="undecided", resource=resource)

    def _span(self, hold: _Hold) -> tuple[str, int, float]:
        node, after = _name(hold.start.job, hold.start.operation), self.next.get(hold.start)
        over = inf if after is None else self._release(after) + hold.release_time
        return node, self._release(node), over


def _name(job: int, operation: int) -> str:
    return f"{job}.{operation}"
