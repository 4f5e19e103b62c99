"""The network as a networkx graph, for finding the way between stations."""

from itertools import pairwise

import networkx as nx

from infrastructure.area.sections import Line, Sections


class Topology:
    """`graph` has a node per station, and an edge for each direction that a line can be run in.

    Nodes carry `station`; edges carry `line` and `km`.
    """

    def __init__(self, network: Sections) -> None:
        self.graph: nx.DiGraph[str] = nx.DiGraph(name=network.name)
        self.km = network.line_km
        self._ways: dict[tuple[str, str], tuple[Line, ...] | None] = {}
        for station in network.station.values():
            self.graph.add_node(station.id, station=station)
        for line in network.line.values():
            for origin, destination in ((line.start, line.end), (line.end, line.start)):
                if line.tracks_towards(destination) and not self.graph.has_edge(
                    origin, destination
                ):
                    self.graph.add_edge(origin, destination, line=line, km=self.km[line.id])

    def way(self, origin: str, destination: str) -> tuple[Line, ...] | None:
        """The lines of the shortest way, or None if there is none."""
        if (origin, destination) not in self._ways:
            self._ways[origin, destination] = self._find_way(origin, destination)
        return self._ways[origin, destination]

    def _find_way(self, origin: str, destination: str) -> tuple[Line, ...] | None:
        try:
            stations = nx.shortest_path(self.graph, origin, destination, weight="km")
        except nx.NetworkXNoPath:
            return None
        return tuple(self.graph.edges[step]["line"] for step in pairwise(stations))
