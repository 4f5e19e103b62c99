"""Decides which of the layout's tracks each line of a network runs on."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from math import dist, inf
from statistics import median

import networkx as nx

from infrastructure.area.limits import MAX_NAME
from infrastructure.area.network import Line, Network
from infrastructure.layout.berths import Berth, both_ways
from infrastructure.layout.exits import Exits, passes_near
from infrastructure.layout.graph import Point, Run, TrackGraph, as_name, back
from infrastructure.layout.links import THROAT_METRES, Link, fan, link

_OUT_OF_THROAT_METRES = 800
"""Where a layout ends nearer a station than this, its last tracks are not yet the line's."""
_SHORTCUT = 0.95
"""A link is a line of its own if it is shorter than this share of the way by other stations."""
_SAME_WAY = 1.4


@dataclass(frozen=True)
class Approach:
    """How a line comes into one station."""

    link: Link
    at_start: bool = True
    """Whether the station is at the link's start."""
    whole: bool = False
    """The link reaches the line's other station."""
    shows_line: bool = True
    """False if the layout ends before the line's own tracks begin."""
    guessed_side: bool = False


class Matching:
    """`lines` and their `approaches`, by line and station. `boundaries` are new stations."""

    def __init__(
        self,
        graph: TrackGraph,
        berths: Mapping[str, Sequence[Berth]],
        base: Network | None,
        positions: Mapping[str, Point],
    ) -> None:
        self._graph, self._berths, self._base, self._positions = graph, berths, base, positions
        self._exits = {id: Exits(graph, own) for id, own in berths.items()}
        self._links = dict(self._find_links())
        self._taken = {*berths, *(base.section if base else ())}
        self.lines = dict(base.line) if base else {}
        self.approaches: dict[tuple[str, str], Approach] = {}
        self.boundaries: dict[str, str] = {}
        """Each with the station that it lies beyond."""
        self._match_whole_lines()
        self._match_parts_of_links()
        for station in berths if base else ():
            self._match_exits(station)

    def add_links(self, shortcuts_only: bool) -> None:
        """Make a line of each link that has none."""
        used = {approach.link for approach in self.approaches.values()}
        for (start, end), found in sorted(self._links.items(), key=lambda item: item[1].metres):
            known = self._km_between(start, end, self.lines.values())
            if found not in used and not (
                shortcuts_only and found.metres > _SHORTCUT * known * 1000
            ):
                self._attach(self._new_line(start, end), found, start, end)

    def drop_skipping_lines(self) -> None:
        """Drop each line that the layout shows to be two or more, with stations between."""
        mapped = [x for x in self.lines.values() if self._is_whole(x)]
        for line in list(self.lines.values()):
            here, there = (self._positions.get(end) for end in (line.start, line.end))
            if {line.start, line.end} <= self._berths.keys() and not self._is_whole(line):
                metres = 1000 * self._km_between(line.start, line.end, mapped)
                if metres < (_SAME_WAY * dist(here, there) if here and there else inf):
                    del self.lines[line.id]
                    for end in (line.start, line.end):
                        self.approaches.pop((line.id, end), None)

    def add_boundaries(self, stations: Sequence[str]) -> None:
        """End each line that leaves the layout at a station of its own."""
        used = {run for approach in self.approaches.values() for run in approach.link.goals}
        beyond: dict[frozenset[Run], str] = {}
        for station in stations:
            exits = self._exits[station]
            alone = not exits.metres and not any(station in pair for pair in self._links)
            for ends in exits.lines_out(dead_ends=alone):
                if used.isdisjoint(ends):
                    key, up = frozenset(ends), exits.side(ends[0])
                    beyond[key] = beyond.get(key) or self._new_id(
                        f"{station} {'up' if up else 'down'}"
                    )
                    self.boundaries.setdefault(beyond[key], station)
                    pair = (station, beyond[key])[:: 1 if up else -1]
                    found = fan(self._graph, both_ways(self._berths[station]), ends)
                    self.approaches[self._new_line(*pair).id, station] = Approach(found, whole=True)

    def _find_links(self) -> Iterator[tuple[tuple[str, str], Link]]:
        rank = {station: index for index, station in enumerate(self._berths)}
        for start, exits in self._exits.items():
            reached = {self._graph.piece(run).station for run in exits.reach.cost}
            for end in sorted(id for id in reached if id and rank[id] > rank[start]):
                goals = both_ways(self._berths[end])
                goals = {run: track for run, track in goals.items() if run in exits.reach.cost}
                yield (start, end), link(self._graph, both_ways(self._berths[start]), goals)

    def _match_whole_lines(self) -> None:
        for (start, end), found in self._links.items():
            if self._base and {start, end} <= self._base.station.keys():
                lines = [x for x in self._base.lines_at[start] if x.other_end(start) == end]
                # Of two lines between the same stations, nothing says which has which tracks.
                if len(lines) == 1:
                    self._attach(lines[0], found, start, end)

    def _match_parts_of_links(self) -> None:
        """For stations that lie on a link, though the layout does not say where."""
        used = {approach.link for approach in self.approaches.values()}
        for (start, end), found in self._links.items():
            if found not in used and (way := self._way_along(found, start, end)):
                self.approaches.setdefault((way[0].id, start), Approach(found))
                self.approaches.setdefault((way[-1].id, end), Approach(found, at_start=False))

    def _way_along(self, found: Link, start: str, end: str) -> list[Line]:
        if not self._base or not {start, end} <= self._base.station.keys():
            return []

        def on_link(station: str) -> bool:
            place = self._positions.get(station)
            near = place is None or passes_near(self._graph, found.paths[0], place)
            return station in (start, end) or (station not in self._berths and near)

        graph = nx.subgraph_view(self._base.topology.graph, filter_node=on_link)
        try:
            km, stations = nx.single_source_dijkstra(graph, start, end, weight="km")
        except nx.NetworkXNoPath:
            return []
        way = [graph.edges[step]["line"] for step in nx.utils.pairwise(stations)]
        # A draft's distances may come from running times alone.
        return way if len(way) > 1 and 1000 * km <= 2 * found.metres + THROAT_METRES else []  # type: ignore[operator]

    def _match_exits(self, station: str) -> None:
        assert self._base
        exits, starts = self._exits[station], both_ways(self._berths[station])
        lines = self._base.lines_at.get(station, [])
        chosen: dict[str, tuple[list[Run], bool]] = {}
        for line in (x for x in lines if (x.id, station) not in self.approaches):
            if there := self._positions.get(line.other_end(station)):
                chosen[line.id] = exits.towards(there), False
            else:
                side, guessed = self._side_of(station, line)
                chosen[line.id] = exits.furthest(side), guessed
        sides = Counter(exits.side(ends[0]) for ends, _ in chosen.values() if ends)
        sides.update(known for x in lines if (known := self._known_side(station, x)) is not None)
        for id, (ends, guessed) in chosen.items():
            if not ends:
                continue
            found = link(self._graph, starts, dict.fromkeys(ends, ""))
            metres = median(exits.metres[run] for run in ends)
            sole = sides[exits.side(ends[0])] == 1
            clear = not self._graph.to_scale or metres >= _OUT_OF_THROAT_METRES
            shows = metres >= THROAT_METRES or (sole and clear)
            shows &= len(found.paths) >= min(len(self.lines[id].tracks), 2)
            if metres >= THROAT_METRES or exits.serves_most_tracks(ends):
                found = found if shows else fan(self._graph, starts, ends)
                self.approaches[id, station] = Approach(found, True, False, shows, guessed)

    def _side_of(self, station: str, line: Line) -> tuple[bool, bool]:
        """By the km posts, for a neighbour with no position; and whether that is a guess."""
        base, exits = self._base, self._exits[station]
        assert base

        def rises(line: Line) -> bool:
            here, there = base.station[station].km, base.station[line.other_end(station)].km
            return line.start == station if here is None or there is None else there > here

        sides = exits.open_sides()
        for other in base.lines_at[station]:
            if (side := self._known_side(station, other)) is not None:
                return side == (rises(other) == rises(line)), False
        if len(sides) == 1:
            return sides[0], False
        tracks = sum(len(x.tracks) * (1 if rises(x) else -1) for x in base.lines_at[station])
        ends = len(exits.on_side(True)) - len(exits.on_side(False))
        return rises(line) == (tracks * ends >= 0), True

    def _known_side(self, station: str, line: Line) -> bool | None:
        if (known := self.approaches.get((line.id, station))) is None:
            return None
        path = known.link.paths[0]
        run = path[0] if known.at_start else back(path[-1])
        return any(berth.run == run for berth in self._berths[station])

    def _attach(self, line: Line, found: Link, start: str, end: str) -> None:
        self.approaches[line.id, start] = Approach(found, whole=True)
        self.approaches[line.id, end] = Approach(found, at_start=False, whole=True)

    def _is_whole(self, line: Line) -> bool:
        approach = self.approaches.get((line.id, line.start))
        return approach is not None and approach.whole

    def _km_between(self, start: str, end: str, lines: Iterable[Line]) -> float:
        graph: nx.Graph[str] = nx.Graph()
        graph.add_nodes_from((start, end))
        for line in lines:
            if self._is_whole(line):
                km = self.approaches[line.id, line.start].link.metres / 1000
            else:
                km = self._base.line_km.get(line.id, 0) if self._base else 0
            graph.add_edge(line.start, line.end, km=km)
        return nx.single_source_dijkstra_path_length(graph, start, weight="km").get(end, inf)

    def _new_line(self, start: str, end: str) -> Line:
        line = Line(id=self._new_id(f"{start}-{end}"), start=start, end=end, tracks=("1",))
        self.lines[line.id] = line
        return line

    def _new_id(self, wish: str) -> str:
        wish = as_name(wish) or "end"
        ids = (f"{wish[: MAX_NAME - 8]} {n}" if n > 1 else wish for n in count(1))
        id = next(id for id in ids if id not in self._taken)
        self._taken.add(id)
        return id
