"""railML 3: net elements joined by relations, with everything else located on them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from infrastructure.area.reading.faults import quoted
from infrastructure.layout.graph import End, Kind, Piece, Platform, Run, Signal, as_name, back
from infrastructure.layout.railml.document import Node, by_id
from infrastructure.layout.railml.survey import Laid, Point, Survey, checked_id

_UNKNOWN_METRES = 200
_AT_END_METRES = 1
_NOT_MAIN = ("distant", "repeater", "shunting")
_SIDE_TYPES = ("connectingTrack", "sidingTrack", "secondaryTrack")


class _Span(NamedTuple):
    """Part of a net element. A spot starts where it ends."""

    element: str
    start: float
    end: float
    direction: int
    """1 or -1 if it applies in only one direction along the element."""

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


def read_infrastructure(infrastructure: Node, interlocking: Node) -> Survey:
    return _Reader(infrastructure, interlocking).read()


class _Reader:
    def __init__(self, infrastructure: Node, interlocking: Node) -> None:
        self._infrastructure = infrastructure
        self._survey = Survey()
        self._graph = self._survey.graph
        self._all = by_id(infrastructure.all("netElement"))
        self._elements = _most_detailed(infrastructure, self._all)
        self._relations = by_id(infrastructure.all("netRelation"))
        self._lengths = {
            id: _length(node) or _UNKNOWN_METRES for id, node in self._elements.items()
        }
        self._functions = {
            node.of("refersTo", "ref"): node.get("function")
            for node in interlocking.all("signalIL")
        }
        self._laid: dict[str, Laid] = {}
        self._joints: nx.utils.UnionFind[Run] = nx.utils.UnionFind()
        """The runs that head for one place."""

    def read(self) -> Survey:
        survey = self._survey
        switches = by_id(self._infrastructure.all("switchIS", "crossing"))
        self._lay(list(switches.values()))
        joined = self._join()
        self._mark_switches(list(switches.values()), joined)
        self._describe_pieces()
        self._read_ends()
        points = by_id(self._infrastructure.all("operationalPoint")).values()
        survey.add_points((p, p.of("designator", "entry"), _name(p)) for p in points)
        edges = {node.id: node for node in self._infrastructure.all("platformEdge", "platform")}
        for point in survey.points.values():
            self._locate(point, edges)
        for id in self._all.keys() - self._elements.keys():
            survey.unread[id] = "on a coarser level of the network"
        if unmeasured := sum(_length(node) is None for node in self._elements.values()):
            survey.notes.append(
                f"GUESS: {_UNKNOWN_METRES} m for {unmeasured} net elements that have no length."
            )
        return survey

    def _spans(self, node: Node, *locations: str) -> Iterator[_Span]:
        for location in node.own(
            *(locations or ("spotLocation", "linearLocation", "areaLocation"))
        ):
            direction = {"normal": 1, "reverse": -1}.get(
                location.get("applicationDirection") or "", 0
            )
            for part in location.own("associatedNetElement") or [location]:
                ref = part.get("netElementRef") or ""
                if ref and ref not in self._all:
                    raise node.fault(f"lies on the netElement {quoted(ref)}, which the file lacks")
                if ref in self._elements:
                    yield self._span(part, ref, direction)

    def _span(self, part: Node, ref: str, direction: int) -> _Span:
        length = self._lengths[ref]

        def along(suffix: str, default: float) -> float:
            share, metres = part.number(f"intrinsicCoord{suffix}"), part.number(f"pos{suffix}")
            if metres is None or _length(self._elements[ref]) is None:
                metres = length * (default if share is None else share)
            return min(max(metres, 0), length)

        if part.tag == "spotLocation":
            return _Span(ref, along("", 0.5), along("", 0.5), direction)
        start, end = along("Begin", 0), along("End", 1)
        turned = part.get("keepsOrientation") == "false"
        return _Span(ref, min(start, end), max(start, end), -1 if turned else 1)

    def _lay(self, switches: list[Node]) -> None:
        wholes = {id: Piece((id,), length) for id, length in self._lengths.items()}
        for node in self._infrastructure.all("signalIS"):
            if not self._is_main(node):
                self._survey.unread[node.id] = "not a main signal"
                continue
            for span in self._spans(node, "spotLocation"):
                self._survey.read.add(node.id)
                wholes[span.element].signals.append(
                    Signal(node.id, span.start, span.direction >= 0)
                )
        for node in self._infrastructure.all("platformEdge", "platform"):
            for span in self._spans(node):
                self._survey.read.add(node.id)
                wholes[span.element].platforms.append(Platform(node.id, span.start, span.end))
        cuts: dict[str, set[float]] = defaultdict(set)
        crossings = [node for node in switches if node.tag == "crossing"]
        for node in (*self._infrastructure.all("speedSection"), *crossings):
            for span in self._spans(node):
                cuts[span.element] |= {span.middle} if node in crossings else {span.start, span.end}
        for id, whole in wholes.items():
            inner = [at for at in cuts[id] if _AT_END_METRES < at < whole.length - _AT_END_METRES]
            laid = self._laid[id] = self._survey.lay(self._elements[id], whole, sorted(inner))
            for before, after in pairwise(laid.runs):
                self._graph.join(before, back(after))
                self._joints.union(before, back(after))

    def _is_main(self, signal: Node) -> bool:
        kinds = [child.tag for child in signal.children if child.tag.startswith("is")]
        moves = not kinds or "isTrainMovementSignal" in kinds
        kind = self._functions.get(signal.id) or signal.of("isTrainMovementSignal", "type")
        return moves and kind not in _NOT_MAIN

    def _join(self) -> dict[str, tuple[Run, Run]]:
        """By relation: the runs that head for it."""
        joined = {}
        for id, relation in self._relations.items():
            one, other = self._port(relation, "A"), self._port(relation, "B")
            if one is None or other is None:
                self._survey.unread[id] = "on a coarser level of the network"
                continue
            navigability = (relation.get("navigability") or "").casefold()
            if navigability not in ("both", "ab", "ba", "none"):
                raise relation.fault('needs a navigability of "Both", "AB", "BA" or "None"')
            joined[id] = one, other
            self._joints.union(one, other)
            if navigability != "none":
                self._graph.join(one, other)
            self._survey.read.add(id)
            for run in (one, other):
                self._graph.piece(run).sources += (id,)
        return joined

    def _port(self, relation: Node, letter: str) -> Run | None:
        ref = relation.of(f"element{letter}", "ref") or ""
        if ref not in self._all:
            raise relation.fault(f"joins the netElement {quoted(ref)}, which the file lacks")
        position = relation.number(f"positionOn{letter}")
        if position not in (0, 1):
            raise relation.fault(f"needs a positionOn{letter} of 0 or 1")
        return self._laid[ref].end(far=position == 1) if ref in self._laid else None

    def _mark_switches(self, switches: list[Node], joined: dict[str, tuple[Run, Run]]) -> None:
        graph = self._graph
        meeting = {run: runs for runs in self._joints.to_sets() for run in runs}
        for node in switches:
            refs = [ref for child in node.children if (ref := child.get("netRelationRef"))]
            for ref in (ref for ref in refs if ref not in self._relations):
                raise node.fault(
                    f"has a branch on the netRelation {quoted(ref)}, which the file lacks"
                )
            runs = [joined[ref][0] for ref in refs if ref in joined]
            if not runs or node.tag == "crossing":
                runs += [self._nearest_joint(span) for span in self._spans(node, "spotLocation")]
            for run in runs:
                self._survey.read.add(node.id)
                graph.mark(checked_id(node), meeting.get(run, [run]))
        # Where tracks part with no switch in the file, their relation stands for one.
        for id, (run, _) in joined.items():
            forks = any(len(graph.onward[other]) > 1 for other in meeting[run])
            if forks and not graph.switches[run]:
                graph.mark(checked_id(self._relations[id]), meeting[run])

    def _nearest_joint(self, span: _Span) -> Run:
        laid = self._laid[span.element]
        joints = {0.0: laid.end(far=False)}
        joints |= {
            start + self._graph.metres(r): r
            for start, r in zip(laid.starts, laid.runs, strict=True)
        }
        return joints[min(joints, key=lambda at: abs(at - span.start))]

    def _covered(self, node: Node) -> Iterator[tuple[Piece, _Span]]:
        for span in self._spans(node, "linearLocation", "areaLocation"):
            laid = self._laid[span.element]
            for start, run in zip(laid.starts, laid.runs, strict=True):
                piece = self._graph.piece(run)
                if span.start <= start + piece.length / 2 <= span.end:
                    self._survey.read.add(node.id)
                    piece.sources += (node.id,)
                    yield piece, span

    def _describe_pieces(self) -> None:
        for node in self._infrastructure.all("track"):
            usual = {"normal": 1, "reverse": -1}.get(node.get("mainDirection") or "", 0)
            for piece, span in self._covered(node):
                piece.name, piece.usual = as_name(_name(node)), usual * span.direction
                piece.kind = Kind.SIDE if node.get("type") in _SIDE_TYPES else Kind.RUNNING
        for node in self._infrastructure.all("speedSection"):
            if (speed := node.number("maxSpeed") or 0) > 0:
                for piece, _ in self._covered(node):
                    piece.speed = min(speed, piece.speed or speed)

    def _read_ends(self) -> None:
        for node in self._infrastructure.all("bufferStop", "border"):
            if node.tag == "border" and node.get("isOpenEnd") not in ("true", "1"):
                continue
            for span in self._spans(node, "spotLocation"):
                laid, length = self._laid[span.element], self._lengths[span.element]
                nearer_first = [laid.end(far) for far in (False, True)][
                    :: -1 if 2 * span.start > length else 1
                ]
                for run in [run for run in nearer_first if not self._graph.onward[run]][:1]:
                    self._survey.read.add(node.id)
                    self._graph.ends[run] = End(node.id, node.tag == "border")
        self._survey.close_ends({})

    def _locate(self, point: Point, edges: dict[str, Node]) -> None:
        node = point.node
        for span in self._spans(node, "spotLocation"):
            point.spots.append(self._laid[span.element].spot(span.start))
        for owns in node.all("ownsInfrastructureElement", "ownsPlatform"):
            if platform := edges.get(owns.get("ref") or ""):
                refs = [child.get("ref") or "" for child in platform.own("ownsPlatformEdge")]
                for edge in [edges[ref] for ref in refs if ref in edges] or [platform]:
                    spans = sorted(self._spans(edge), key=lambda span: span.start - span.end)
                    point.spots += [self._laid[s.element].spot(s.middle, True) for s in spans[:1]]
        for location in node.own("areaLocation", "linearLocation", "spotLocation"):
            for part in location.own("associatedNetElement") or [location]:
                ref = part.get("netElementRef") or ""
                if location.tag != "spotLocation" or ref not in self._laid:
                    point.owned += [r >> 1 for id in self._leaves(ref) for r in self._laid[id].runs]

    def _leaves(self, ref: str) -> list[str]:
        """The detailed elements that an element of any level is made of."""
        found = [ref]
        for id in found:
            parts = self._all[id].all("elementPart") if id in self._all else ()
            found += [ref for part in parts if (ref := part.get("ref") or "") not in found]
        return [id for id in found if id in self._laid]


def _most_detailed(infrastructure: Node, elements: dict[str, Node]) -> dict[str, Node]:
    levels: dict[str | None, set[str | None]] = defaultdict(set)
    for level in infrastructure.all("level"):
        levels[level.get("descriptionLevel")] |= {
            n.get("ref") for n in level.own("networkResource")
        }
    coarser = set[str | None]()
    for finest, *others in (("Micro", "Meso", "Macro"), ("Meso", "Macro")):
        if levels[finest]:
            coarser = {id for other in others for id in levels[other]} - levels[finest]
            break
    return {
        id: node
        for id, node in elements.items()
        if id not in coarser and node.first("elementPart") is None
    }


def _length(element: Node) -> float | None:
    length = element.number("length")
    if length is not None and length < 0:
        raise element.fault("has a length below zero")
    for system in () if length else element.own("associatedPositioningSystem"):
        measures = [
            m for n in system.all("linearCoordinate") if (m := n.number("measure")) is not None
        ]
        length = length or (max(measures) - min(measures) if measures else None)
    return length or None


def _name(node: Node) -> str | None:
    return next((name.get("name") for name in node.own("name")), None)
