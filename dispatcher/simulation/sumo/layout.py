"""An area as track with lengths: a graph of nodes, through which every way is a list of nodes.

A station track has an exit signal at each end. Between it and a line lies the throat, in which
each switch or crossing is a short piece of track that all routes over it share. A line has a
signal at the end of each block, and the last of them is the next station's home signal.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from infrastructure.area import Area, Line, Network, Route, Train
from infrastructure.traffic import Place, Run

USUAL_LENGTH = 150.0
"""Of a train whose length is not given. Lengths are metres."""
SPARE = 20.0
"""What a track or a block has beyond the length of the longest train."""
LEAD = 20.0
"""Between a track or a line and the first switch."""
SWITCH = 1.0
"""Of a switch or a crossing, and of the track between two of them."""
USUAL_SPEED = 100 / 3.6


class Node(NamedTuple):
    section: str
    kind: str
    """A station's "track" or "switch", a "line", or the "exit" beyond a signal."""
    name: str
    mark: int
    """At a station the end, 0 or 1. On a line the number of whole blocks from its start."""
    metres: int = 0
    """Further along the line, where a speed limit or a gradient changes within a block."""

    @property
    def id(self) -> str:
        kind = "" if self.kind in ("track", "line") else f"{self.kind}#"
        within = f"+{self.metres}" if self.metres else ""
        return f"{sumo_id(self.section)}/{kind}{sumo_id(self.name)}/{self.mark}{within}"


def sumo_id(name: str) -> str:
    """SUMO forbids spaces and most punctuation. Different names stay different."""
    return "".join(
        c if c.isalnum() or c in "-." else "_" if c == " " else f"%{ord(c):x}%" for c in name
    )


def edge_id(start: Node, end: Node) -> str:
    return f"{start.id}~{end.id}"


def length_of(network: Network, train: Train) -> float:
    stock = network.stock.get(train.rolling_stock or "")
    return train.length or (stock.length if stock else USUAL_LENGTH)


