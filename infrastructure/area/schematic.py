"""Lays out a station's tracks, switches and routes for drawing, as plain data.

All comes from the routes: the switches stand in the order of `uses`, outwards from the station
track. `x` runs along the railway and `y` downwards; neighbouring tracks are one unit apart.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress, count, pairwise, product
from operator import not_
from statistics import mean
from typing import Literal, NamedTuple

import networkx as nx

from infrastructure.area.network import Line, Network, Route, Station

Point = tuple[float, float]

HALF_TRACK = 2.0
"""A station track reaches this far to each side of x = 0."""
LINE_STUB = 2.0
_FEW_THROATS = 10
_GAP = 0.7
"""The least distance between two line tracks."""


@dataclass(frozen=True)
class DrawnTrack:
    section: str
    """The id of the station, or of a line."""
    track: str
    start: Point
    end: Point
    """Of a line's track: the end away from the station."""
    platform: bool = False


@dataclass(frozen=True)
class DrawnSwitch:
    name: str
    at: Point


@dataclass(frozen=True)
class DrawnRoute:
    track: str
    line: str
    line_track: str
    uses: tuple[str, ...]
    points: tuple[Point, ...]
    """From the station track's end to the line track's start."""
    listed: bool
    """False where no route names the line, so that any track reaches any track."""


@dataclass(frozen=True)
class Rail:
    start: Point
    end: Point
    known: bool
    """False where the area says that there is a way, but not over which switches."""


@dataclass(frozen=True)
class Schematic:
    station: str
    tracks: tuple[DrawnTrack, ...]
    line_tracks: tuple[DrawnTrack, ...]
    switches: tuple[DrawnSwitch, ...]
    routes: tuple[DrawnRoute, ...]
    rails: tuple[Rail, ...]
    """Each stretch of the routes, once."""


class _Node(NamedTuple):
    kind: Literal["track", "switch", "fan", "line"]
    name: str
    line: str = ""


_Chain = tuple[Route, list[_Node]]


def schematic(network: Network, station_id: str) -> Schematic:
    station = network.station[station_id]
    line_tracks: list[DrawnTrack] = []
    switches: list[DrawnSwitch] = []
    routes: list[DrawnRoute] = []
    rails: dict[Rail, None] = {}
    for side, lines in zip((-1, 1), sides(network, station), strict=True):
        chains = _chains(network, station, lines)
        at = _positions(station, lines, chains, side)
        for node, (x, y) in at.items():
            if node.kind == "switch":
                switches.append(DrawnSwitch(node.name, (x, y)))
            elif node.kind == "line":
                end = x + side * LINE_STUB, y
                line_tracks.append(DrawnTrack(node.line, node.name, (x, y), end))
        for route, nodes in chains:
            points = [at[nodes[0]]]
            for inner, outer in pairwise(nodes):
                known = "fan" not in (inner.kind, outer.kind)
                for point in _bend(inner, outer, at, side):
                    rails[Rail(points[-1], point, known)] = None
                    points.append(point)
            listed = network.has_routes(station.id, route.line)
            names = route.track, route.line, route.line_track
            routes.append(DrawnRoute(*names, route.uses, tuple(points), listed))
    tracks = tuple(
        DrawnTrack(station.id, t, (-HALF_TRACK, y), (HALF_TRACK, y), t in station.platforms)
        for y, t in enumerate(station.tracks)
    )
    return Schematic(
        station.id, tracks, tuple(line_tracks), tuple(switches), tuple(routes), tuple(rails)
    )


def sides(network: Network, station: Station) -> tuple[list[Line], list[Line]]:
    """The lines on the left and on the right. Lines that share a switch are on one side."""
    lines = network.lines_at[station.id]
    throats: nx.utils.UnionFind[object] = nx.utils.UnionFind(line.id for line in lines)
    for route in station.routes:
        throats.union(route.line, *(("switch", name) for name in route.uses))
    groups: dict[object, list[Line]] = defaultdict(list)
    for line in lines:
        groups[throats[line.id]].append(line)

    ordered = list(groups.values())
    leans = [sum(1 if _leads_up(network, station, x) else -1 for x in own) for own in ordered]
    reached = [
        {r.track for r in station.routes if r.line in {x.id for x in own}} for own in ordered
    ]

    def merit(right: Sequence[bool]) -> tuple[int, bool, int]:
        """Most tracks are through tracks. Beyond that, km posts rise to the right."""
        ends = [set[str]().union(*compress(reached, side)) for side in (right, map(not_, right))]
        agreed = sum(lean if up else -lean for lean, up in zip(leans, right, strict=True))
        return len(ends[0] & ends[1]), len(set(right)) > 1, agreed

    best: Sequence[bool] = [lean > 0 for lean in leans]
    if len(ordered) <= _FEW_THROATS:
        best = max(product((True, False), repeat=len(ordered)), key=merit)
    left = [line for own in compress(ordered, map(not_, best)) for line in own]
    return left, [line for own in compress(ordered, best) for line in own]


def _leads_up(network: Network, station: Station, line: Line) -> bool:
    there = network.station[line.other_end(station.id)].km
    if there is None or station.km is None or there == station.km:
        return line.start == station.id
    return there > station.km


