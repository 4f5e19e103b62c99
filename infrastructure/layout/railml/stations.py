"""Finds a station's tracks from the topology, where a file places only some of them, or none."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import networkx as nx

from infrastructure.layout.graph import Run, TrackGraph, back
from infrastructure.layout.sites import (
    SHORTEST_TRACK,
    SIGNALLED,
    STATED,
    STATION_METRES,
    UNLIKELY,
    Site,
    Spot,
    across,
    between_exit_signals,
    likelihood,
    off_section,
    search_limit,
    side_by_side,
)


def around(
    graph: TrackGraph, stated: Sequence[Spot], owned: Sequence[int], foreign: Container[int]
) -> list[Spot]:
    """A station's tracks: the `stated` spots, loops and bays abreast of them, and `owned` pieces.

    The `foreign` pieces are where other stations lie.
    """
    own = set(owned)
    stretches = {tuple(run for run in graph.stretch(i) if run >> 1 in own) for i in owned}
    if stated:
        places = (_standing_place(graph, runs) for runs in sorted(stretches))
        weights = {spot: off_section(graph, spot, weight) for spot, weight in places}
    else:
        weights = _on_best_section(graph, sorted(stretches))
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
    weights = {spot: weight for spot, weight in weights.items() if weight != UNLIKELY} or weights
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
        reached = graph.reach([start], limit=search_limit(graph, spot)).cost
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
    weights = _on_best_section(graph, stretches)
    spots = side_by_side(graph, weights)
    if any(weights[spot] >= SIGNALLED for spot in spots):
        spots = [s for s in spots if weights[s] >= SIGNALLED or _leads_through(graph, s)]
    return _in_order(graph, spots, graph.unroll(spots[0].piece, 4 * STATION_METRES))


def _on_best_section(graph: TrackGraph, stretches: Sequence[Sequence[Run]]) -> dict[Spot, float]:
    """Weights that favour the tracks on one line across the station, drawn clear of switches."""
    laid = graph.unroll(stretches[0][0] >> 1, 4 * STATION_METRES)
    places = [_standing_place(graph, runs) for runs in stretches]
    spans = []
    for runs in stretches:
        xs = [
            start + metres * (1 if forward else -1)
            for run in runs
            for start, forward in [laid.get(run >> 1, (0, True))]
            for metres in (0, graph.metres(run))
        ]
        spans.append((min(xs), max(xs)))

    def merit(x: float) -> float:
        clear = (min(x - low, high - x, SHORTEST_TRACK) for low, high in spans)
        return sum(weight * max(room, 0) for (_, weight), room in zip(places, clear, strict=True))

    marks = sorted({x for span in spans for x in span})
    best = max([(low + high) / 2 for low, high in pairwise(marks)] or marks, key=merit)
    return {
        spot: weight if low <= best <= high else off_section(graph, spot, weight)
        for (spot, weight), (low, high) in zip(places, spans, strict=True)
    }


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
    left = between_exit_signals(graph, runs) or sum(map(graph.metres, runs)) / 2
    for run in runs:
        if left <= graph.metres(run) or run == runs[-1]:
            break
        left -= graph.metres(run)
    left = min(left, graph.metres(run))
    return Spot(run >> 1, graph.metres(run) - left if run & 1 else left), likelihood(
        graph, run >> 1
    )
