"""Where a station lies on the graph: one spot on each of its parallel tracks."""

import re
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from infrastructure.layout.graph import Kind, Point, Run, TrackGraph, back

STATION_METRES = 2500
"""Switches that are no further apart than this belong to one station."""
SHORTEST_TRACK = 100
"""Less between two switches is taken for part of a throat."""

# What speaks for a track, where two lie one behind the other. Each outweighs a few of the next.
STATED = 100.0
_SIGNALLED = 10.0
PLAIN = 1.0
_UNLIKELY = 0.01
_CROSSOVER = -1.0
_LONGEST_CROSSOVER = 300


@dataclass(frozen=True)
class Spot:
    piece: int
    at: float
    forward: bool = True
    """Whether the piece points the same way as the station."""
    platform: bool = False
    name: str | None = None

    @property
    def run(self) -> Run:
        return 2 * self.piece + (not self.forward)


@dataclass(frozen=True)
class Site:
    id: str
    spots: Sequence[Spot]
    """In their order across the station, where that is known."""
    name: str | None = None
    sources: tuple[str, ...] = ()
    detailed: bool = True
    """False where the source shows only that the lines end there."""


def side_by_side(graph: TrackGraph, weights: Mapping[Spot, float]) -> list[Spot]:
    """The weightiest set of spots in which no train can run from one to another.

    A spot with a weight below zero is taken only where trains could otherwise slip past them all.
    """
    spots = list(weights)
    reached = [
        {run >> 1 for run in graph.reach(starts, limit=_limit(graph, spot), yards=True).cost}
        for spot in spots
        for starts in [(spot.run, back(spot.run))]
    ]
    in_line = np.array([[spot.piece in pieces for spot in spots] for pieces in reached])
    in_line = in_line | in_line.T
    pairs = np.argwhere(np.triu(in_line, 1)) if spots else ()
    if not len(pairs):
        return spots
    rows = np.repeat(np.arange(len(pairs)), 2)
    matrix = coo_array((np.ones(len(rows)), (rows, np.ravel(pairs))), (len(pairs), len(spots)))
    values = np.array(list(weights.values()))
    result = milp(
        -values,
        constraints=[LinearConstraint(matrix, ub=1), LinearConstraint(in_line, lb=values < 0)],
        integrality=np.ones(len(spots)),
        bounds=Bounds(0, 1),
    )
    return [spot for spot, taken in zip(spots, result.x, strict=True) if taken > 0.5]


def _limit(graph: TrackGraph, spot: Spot) -> float:
    return graph.pieces[spot.piece].length + STATION_METRES


def likelihood(graph: TrackGraph, index: int) -> float:
    """How much the plain track around a piece looks like one where trains wait."""
    runs = graph.stretch(index)
    length = sum(map(graph.metres, runs))
    signalled = _between_exit_signals(graph, runs) is not None
    if not signalled and length < _LONGEST_CROSSOVER and _is_crossover(graph, runs):
        return _CROSSOVER
    if length < SHORTEST_TRACK:
        return _UNLIKELY
    closed = all(graph.onward[run] for run in (runs[-1], back(runs[0])))
    return _SIGNALLED * signalled + PLAIN * (1 + closed / 2 + min(length, 1000) / 4000)


def _is_crossover(graph: TrackGraph, runs: Sequence[Run]) -> bool:
    """It joins another track at each end, and unlike a loop, it is the only way between them."""
    ahead, behind = graph.onward[runs[-1]], graph.onward[back(runs[0])]
    if not all(any(len(graph.onward[back(run)]) > 1 for run in end) for end in (ahead, behind)):
        return False
    starts = [other for run in behind for other in graph.onward[back(run)] if other != runs[0]]
    beside = graph.reach(starts, limit=2 * _LONGEST_CROSSOVER, yards=True).cost
    return not any(run in beside for run in ahead)


