"""The line tracks between two stations, and the routes through the throat at each end.

A line has as many tracks as there are ways that share no piece. Each is entered at a portal, a
piece that lies across the line where the throat ends; a route runs from a berth to a portal.
"""

from collections.abc import Callable, Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import networkx as nx

from infrastructure.layout.graph import Run, TrackGraph, back
from infrastructure.layout.sites import Spot, across

THROAT_METRES = 2500
"""How far from a station its switches count as its own."""
_SHARED_METRES = 5000
"""How much further a throat reaches, to take in the junction where two lines part."""
_DETOUR, _STAGGER_METRES = 1.15, 800
"""A way that is longer than the shortest by more than both of these is not the same line."""
_ONE_TRACK = 10**12
_SOURCE, _SINK = (-1, 1), (-2, 0)

_Flow = tuple[Run, int]
"""A run's start (0) or its end (1)."""


@dataclass(frozen=True)
class Way:
    """A route, as the pieces from a station track up to and including a portal."""

    track: str
    line_track: int
    runs: tuple[Run, ...]


@dataclass(eq=False)
class Link:
    graph: TrackGraph
    starts: Mapping[Run, str]
    """Each with the name of its station track, as have the `goals`."""
    goals: Mapping[Run, str]
    inside: Mapping[Run, float]
    """The runs on any sensible way, and how far along each starts."""
    paths: Sequence[Sequence[Run]]
    """One for each line track, from a start to a goal."""
    ends_are_portals: bool = False

    @cached_property
    def metres(self) -> float:
        return min(sum(map(self.graph.metres, path)) for path in self.paths)

    @property
    def leaves_layout(self) -> bool:
        return not any(self.goals.values())

    def on_open_line(self, path: Sequence[Run]) -> Spot:
        """A place on a line track that is clear of the throats, if any is."""
        left = sum(map(self.graph.metres, path)) if self.leaves_layout else self.metres / 2
        left = min(left, THROAT_METRES)
        for run in path:
            if left <= self.graph.metres(run) or run == path[-1]:
                break
            left -= self.graph.metres(run)
        return Spot(run >> 1, self.graph.metres(run) - left if run & 1 else left, not run & 1)

    def throats(self, shared: Container[int] = ()) -> tuple[list[Way], list[Way]]:
        """The routes at the start and at the goal. `shared` pieces carry another line too."""
        if self.ends_are_portals:
            near = far = [path[-1] for path in self.paths]
        elif self.leaves_layout:
            near = far = self._portals(min(THROAT_METRES, max(self.inside.values())), shared)
        elif self.metres <= 2 * THROAT_METRES:
            near = far = self._portals(self.metres / 2, shared)
        else:
            near = self._portals(THROAT_METRES, shared)
            far = self._portals(self.metres - THROAT_METRES, shared)
        returns = {back(run): track for run, track in self.goals.items() if track}
        return (
            _ways(self.graph, self.starts, self.inside, near),
            _ways(self.graph, returns, set(map(back, self.inside)), [back(run) for run in far]),
        )

    def _portals(self, metres: float, shared: Container[int]) -> list[Run]:
        """The fewest pieces that every train must pass, as near that distance as they lie."""

        def capacity(run: Run) -> int:
            start = self.inside[run]
            off = max(0, start - metres, metres - start - self.graph.metres(run))
            return _ONE_TRACK + round(off) + _SHARED_METRES * (run >> 1 in shared)

        network = _flow_network(self.graph, self.starts, self.goals, self.inside, capacity)
        _, (near, far) = nx.minimum_cut(network, _SOURCE, _SINK)
        return [next(r for r in path if (r, 0) in near and (r, 1) in far) for path in self.paths]


