"""What both versions of railML are read into."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from infrastructure.area.limits import MAX_NAME
from infrastructure.layout.graph import End, Piece, Run, TrackGraph, as_name, back
from infrastructure.layout.railml.document import Node
from infrastructure.layout.railml.stations import around
from infrastructure.layout.sites import Site, Spot

MAX_PIECES = 200_000


@dataclass
class Point:
    """An operational point: a station, a halt or a junction."""

    node: Node
    id: str
    """As a station."""
    name: str | None
    position: tuple[float, float] | None = None
    """Latitude and longitude."""
    spots: list[Spot] = field(default_factory=list)
    owned: list[int] = field(default_factory=list)
    """Pieces that are part of it."""
    edges: list[Spot] = field(default_factory=list)
    """Ends of tracks that lead to it, where its own tracks are not shown."""


@dataclass
class Survey:
    graph: TrackGraph = field(default_factory=TrackGraph)
    points: dict[str, Point] = field(default_factory=dict)
    """By the file's id."""
    read: set[str] = field(default_factory=set)
    """The ids of the elements that are in the graph."""
    unread: dict[str, str] = field(default_factory=dict)
    """Why others of the same kinds are not."""
    notes: list[str] = field(default_factory=list)

    def add_points(self, found: Iterable[tuple[Node, str | None, str | None]]) -> None:
        """Each has a code and a name. Its code becomes the station's id, if no other has it."""
        named = [(node, as_name(code), as_name(name)) for node, code, name in found]
        counts = Counter((code or name or "").casefold() for _, code, name in named)
        for node, code, name in named:
            wish = code or name
            id = wish if wish and counts[wish.casefold()] == 1 else checked_id(node)
            self.points[node.id] = Point(node, id, name if name != id else None)

    def lay(self, node: Node, whole: Piece, cuts: Sequence[float]) -> "Laid":
        if len(self.graph.pieces) + len(cuts) > MAX_PIECES:
            raise node.fault(f"brings the track to more than the limit of {MAX_PIECES:,} pieces")
        self.read.add(node.id)
        return Laid(self.graph, [0, *cuts], self.graph.add_parts(whole, cuts))

    def close_ends(self, names: dict[Run, str]) -> None:
        """An end that the file does not describe is a buffer, if it marks the open ones."""
        graph = self.graph
        is_open = not any(end.open for end in graph.ends.values())
        for run, onward in enumerate(graph.onward):
            if onward:
                graph.ends.pop(run, None)
            elif run not in graph.ends:
                graph.ends[run] = End(names.get(run, graph.piece(run).sources[0]), is_open)

    def sites(self) -> list[Site]:
        sites = []
        placed = {spot.piece for point in self.points.values() for spot in point.spots}
        for point in self.points.values():
            spots = []
            if point.spots or point.owned:
                foreign = placed - {spot.piece for spot in point.spots}
                spots = around(self.graph, point.spots, point.owned, foreign)
            own = self.graph.reach(run for spot in spots for run in (spot.run, back(spot.run))).cost
            # A line that joins the station in a way that the file does not show.
            edges = [e for e in point.edges if e.run not in own and back(e.run) not in own]
            if spots or edges:
                sites.append(Site(point.id, spots + edges, point.name, (point.node.id,), not edges))
        return sites


@dataclass(frozen=True)
class Laid:
    """One of the file's tracks, as the pieces that it was cut into."""

    graph: TrackGraph
    starts: Sequence[float]
    runs: Sequence[Run]

    def end(self, far: bool) -> Run:
        """The run that heads for one of its ends."""
        return self.runs[-1] if far else back(self.runs[0])

    def spot(self, at: float, platform: bool = False) -> Spot:
        index = max(bisect_right(self.starts, at) - 1, 0)
        run = self.runs[index]
        within = min(max(at - self.starts[index], 0), self.graph.metres(run))
        return Spot(run >> 1, within, platform=platform)

    def spot_at_end(self, far: bool) -> Spot:
        run = self.end(far)
        return Spot(run >> 1, self.graph.metres(run) if far else 0)


def checked_id(node: Node) -> str:
    """An id that the area takes over as it is."""
    if as_name(node.id) != node.id:
        raise node.fault(f"needs an id of at most {MAX_NAME} printable characters")
    return node.id


def position_of(text: str | None) -> tuple[float, float] | None:
    """The first two numbers of a coordinate."""
    try:
        one, other = map(float, (text or "").replace(",", " ").split()[:2])
    except ValueError:
        return None
    return (one, other) if abs(one) < 1e9 and abs(other) < 1e9 else None