def around(
    graph: TrackGraph, stated: Sequence[Spot], owned: Sequence[int], foreign: Container[int]
) -> list[Spot]:
    """A station's tracks: the `stated` spots, loops and bays abreast of them, and `owned` pieces.

    The `foreign` pieces are where other stations lie.
    """
    own = set(owned)
    stretches = {tuple(run for run in graph.stretch(i) if run >> 1 in own) for i in owned}
    weights = dict(_standing_place(graph, runs) for runs in sorted(stretches))
    starts = [run for spot in stated for run in (spot.run, back(spot.run))]
    served = {run >> 1 for run in graph.reach(starts, limit=STATION_METRES).cost}
    laid: dict[int, tuple[float, bool]] = {}
    for spot in stated or list(weights):
        if spot.piece not in laid:
            nearby = graph.unroll(spot.piece, STATION_METRES / 2)
            laid = nearby | laid
            for other in _abreast(graph, nearby, spot.at) if stated else ():
                if _is_loop_or_bay(graph, other, served, foreign):
                    weights[other] = likelihood(graph, other.piece)
    weights = {spot: weight for spot, weight in weights.items() if weight != _UNLIKELY} or weights
    weights |= {spot: STATED * (1 + spot.platform) for spot in stated}
    spots = side_by_side(graph, weights)
    return _in_order(graph, spots, laid)


def _in_order(
    graph: TrackGraph, spots: Sequence[Spot], laid: dict[int, tuple[float, bool]]
) -> list[Spot]:
    """Each turned the way that it is `laid`, and with the platform of its plain track."""
    return across(
        graph,
        [
            replace(
                spot,
                forward=laid.get(spot.piece, (0, True))[1],
                platform=any(graph.piece(run).platforms for run in graph.stretch(spot.piece)),
            )
            for spot in spots
        ],
    )


def _is_loop_or_bay(
    graph: TrackGraph, spot: Spot, served: set[int], foreign: Container[int]
) -> bool:
    """False for another line that only happens to pass: at one end it leads somewhere else."""
    for start in (spot.run, back(spot.run)):
        reached = graph.reach([start], limit=_limit(graph, spot)).cost
        pieces = {run >> 1 for run in reached}
        goes_on = any(onward not in reached for run in reached for onward in graph.onward[run])
        if pieces.isdisjoint(served) and (goes_on or any(piece in foreign for piece in pieces)):
            return False
    return True


def _abreast(graph: TrackGraph, laid: dict[int, tuple[float, bool]], x: float) -> Iterator[Spot]:
    for index, (start, forward) in laid.items():
        at = x - start if forward else start - x
        if 0 <= at <= graph.pieces[index].length:
            yield Spot(index, at)


def unnamed_stations(graph: TrackGraph, known: Sequence[Site]) -> Iterator[list[Spot]]:
    """For track that is joined to no known site: a station at each cluster of switches."""
    joined: nx.Graph[int] = nx.Graph()
    joined.add_nodes_from(range(len(graph.pieces)))
    joined.add_edges_from(
        (run >> 1, other >> 1) for run, onward in enumerate(graph.onward) for other in onward
    )
    meeting: dict[str, int] = {}
    for run, switches in enumerate(graph.switches):
        joined.add_edges_from((run >> 1, meeting.setdefault(id, run >> 1)) for id in switches)
    located = {spot.piece for site in known if site.detailed for spot in site.spots}
    edges = {spot.piece for site in known for spot in site.spots}
    for part in sorted(nx.connected_components(joined), key=min):
        if part.isdisjoint(located):
            clusters = _clusters(graph, part)
            for stretches in clusters if clusters or part & edges else [[graph.stretch(min(part))]]:
                if spots := _widest(graph, stretches):
                    yield spots


def _clusters(graph: TrackGraph, part: set[int]) -> list[list[list[Run]]]:
    """The stretches of plain track at each group of switches. Long ones lie between groups."""
    groups: nx.utils.UnionFind[str] = nx.utils.UnionFind()
    stretches: list[tuple[list[Run], tuple[str, ...]]] = []
    seen: set[int] = set()
    for index in sorted(part):
        if index not in seen:
            runs = graph.stretch(index)
            seen.update(run >> 1 for run in runs)
            near, far = graph.switches[back(runs[0])], graph.switches[runs[-1]]
            stretches.append((runs, near + far))
    # However long a loop is, the switches at its ends are one station.
    pairs = [frozenset(switches) for _, switches in stretches]
    loops = {pair for pair, count in Counter(pairs).items() if len(pair) > 1 and count > 1}
    for (runs, switches), pair in zip(stretches, pairs, strict=True):
        if sum(map(graph.metres, runs)) <= STATION_METRES or pair in loops:
            groups.union(*switches)
    clusters: dict[str, list[list[Run]]] = {}
    for runs, switches in stretches:
        if len(owners := {groups[switch] for switch in switches}) == 1:
            clusters.setdefault(owners.pop(), []).append(runs)
    return list(clusters.values())


