"""Finds which stations are joined by a line, and how far apart they are."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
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
    for itinerary in itineraries:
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
        hops.append((max(km, SHORTEST_KM), one, other, detour))
    for km, one, other, detour in sorted(hops):
        if lists_passes or other not in nx.single_source_dijkstra_path_length(
            graph, one, cutoff=km * detour, weight="km"
        ):
            graph.add_edge(one, other, km=km)
    return graph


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
