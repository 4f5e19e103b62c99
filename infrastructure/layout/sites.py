"""Where a station lies on the graph: one spot on each of its parallel tracks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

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
SIGNALLED = 10.0
PLAIN = 1.0
_SIDING = 0.02
UNLIKELY = 0.01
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
        {run >> 1 for run in graph.reach(starts, limit=search_limit(graph, spot), yards=True).cost}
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


def search_limit(graph: TrackGraph, spot: Spot) -> float:
    return graph.pieces[spot.piece].length + STATION_METRES


def likelihood(graph: TrackGraph, index: int) -> float:
    """How much the plain track around a piece looks like one where trains wait."""
    runs = graph.stretch(index)
    length = sum(map(graph.metres, runs))
    signalled = between_exit_signals(graph, runs) is not None
    if not signalled and length < _LONGEST_CROSSOVER and _is_crossover(graph, runs):
        return _CROSSOVER
    if length < SHORTEST_TRACK:
        return UNLIKELY
    closed = all(graph.onward[run] for run in (runs[-1], back(runs[0])))
    return SIGNALLED * signalled + PLAIN * (1 + closed / 2 + min(length, 1000) / 4000)


def off_section(graph: TrackGraph, spot: Spot, weight: float) -> float:
    """The weight of a track that is not abreast of the others.

    Between the crossovers of a throat lie more bits of track than the station has tracks.
    """
    if weight >= SIGNALLED:
        return weight
    runs = graph.stretch(spot.piece)
    ends = [graph.ends[run] for run in (runs[-1], back(runs[0])) if run in graph.ends]
    if any(not end.open for end in ends):
        return _SIDING if weight >= PLAIN else UNLIKELY
    return _CROSSOVER


def _is_crossover(graph: TrackGraph, runs: Sequence[Run]) -> bool:
    """It joins another track at each end, and unlike a loop, it is the only way between them."""
    ahead, behind = graph.onward[runs[-1]], graph.onward[back(runs[0])]
    if not all(any(len(graph.onward[back(run)]) > 1 for run in end) for end in (ahead, behind)):
        return False
    starts = [other for run in behind for other in graph.onward[back(run)] if other != runs[0]]
    beside = graph.reach(starts, limit=2 * _LONGEST_CROSSOVER, yards=True).cost
    return not any(run in beside for run in ahead)


def between_exit_signals(graph: TrackGraph, runs: Sequence[Run]) -> float | None:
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