def _chains(network: Network, station: Station, lines: Sequence[Line]) -> list[_Chain]:
    """Each route with what it passes. Ways that part over unnamed switches go through a fan."""
    ids = {line.id for line in lines}
    routes = [route for route in dict.fromkeys(station.routes) if route.line in ids]
    routes += [
        Route(track=track, line=line.id, line_track=line_track)
        for line in lines
        if not network.has_routes(station.id, line.id)
        for track in station.tracks
        for line_track in line.tracks
    ]
    chains = [
        (r, [_Node("track", r.track), *(_Node("switch", name) for name in dict.fromkeys(r.uses))])
        for r in routes
    ]
    onward: dict[tuple[_Node, str], set[str]] = defaultdict(set)
    for route, nodes in chains:
        onward[nodes[-1], route.line].add(route.line_track)
    alike: dict[tuple[str, frozenset[str]], set[_Node]] = defaultdict(set)
    for (node, line_id), reached in onward.items():
        alike[line_id, frozenset(reached)].add(node)
    fans: dict[frozenset[_Node], _Node] = {}
    for route, nodes in chains:
        ends = frozenset(onward[nodes[-1], route.line])
        starts = frozenset(alike[route.line, ends])
        # A switch has two ways out. More, or the same two from several places, are not its doing.
        if not network.has_routes(station.id, route.line) or len(ends) > (
            2 if len(starts) == 1 else 1
        ):
            nodes.append(fans.setdefault(starts, _Node("fan", str(len(fans)))))
        nodes.append(_Node("line", route.line_track, route.line))
    return chains


def _positions(
    station: Station, lines: Sequence[Line], chains: Sequence[_Chain], side: int
) -> dict[_Node, Point]:
    ends = [_Node("line", track, line.id) for line in lines for track in line.tracks]
    graph: nx.DiGraph[_Node] = nx.DiGraph()
    graph.add_nodes_from([*(_Node("track", track) for track in station.tracks), *ends])
    for _, nodes in chains:
        for inner, outer in pairwise(nodes):
            # Routes that someone typed in may list the same switches in different orders.
            if not graph.has_edge(inner, outer) and not (
                outer in graph and inner in graph and nx.has_path(graph, outer, inner)
            ):
                graph.add_edge(inner, outer)
    rows = _rows(station, chains, graph, ends)
    columns = _columns(graph, rows)
    last = max([1.0, *columns.values()])
    return {
        node: (side * (HALF_TRACK + (last if node.kind == "line" else columns[node])), rows[node])
        for node in graph
    }


def _rows(
    station: Station, chains: Sequence[_Chain], graph: "nx.DiGraph[_Node]", ends: Sequence[_Node]
) -> dict[_Node, float]:
    """Routes that can be set together run straight. The others do until they meet one of those."""
    rows = {_Node("track", track): float(y) for y, track in enumerate(station.tracks)}
    straight = _straight(chains)
    rest = sorted((nodes for _, nodes in chains), key=len)
    for nodes in (*straight, *rest):
        if all(rows.get(node) != rows[nodes[0]] for node in graph.succ[nodes[0]]):
            for node in nodes[1:]:
                if node in rows or node.kind == "fan":
                    break
                rows[node] = rows[nodes[0]]
    for node in nx.topological_sort(graph):
        if node not in rows and node.kind != "line":
            around = graph.pred[node] if node.kind == "fan" else nx.all_neighbors(graph, node)
            near = {rows[other] for other in around if other in rows} or {0.0}
            # On the row of a track that it only crosses, a switch would seem to join that track.
            crosses = node.kind == "switch" and len(near) > 1 and mean(near) % 1 == 0
            rows[node] = mean(near) - 0.5 * crosses
    taken = [rows[end] for end in ends if end in rows]
    loose = [end for end in ends if end not in rows]
    wanted = {e: mean([rows[n] for n in graph.pred[e]] or [len(station.tracks)]) for e in loose}
    for end in loose:
        fellows = [other for other in loose if wanted[other] == wanted[end]]
        rows[end] = _free_row(wanted[end] + fellows.index(end) - (len(fellows) - 1) / 2, taken)
        taken.append(rows[end])
    return rows


def _straight(chains: Sequence[_Chain]) -> list[list[_Node]]:
    """Routes that share nothing, the simplest first."""
    chosen: list[list[_Node]] = []
    used: set[_Node] = set()
    for _, nodes in sorted(chains, key=lambda chain: len(chain[1])):
        if used.isdisjoint(nodes) and all(node.kind != "fan" for node in nodes):
            chosen.append(nodes)
            used.update(nodes)
    return chosen


def _free_row(wanted: float, taken: Iterable[float]) -> float:
    rows = (wanted + sign * step / 2 for step in count() for sign in (1, -1))
    return next(row for row in rows if all(abs(row - other) >= _GAP for other in taken))


def _columns(graph: "nx.DiGraph[_Node]", rows: dict[_Node, float]) -> dict[_Node, float]:
    """Each as near the station as the slope to it allows, and no two in one place."""
    columns: dict[_Node, float] = {}
    places: set[Point] = set()
    for node in nx.topological_sort(graph):
        x = max((columns[n] + _run(rows[n], rows[node]) for n in graph.pred[node]), default=0.0)
        if node.kind == "fan":
            x = 1 + max(columns[other] for other in graph.pred[node])
        while (x, rows[node]) in places and node.kind != "line":
            x += 1
        columns[node] = x
        places.add((x, rows[node]))
    return columns


def _run(row: float, other: float) -> float:
    """How far along the railway a change of row takes."""
    return max(1.0, abs(row - other) / 2)


def _bend(inner: _Node, outer: _Node, at: dict[_Node, Point], side: int) -> list[Point]:
    """A rail leaves a switch at an angle, but runs level from a track and towards a fan."""
    start, end = at[inner], at[outer]
    run = 1.0 if outer.kind == "fan" else _run(start[1], end[1])
    level = inner.kind == "track" or outer.kind == "fan"
    if level and start[1] != end[1] and abs(end[0] - start[0]) > run:
        return [(end[0] - side * run, start[1]), end]
    return [end]