class Layout:
    """A station's tracks are as long as the longest train that comes there needs. Its times refer
    to the exit signals, where trains stop.
    """

    def __init__(self, area: Area) -> None:
        self.network = area.network
        trains = area.timetable.trains
        lengths = [length_of(self.network, train) for train in trains]
        longest: dict[str | None, float] = {}
        for train, length in zip(trains, lengths, strict=True):
            for section in (name for call in train.calls for name in (call.station, call.line)):
                longest[section] = max(longest.get(section, 0), length)
        needs = {name: longest.get(name, USUAL_LENGTH) + SPARE for name in self.network.section}
        self.track_length = {name: needs[name] for name in self.network.station}
        self.reach = {name: length / 2 + 2 * LEAD for name, length in self.track_length.items()}
        """From the middle of each station to its home signals."""
        through: dict[str, Counter[tuple[str, str]]] = {
            name: Counter() for name in self.network.station
        }
        passing: set[tuple[str, str, str]] = set()
        for train in trains:
            for call, onward in pairwise(train.calls):
                if call.line and onward.line and call.line != onward.line:
                    # A train that does not stop cannot have reversed.
                    through[call.station][call.line, onward.line] += 1 if call.stop else len(trains)
                    if not call.stop:
                        passing.add((call.station, call.line, onward.line))
        self.end = {
            (station, line): end
            for station, counts in through.items()
            for line, end in self._ends_at(station, counts).items()
        }
        """Per station and line, the end of the station at which the line joins it."""
        self._curves = {(s, a, b) for s, a, b in passing if self.end[s, a] == self.end[s, b]}
        """As at a triangle, where no two ends suit all three ways. The second line joins both."""
        self.block_length = {
            line.id: max(
                (self._metres(area, line) - self.reach[line.start] - self.reach[line.end])
                / line.blocks,
                needs[line.id],
            )
            for line in self.network.lines
        }
        """A train that waits in a block is clear of the one behind, as the planner assumes."""
        self._cuts = {line.id: self._cuts_on(line) for line in self.network.lines}

    def span(self, line: Line) -> float:
        """From the middle of one station to the middle of the other."""
        between = self.block_length[line.id] * line.blocks
        return self.reach[line.start] + between + self.reach[line.end]

    def distance(self, run: Run, call: int) -> float:
        """From the exit signal of the station before a call to that of its own."""
        before, here = run.calls[call - 1], run.calls[call]
        further = self.reach[here.station] - self.reach[before.station]
        return self.span(self.network.line[here.line or ""]) + further

    def metres_at(self, node: Node) -> float:
        """Along a line, from the middle of the station at its start."""
        reach = self.reach[self.network.line[node.section].start]
        return reach + node.mark * self.block_length[node.section] + node.metres

    def length(self, start: Node, end: Node) -> float:
        if start.kind == end.kind:
            if start.kind == "line":
                return abs(self.metres_at(end) - self.metres_at(start))
            return self._track(start) if start.kind == "track" else SWITCH
        track = next((node for node in (start, end) if node.kind == "track"), None)
        shorter_by = self.track_length[track.section] - self._track(track) if track else 0
        has_switch = "switch" in (start.kind, end.kind)
        return (LEAD if has_switch else 2 * LEAD) + shorter_by / 2

    def ends(self, run: Run, call: int) -> tuple[int, int]:
        """The ends of the station by which it enters and leaves: the same, if it reverses."""
        station, came = run.calls[call].station, run.calls[call].line
        goes = run.calls[call + 1].line if call + 1 < len(run.calls) else None
        if came is None:
            leaves = self.end[station, goes] if goes else 1
            return 1 - leaves, leaves
        enters = self.end[station, came]
        if goes is None or (station, came, goes) in self._curves:
            return enters, 1 - enters
        return enters, self.end[station, goes]

    def reverses(self, run: Run, call: int) -> bool:
        return len(set(self.ends(run, call))) == 1

    def platform(self, place: Place, facing: int) -> list[Node]:
        """A station track, for a train that faces that end."""
        return [Node(place.section, "track", place.track, end) for end in (1 - facing, facing)]

    def way_into(
        self, run: Run, step: int, here: Place, there: Place, route: Route | None
    ) -> list[Node]:
        """From the signal that lets a train into a step, which is left out, to the next signal."""
        call = run.steps[step].call
        if there.block is None:
            enters = self.ends(run, call)[0]
            switches = _switches(there.section, route, enters)[::-1]
            return [*switches, *self.platform(there, 1 - enters)]
        forwards = self.network.line[there.section].end == run.calls[call].station
        block = self._block(there.section, there.track, there.block)[:: 1 if forwards else -1]
        if here.block is not None:
            return block[1:]
        return [*_switches(here.section, route, self.ends(run, call - 1)[1]), *block]

    def ways(self) -> Iterator[list[Node]]:
        """Between them they have every piece of track, and every way from one into the next."""
        for each in self.network.stations:
            for track in each.tracks:
                for end in (0, 1):
                    platform = self.platform(Place(each.id, track, None), end)
                    yield [*platform, way_out(platform[1])]
        both = {(station, line) for station, _, line in self._curves}
        for line in self.network.lines:
            for track in line.tracks:
                blocks = (self._block(line.id, track, block + 1) for block in range(line.blocks))
                nodes = list(dict.fromkeys(node for block in blocks for node in block))
                for station, away in ((line.start, nodes), (line.end, nodes[::-1])):
                    only = line.one_way.get(track)
                    if only != station:
                        yield [*away, way_out(away[-1])]
                    ends = (0, 1) if (station, line.id) in both else (self.end[station, line.id],)
                    for end in ends:
                        for platform, route in self._throats(station, line, track, end):
                            way = [*platform, *_switches(station, route, end), *away[:2]]
                            if only != station:
                                yield way
                            if only in (None, station):
                                yield way[::-1]

    def _block(self, line: str, track: str, block: int) -> list[Node]:
        inner = (Node(line, "line", track, block - 1, at) for at in self._cuts[line][block - 1])
        return [*inner, Node(line, "line", track, block)]

    def _cuts_on(self, line: Line) -> list[list[int]]:
        """Per block, the metres into it at which each of its pieces begins."""
        cuts, length = [{0} for _ in range(line.blocks)], self.block_length[line.id]
        for metres, *_ in line.profile:
            block, within = divmod(metres - self.reach[line.start], length)
            if 0 <= block < line.blocks and within < length - 1:
                cuts[int(block)].add(int(within))
        return [sorted(each) for each in cuts]

    def _throats(
        self, station: str, line: Line, on: str, end: int
    ) -> Iterator[tuple[list[Node], Route | None]]:
        for track in self.network.station[station].tracks:
            routes = self.network.routes_between(station, track, line.id, on)
            choices: Sequence[Route | None] = [None] if routes is None else routes
            for route in choices:
                yield self.platform(Place(station, track, None), end), route

    def _track(self, node: Node) -> float:
        stated = self.network.station[node.section].track_length.get(node.name)
        needed = self.track_length[node.section]
        return min(needed, stated + SPARE) if stated else needed

    def _ends_at(self, station: str, through: Counter[tuple[str, str]]) -> dict[str, int]:
        """Two lines get opposite ends if trains run from one to the other, the busiest first."""
        ends: dict[str, int] = {}
        pairs = [pair for (a, b), _ in through.most_common() for pair in ((a, b), (b, a))]
        for line in self.network.lines_at[station]:
            ends.setdefault(line.id, int(line.start == station))
            while pair := next(((a, b) for a, b in pairs if a in ends and b not in ends), None):
                ends[pair[1]] = 1 - ends[pair[0]]
        return ends

    def _metres(self, area: Area, line: Line) -> float:
        """A line of unknown length is as long as its quickest train runs at a usual speed."""
        times = area.timetable.running_times.get(line.id)
        if self.network.has_length(line) or not times:
            return 1000 * self.network.line_km[line.id]
        return 0.75 * min(times) * (line.speed / 3.6 if line.speed else USUAL_SPEED)


def way_out(signal: Node) -> Node:
    """A dead end beyond a station's or a line's last signal. SUMO needs a way on to heed it."""
    return signal._replace(kind="exit")


def is_guarded(start: Node, end: Node) -> bool:
    """Whether a signal faces a train at the end of that piece of track."""
    return start.kind == end.kind and start.kind in ("track", "line") and not end.metres


def _switches(station: str, route: Route | None, end: int) -> list[Node]:
    """Outwards from the station track."""
    names = dict.fromkeys(route.uses if route else ())
    return [Node(station, "switch", name, mark) for name in names for mark in (1 - end, end)]
