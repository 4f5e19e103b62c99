"""Makes a graph of a map's tracks. Which ways a switch allows follows from its angles."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations, groupby, pairwise

from infrastructure.layout.graph import (
    End,
    Kind,
    Piece,
    Point,
    Run,
    Signal,
    TrackGraph,
    as_name,
    back,
)
from infrastructure.layout.osm.extract import Extract, Position, Tags, Way

SHARPEST_TURN = math.radians(60)
"""At a switch. A real one turns by less than 15°, but maps are drawn more roughly."""
_EARTH_METRES = 6_371_000
_KINDS = {"yard": Kind.YARD, "spur": Kind.YARD, "siding": Kind.SIDE, "crossover": Kind.SIDE}
_SIGNAL_TYPE = re.compile(r"railway:signal:(?!direction|position|catenary_mast|regime)")
_DIVIDING = ("switch", "railway_crossing", "buffer_stop")
_FACES = {"forward": (True,), "backward": (False,)}


@dataclass(frozen=True)
class Projection:
    """Stereographic, so that angles are true, and lengths nearly so across a country."""

    centre: Position

    def __call__(self, position: Position) -> Point:
        north0, north = math.radians(self.centre[0]), math.radians(position[0])
        east = math.radians(position[1] - self.centre[1])
        sin0, cos0, sin, cos = math.sin(north0), math.cos(north0), math.sin(north), math.cos(north)
        scale = 2 * _EARTH_METRES / max(1 + sin0 * sin + cos0 * cos * math.cos(east), 1e-6)
        return scale * cos * math.sin(east), scale * (cos0 * sin - sin0 * cos * math.cos(east))


def track_name(text: str | None) -> str | None:
    """Timetables call track 007 just 7."""
    return as_name(re.sub(r"^0+(?=\d)", "", (text or "").strip()))


def is_main_signal(tags: Tags) -> bool:
    """One that is not described at all is taken for a main signal."""
    return tags.get("railway") == "signal" and (
        any(tags.get(f"railway:signal:{kind}", "no") != "no" for kind in ("main", "combined"))
        or tags.get("railway:signal:train_protection:type") == "block_marker"
        or not any(map(_SIGNAL_TYPE.match, tags))
    )


class Tracks:
    """The `graph` of the ways of some railway types, and where its tagged nodes lie on it."""

    def __init__(self, extract: Extract, types: Collection[str], project: Projection) -> None:
        self.graph = TrackGraph(to_scale=True)
        self.located: dict[str, tuple[int, float]] = {}
        """By node: a piece, and how far along it."""
        self.single_slips = 0
        self._extract, self._project = extract, project
        self._legs: dict[str, list[Run]] = defaultdict(list)
        self._cut_off: set[str] = set()
        ways = [way for way in extract.ways.values() if way.tags.get("railway") in types]
        parts = [(way, nodes) for way in ways for nodes in self._unbroken(way)]
        self._visits = Counter(node for _, nodes in parts for node in nodes)
        self._drawn: set[tuple[str, ...]] = set()
        for way, nodes in parts:
            self._add(way, nodes)
        for node, legs in self._legs.items():
            self._connect(node, legs)

    def _tags(self, node: str) -> Tags:
        return self._extract.nodes[node].tags if node in self._extract.nodes else {}

    def _unbroken(self, way: Way) -> Iterator[list[str]]:
        """The parts between the nodes that an extract lacks."""
        nodes = [node for node, _ in groupby(way.nodes)]
        for one, other in pairwise(nodes):
            if not (one and other):
                self._cut_off.add(one or other or "")
        for _, group in groupby(nodes, bool):
            if len(part := [node for node in group if node]) > 1:
                yield part

    def _add(self, way: Way, nodes: list[str]) -> None:
        def divides(node: str) -> bool:
            return self._visits[node] > 1 or self._tags(node).get("railway") in _DIVIDING

        cuts = [0, *(i for i in range(1, len(nodes) - 1) if divides(nodes[i])), len(nodes) - 1]
        for first, last in pairwise(cuts):
            own = tuple(nodes[first : last + 1])
            # One track that is drawn twice would count as two.
            if own not in self._drawn:
                self._drawn |= {own, own[::-1]}
                run = self.graph.add(self._piece(way, own))
                self._legs[own[0]].append(back(run))
                self._legs[own[-1]].append(run)

    def _piece(self, way: Way, nodes: Sequence[str]) -> Piece:
        points = [self._project(self._extract.positions[node]) for node in nodes]
        along = list(accumulate((math.dist(*step) for step in pairwise(points)), initial=0.0))
        signals = []
        for node, at in zip(nodes, along, strict=True):
            if node in self._extract.nodes and node not in self.located:
                self.located[node] = len(self.graph.pieces), at
                if is_main_signal(tags := self._tags(node)):
                    faces = _FACES.get(tags.get("railway:signal:direction", ""), (True, False))
                    signals += [Signal(node, at, forward) for forward in faces]
        tags = way.tags
        direction = tags.get("railway:preferred_direction") or tags.get("oneway", "")
        return Piece(
            sources=(way.id,),
            length=along[-1],
            name=track_name(tags.get("railway:track_ref")),
            kind=_KINDS.get(tags.get("service", ""), Kind.RUNNING),
            speed=_speed(tags),
            usual={"forward": 1, "yes": 1, "backward": -1, "-1": -1}.get(direction, 0),
            shape=list(zip(along, points, strict=True)),
            signals=signals,
        )

    def _connect(self, node: str, legs: list[Run]) -> None:
        graph, tags = self.graph, self._tags(node)
        kind = tags.get("railway")
        if kind != "buffer_stop":
            for one, other in self._ways_through(legs, tags):
                graph.join(one, other)
        parted = len(legs) > 1 and kind != "buffer_stop" and not all(graph.onward[r] for r in legs)
        is_switch = kind in ("switch", "railway_crossing") or len(legs) > 2 or parted
        if is_switch:
            graph.mark(node, legs)
            graph.labels[node] = as_name(tags.get("ref") or tags.get("@id")) or node
        for run in legs:
            if not graph.onward[run]:
                # A switch with a leg missing is where the extract was cut.
                cut = is_switch or node in self._cut_off
                goes_on = cut and graph.piece(run).kind is not Kind.YARD
                graph.ends[run] = End(node, False if kind == "buffer_stop" else goes_on or None)

    def _ways_through(self, legs: list[Run], tags: Tags) -> list[tuple[Run, Run]]:
        bearing = {run: self._bearing(run) for run in legs}

        def turn(pair: tuple[Run, Run]) -> float:
            return abs((bearing[pair[0]] - bearing[pair[1]]) % math.tau - math.pi)

        limit = math.pi / 2 if len(legs) == 2 else SHARPEST_TURN
        pairs = [pair for pair in combinations(legs, 2) if turn(pair) < limit]
        single_slip = tags.get("railway:switch") == "single_slip"
        if len(legs) == 4 and (tags.get("railway") != "switch" or single_slip):
            ring = sorted(legs, key=bearing.__getitem__)
            straight = [(ring[0], ring[2]), (ring[1], ring[3])]
            if all(turn(pair) < limit for pair in straight):
                self.single_slips += single_slip
                return straight
        if tags.get("railway") == "railway_crossing" and len(legs) == 3:
            return sorted(pairs, key=turn)[:1]
        return pairs

    def _bearing(self, run: Run) -> float:
        """From a run's far end back along it."""
        points = [point for _, point in self.graph.piece(run).shape][:: 1 if run & 1 else -1]
        x, y = next((point for point in points if point != points[0]), points[0])
        return math.atan2(y - points[0][1], x - points[0][0])


def _speed(tags: Tags) -> float | None:
    for key in ("maxspeed", "maxspeed:forward", "maxspeed:backward"):
        if found := re.match(r"\s*([1-9]\d{0,2}(?:\.\d+)?)\s*(mph)?", tags.get(key, "")):
            return float(found[1]) * (1.609344 if found[2] else 1)
    return None
