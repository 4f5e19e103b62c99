"""Finds which stations are joined by a line, and how far apart they are."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import groupby, pairwise, takewhile
from operator import eq
from statistics import median

import networkx as nx

from infrastructure.area.drafting.evidence import Itinerary, Place
from infrastructure.area.network import SHORTEST_KM

TYPICAL_SPEED = 80
"""In km/h. It turns a running time into a distance, where the stations have no positions."""
# How much longer the way through other stations may be, and still be the same line. Times need
# more room than distances, as each stop on the way adds to them.
_DETOUR_BY_DISTANCE = 1.4
_DETOUR_BY_TIME = 2.5


def find_lines(
    itineraries: Iterable[Itinerary], places: Mapping[str, Place], lists_passes: bool
) -> "nx.Graph[str]":
    """A node per station, and an edge with its `km` per line.

    Unless the source `lists_passes`, a fast train's hop is no line where others lead the same way.
    """
    graph: nx.Graph[str] = nx.Graph()
    times: dict[tuple[str, str], list[int]] = defaultdict(list)
    turns: set[tuple[str, str, str]] = set()
    for itinerary in itineraries:
        names = [name for name, _ in groupby(row.station for row in itinerary.rows)]
        turns.update(zip(names, names[1:], names[2:], strict=False))
        graph.add_nodes_from(row.station for row in itinerary.rows)
        for here, there in pairwise(itinerary.rows):
            left = here.departure if here.departure is not None else here.arrival
            came = there.arrival if there.arrival is not None else there.departure
            if here.station != there.station:
                one, other = sorted((here.station, there.station))
                times[one, other].append((came or 0) - (left or 0))

    hops = []
    for (one, other), seconds in times.items():
        km = places.get(one, Place()).km_to(places.get(other, Place()))
        detour = _DETOUR_BY_DISTANCE if km else _DETOUR_BY_TIME
        km = km or max(median(seconds), 30) * TYPICAL_SPEED / 3600
        hops.append((max(round(km, 2), SHORTEST_KM), one, other, detour))
    for km, one, other, detour in sorted(hops):
        if lists_passes or other not in nx.single_source_dijkstra_path_length(
            graph, one, cutoff=km * detour, weight="km"
        ):
            graph.add_edge(one, other, km=km)
    while _undo_reversals(graph, sorted(turns), places):
        pass
    return graph


def _undo_reversals(
    graph: "nx.Graph[str]", turns: Iterable[tuple[str, str, str]], places: Mapping[str, Place]
) -> bool:
    """Add a line where a train would leave a stop the way it came, though the source lacks that.

    Each turn is three stops in a row. Returns whether any line was added.
    """
    size = graph.number_of_edges()

    @cache
    def way(start: str, end: str) -> list[str]:
        if graph.has_edge(start, end):
            return [start, end]
        return nx.shortest_path(graph, start, end, weight="km")

    for before, stop, after in turns:
        back, onward = way(stop, before), way(stop, after)
        shared = sum(1 for _ in takewhile(bool, map(eq, back, onward)))
        if shared > 1 and back != onward:
            # The new line leads from the stop to the first station beyond the shared stretch.
            sides = (side[: shared + 1] for side in (back, onward) if len(side) > shared)
            km, end = min((_shortcut_km(graph, side, places), side[-1]) for side in sides)
            graph.add_edge(stop, end, km=km)
            way.cache_clear()
    return graph.number_of_edges() > size


def _shortcut_km(graph: "nx.Graph[str]", way: list[str], places: Mapping[str, Place]) -> float:
    """Less than the way that it replaces, so that trains take it."""
    longest = nx.path_weight(graph, way, "km") - SHORTEST_KM
    straight = places.get(way[0], Place()).km_to(places.get(way[-1], Place()))
    return max(round(min(straight or longest, longest), 2), SHORTEST_KM)


def km_posts(graph: "nx.Graph[str]") -> dict[str, float | None]:
    """Each station's distance from an end of its network, in an order that follows the lines.

    A ring cannot be measured from one point, so the station that closes it gets none.
    """
    posts: dict[str, float | None] = {}
    for part in sorted(nx.connected_components(graph), key=lambda part: (-len(part), min(part))):
        reach = nx.single_source_dijkstra_path_length(graph, min(part), weight="km")
        end = max(reach, key=reach.__getitem__)
        reach = nx.single_source_dijkstra_path_length(graph, end, weight="km")
        posts |= {name: round(reach[name], 1) for name in nx.dfs_preorder_nodes(graph, end)}
        for one, other in graph.edges(part):
            if abs(reach[one] - reach[other]) < 0.8 * graph.edges[one, other]["km"]:
                posts[max(one, other, key=reach.__getitem__)] = None
    return posts