def link(graph: TrackGraph, starts: Mapping[Run, str], goals: Mapping[Run, str]) -> Link:
    """The goals are berths or ends, each of which some start reaches."""
    ahead = graph.reach(starts).cost
    behind = graph.reach(map(back, goals)).cost
    through = {
        run: ahead[run] + graph.metres(run) + behind[back(run)]
        for run in ahead
        if back(run) in behind and (run in starts or run in goals or not graph.piece(run).station)
    }
    berths = all(graph.piece(run).station for run in goals)
    # The ends of a layout are ragged, so the way to the furthest of them is no detour.
    shortest = (min if berths else max)(through[run] for run in goals)
    longest = _DETOUR * shortest + _STAGGER_METRES
    inside = {run: ahead[run] for run, metres in through.items() if metres <= longest}
    starts, goals = ({r: t for r, t in each.items() if r in inside} for each in (starts, goals))
    found = Link(graph, starts, goals, inside, list(_separate_paths(graph, starts, goals, inside)))
    if graph.to_scale:
        paths = {found.on_open_line(path): path for path in found.paths}
        found.paths = [paths[spot] for spot in across(graph, list(paths))]
    return found


def fan(graph: TrackGraph, starts: Mapping[Run, str], ends: Collection[Run]) -> Link:
    """A link in which each of the layout's ends is a line track."""
    reach = graph.reach(starts, graph.effort)
    paths = [reach.way_to(end) for end in ends]
    paths.sort(key=lambda path: list(starts).index(path[0]))
    behind = graph.reach(map(back, ends)).cost
    inside = {run: at for run, at in graph.reach(starts).cost.items() if back(run) in behind}
    starts = {run: track for run, track in starts.items() if run in inside}
    return Link(graph, starts, dict.fromkeys(ends, ""), inside, paths, ends_are_portals=True)


def _flow_network(
    graph: TrackGraph,
    starts: Collection[Run],
    goals: Collection[Run],
    inside: Collection[Run],
    capacity: Callable[[Run], int],
) -> "nx.DiGraph[_Flow]":
    network: nx.DiGraph[_Flow] = nx.DiGraph()
    network.add_edges_from((_SOURCE, (run, 0)) for run in starts)
    network.add_edges_from(((run, 1), _SINK) for run in goals)
    for run in inside:
        limit = {} if graph.piece(run).station else {"capacity": capacity(run)}
        network.add_edge((run, 0), (run, 1), weight=1 + round(graph.effort(run)), **limit)
        if run not in goals:
            network.add_edges_from(((run, 1), (on, 0)) for on in graph.onward[run] if on in inside)
    return network


def _separate_paths(
    graph: TrackGraph, starts: Collection[Run], goals: Collection[Run], inside: Collection[Run]
) -> Iterator[list[Run]]:
    """The most that there are, each as straight as it can be, in the order of their starts."""
    network = _flow_network(graph, starts, goals, inside, lambda _: 1)
    flow = nx.max_flow_min_cost(network, _SOURCE, _SINK)
    while any(flow[_SOURCE].values()):
        node, path = _SOURCE, []
        while node != _SINK:
            onward = next(other for other, amount in flow[node].items() if amount)
            flow[node][onward] -= 1
            node = onward
            if node[1] == 1:
                path.append(node[0])
        yield path


def _ways(
    graph: TrackGraph, starts: Mapping[Run, str], inside: Container[Run], portals: Sequence[Run]
) -> list[Way]:
    """The straightest way from each track to each portal, and one over each crossover besides."""
    out = {s: graph.reach([s], graph.effort, inside, stops=set(portals)) for s in starts}
    ways = [
        Way(starts[start], index, tuple(reach.way_to(portal)))
        for start, reach in out.items()
        for index, portal in enumerate(portals)
        if portal in reach.cost
    ]
    throat = {run for reach in out.values() for run in reach.cost}
    home = [graph.reach([back(p)], graph.effort, set(map(back, throat))) for p in portals]
    used = {run for way in ways for run in way.runs}
    for run in sorted(throat):
        options = [
            (detour, start, index)
            for start, reach in out.items()
            for index, back_reach in enumerate(home)
            if run not in used and run in reach.cost and back(run) in back_reach.cost
            for detour in [reach.cost[run] + back_reach.cost[back(run)]]
        ]
        if options:
            _, start, index = min(options)
            onward = [back(step) for step in home[index].way_to(back(run))][::-1]
            runs = (*out[start].way_to(run), *onward[1:])
            if set(portals).isdisjoint(runs[:-1]):
                ways.append(Way(starts[start], index, runs))
                used.update(runs)
    order = list(starts.values())
    return sorted(ways, key=lambda way: (order.index(way.track), way.line_track))
