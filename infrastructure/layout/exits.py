"""Finds by which of the layout's ends a line leaves it."""

from collections.abc import Iterator, Sequence
from math import dist, inf

from infrastructure.layout.berths import Berth, both_ways
from infrastructure.layout.graph import Kind, Point, Run, TrackGraph, back
from infrastructure.layout.links import THROAT_METRES

_ALONGSIDE_METRES = 150
"""Tracks this close together are one line."""
_STUB_METRES = 500
"""An unmarked end this close to a station is a buffer, if the other side leads further."""
_APART_METRES = 1000
"""Ends that differ by more in their distance from a station are on different lines."""
_CROW = 1.5
"""How much longer a railway may be than the straight line."""


class Exits:
    """The ends that a station's trains can reach. A side is True in the station's direction."""

    def __init__(self, graph: TrackGraph, berths: Sequence[Berth]) -> None:
        self._graph, self._berths = graph, berths
        self.reach = graph.reach(both_ways(berths))
        self.metres = {
            run: metres + graph.metres(run)
            for run, metres in self.reach.cost.items()
            if run in graph.ends and _may_be_open(graph, run)
        }

    def side(self, run: Run) -> bool:
        start = self.reach.way_to(run)[0]
        return any(berth.run == start for berth in self._berths)

    def on_side(self, side: bool) -> list[Run]:
        return [run for run in self.metres if self.side(run) == side]

    def open_sides(self) -> list[bool]:
        def leads_on(run: Run) -> bool:
            return bool(self._graph.ends[run].open) or self.metres[run] > _STUB_METRES

        sides = [side for side in (False, True) if self.on_side(side)]
        return [side for side in sides if any(map(leads_on, self.on_side(side)))] or sides

    def towards(self, there: Point) -> list[Run]:
        """The ends of the line that leads to a place. None, if no end brings a train nearer."""
        here = self._graph.far_point(self._berths[0].run) or there
        left = {run: dist(self._graph.far_point(run) or here, there) for run in self.metres}
        crow, sides = dist(here, there), self.open_sides()
        good = [
            run
            for run, metres in self.metres.items()
            if self.side(run) in sides
            and left[run] < crow
            and metres + left[run] <= _CROW * crow + _APART_METRES
        ]
        best = min(good, key=lambda run: self.metres[run] + _CROW * left[run], default=None)
        return [] if best is None else self._alongside(best)

    def furthest(self, side: bool) -> list[Run]:
        ends = self.on_side(side)
        return self._alongside(max(ends, key=self.metres.__getitem__)) if ends else []

    def lines_out(self, dead_ends: bool = False) -> Iterator[list[Run]]:
        """The open ends, line by line. With `dead_ends`, the furthest buffers on each side."""
        graph = self._graph
        if dead_ends:
            ends = {r: m + graph.metres(r) for r, m in self.reach.cost.items() if r in graph.ends}
            for side in (False, True):
                own = {run: metres for run, metres in ends.items() if self.side(run) == side}
                far = [r for r in own if own[r] >= max(own.values()) - _ALONGSIDE_METRES]
                if any(graph.switches[step] for run in far for step in self.reach.way_to(run)):
                    yield far
            return
        groups: dict[object, list[list[Run]]] = {}
        for run in sorted(self.metres, key=self.metres.__getitem__):
            lines = groups.setdefault((self.side(run), graph.piece(run).line), [])
            if not lines or self.metres[run] - self.metres[lines[-1][-1]] > _APART_METRES:
                lines.append([])
            lines[-1].append(run)
        yield from (line for lines in groups.values() for line in lines)

    def serves_most_tracks(self, ends: Sequence[Run]) -> bool:
        """A stub that few tracks reach is not where the station's line leaves."""
        behind = self._graph.reach(map(back, ends)).cost
        berths = [berth for berth in self._berths if berth.platform] or self._berths
        return 2 * sum(b.run in behind or back(b.run) in behind for b in berths) >= len(berths)

    def _alongside(self, best: Run) -> list[Run]:
        """A map is cut off raggedly, so the tracks of one line end in different places."""
        graph, ends = self._graph, self.on_side(self.side(best))
        if not graph.to_scale:
            return ends
        far = self.metres[best] > THROAT_METRES
        least, most = (THROAT_METRES / 2, inf) if far else (0, 2 * THROAT_METRES)
        way = self.reach.way_to(best)
        return [
            run
            for run in ends
            if least <= self.metres[run] <= most
            and (
                passes_near(graph, way, graph.far_point(run))
                or passes_near(graph, self.reach.way_to(run), graph.far_point(best))
            )
        ]


def passes_near(graph: TrackGraph, way: Sequence[Run], place: Point | None) -> bool:
    points = (
        piece.point(at)
        for piece in map(graph.piece, way)
        for at in (*range(0, round(piece.length), _ALONGSIDE_METRES // 2), piece.length)
    )
    return any(point and place and dist(point, place) <= _ALONGSIDE_METRES for point in points)


def _may_be_open(graph: TrackGraph, run: Run) -> bool:
    said = graph.ends[run].open
    return graph.piece(run).kind is Kind.RUNNING if said is None else said