def _widest(graph: TrackGraph, stretches: Sequence[Sequence[Run]]) -> list[Spot]:
    weights = dict(_standing_place(graph, runs) for runs in stretches)
    spots = side_by_side(graph, weights)
    if any(weights[spot] >= _SIGNALLED for spot in spots):
        spots = [s for s in spots if weights[s] >= _SIGNALLED or _leads_through(graph, s)]
    return _in_order(graph, spots, graph.unroll(spots[0].piece, 4 * STATION_METRES))


def _leads_through(graph: TrackGraph, spot: Spot) -> bool:
    """False for the last of a line that comes in and leads only to buffers."""
    runs = graph.stretch(spot.piece)
    for inwards, edge in ((runs[0], back(runs[0])), (back(runs[-1]), runs[-1])):
        if edge in graph.ends and graph.ends[edge].open:
            reached = graph.reach([inwards]).cost
            return any(graph.ends[run].open for run in reached if run in graph.ends)
    return True


def _standing_place(graph: TrackGraph, runs: Sequence[Run]) -> tuple[Spot, float]:
    """At a platform, or else midway between the exit signals or the switches; and its weight."""
    for run in runs:
        for platform in graph.piece(run).platforms:
            return Spot(run >> 1, (platform.start + platform.end) / 2, platform=True), STATED
    left = _between_exit_signals(graph, runs) or sum(map(graph.metres, runs)) / 2
    for run in runs:
        if left <= graph.metres(run) or run == runs[-1]:
            break
        left -= graph.metres(run)
    left = min(left, graph.metres(run))
    return Spot(run >> 1, graph.metres(run) - left if run & 1 else left), likelihood(
        graph, run >> 1
    )


def _between_exit_signals(graph: TrackGraph, runs: Sequence[Run]) -> float | None:
    """How far along lies the middle between two signals that each lead away from it."""
    ahead: list[float] = []
    behind: list[float] = []
    start = 0.0
    for run in runs:
        ahead += [start + at for at in graph.signals_along(run)]
        start += graph.metres(run)
        behind += [start - at for at in graph.signals_along(back(run))]
    gaps = [(b, a) for b in behind for a in ahead if SHORTEST_TRACK <= a - b <= STATION_METRES / 2]
    return sum(gaps[0]) / 2 if gaps else None


def across(graph: TrackGraph, spots: Sequence[Spot]) -> list[Spot]:
    """From left to right where the tracks have shapes, and otherwise by name."""
    points = [graph.pieces[spot.piece].point(spot.at) for spot in spots]
    headings = [heading(graph, spot) for spot in spots]
    east, north = (sum(each[axis] for each in headings) for axis in (0, 1))
    if None in points or not (east or north):
        return sorted(spots, key=lambda spot: _natural(graph.pieces[spot.piece].name or ""))
    offsets = {s: p[0] * north - p[1] * east for s, p in zip(spots, points, strict=True) if p}
    return sorted(spots, key=offsets.__getitem__)


def heading(graph: TrackGraph, spot: Spot) -> Point:
    """A vector along the station's direction, of about the same length on every track."""
    piece, step = graph.pieces[spot.piece], 10 if spot.forward else -10
    before, after = piece.point(spot.at - step), piece.point(spot.at + step)
    return (after[0] - before[0], after[1] - before[1]) if before and after else (0, 0)


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)


def open_yard_tracks(graph: TrackGraph, spot: Spot) -> None:
    """Let trains use the shortest ways between a station track in a yard and the running lines."""
    if graph.pieces[spot.piece].kind is not Kind.YARD:
        return
    opened = [spot.run]
    for start in (spot.run, back(spot.run)):
        reach = graph.reach([start], limit=STATION_METRES, yards=True)
        outside = [run for run in reach.cost if graph.piece(run).kind is Kind.RUNNING]
        if outside:
            opened += reach.way_to(min(outside, key=reach.cost.__getitem__))
    for run in opened:
        if graph.piece(run).kind is Kind.YARD:
            graph.piece(run).kind = Kind.SIDE
