"""Where each node is drawn. SUMO is told lengths apart, but takes gradients from the heights."""

from collections import deque
from collections.abc import Iterable
from math import dist
from statistics import fmean

from dispatcher.simulation.sumo.layout import LEAD, Layout, Node
from infrastructure.area import Line
from infrastructure.running import Profile

Point = tuple[float, float]

TRACK_SPACING = 6.0
BRANCH_SPACING = 600.0


class Drawing:
    """Lines run left and right, to scale. Each branch has a row of its own."""

    def __init__(self, layout: Layout, ways: Iterable[list[Node]]) -> None:
        self._layout, self._network = layout, layout.network
        self._stations: dict[str, tuple[float, float, int]] = {}
        """The middle of each, and the sign of the direction in which its end 1 lies."""
        self._heights: dict[str, float] = {}
        self._rows = 0
        for station in self._network.stations:
            if station.id not in self._stations:
                self._spread_from(station.id)
        seen: dict[Node, list[Point]] = {}
        for way in ways:
            for index, node in enumerate(way):
                if node.kind == "switch":
                    (x0, y0), (x1, y1) = self._fixed(way[1]), self._fixed(way[-2])
                    share = (index - 1) / (len(way) - 3)
                    seen.setdefault(node, []).append(
                        (x0 + share * (x1 - x0), y0 + share * (y1 - y0))
                    )
        self._switches = {
            node: (fmean(x for x, _ in points), fmean(y for _, y in points))
            for node, points in seen.items()
        }

    def at(self, node: Node) -> Point:
        return self._switches.get(node) or self._fixed(node)

    def height(self, node: Node) -> float:
        """Stations are level. A line that closes a ring is tilted as far as it must be to fit."""
        if node.section in self._heights:
            return self._heights[node.section]
        line = self._network.line[node.section]
        start, end = self._heights[line.start], self._heights[line.end]
        share = self._share(node)
        return start + self._rise(line, share) + share * (end - start - self._rise(line, 1))

    def _rise(self, line: Line, share: float) -> float:
        """Over that share of the way between its stations, at the scale that it is drawn to."""
        if not line.profile:
            return 0
        layout = self._layout
        ends = [Node(line.id, "line", line.tracks[0], mark) for mark in (0, line.blocks)]
        start, end = map(layout.metres_at, ends)
        part = Profile(line.profile, end).between(start, start + share * (end - start))
        marks = [*(row[0] for row in part.rows[1:]), part.end]
        rise = sum((to - at) * up for (at, _, up), to in zip(part.rows, marks, strict=True)) / 1000
        return rise * dist(*map(self._fixed, ends)) / (end - start)

    def _share(self, node: Node) -> float:
        blocks = node.mark + node.metres / self._layout.block_length[node.section]
        return blocks / self._network.line[node.section].blocks

    def _spread_from(self, first: str) -> None:
        self._stations[first], self._heights[first] = (0, self._new_row(), 1), 0
        queue, taken = deque([first]), set()
        while queue:
            here = queue.popleft()
            x, y, sign = self._stations[here]
            for line in self._network.lines_at[here]:
                there, end = line.other_end(here), self._layout.end[here, line.id]
                if there not in self._stations:
                    way, enters = sign if end else -sign, self._layout.end[there, line.id]
                    row = self._new_row() if (here, end) in taken else y
                    far = x + way * self._layout.span(line)
                    self._stations[there] = far, row, -way if enters else way
                    rise = self._rise(line, 1) * (1 if there == line.end else -1)
                    self._heights[there] = self._heights[here] + rise
                    taken |= {(here, end), (there, enters)}
                    queue.append(there)

    def _new_row(self) -> float:
        self._rows += 1
        return -BRANCH_SPACING * self._rows

    def _fixed(self, node: Node) -> Point:
        layout = self._layout
        if node.section in self._network.station:
            track = self._network.station[node.section].tracks.index(node.name)
            reach = layout.track_length[node.section] / 2 + (LEAD / 2 if node.kind == "exit" else 0)
            return self._beside(node.section, node.mark, reach, track)
        line = self._network.line[node.section]
        track = line.tracks.index(node.name)
        (x0, y0), (x1, y1) = (
            self._beside(station, layout.end[station, line.id], layout.reach[station], track)
            for station in (line.start, line.end)
        )
        share = self._share(node)
        aside = TRACK_SPACING / 3 if node.kind == "exit" else 0
        return x0 + share * (x1 - x0), y0 + share * (y1 - y0) + aside

    def _beside(self, station: str, end: int, reach: float, track: int) -> Point:
        x, y, sign = self._stations[station]
        return x + (sign if end else -sign) * reach, y - TRACK_SPACING * track
