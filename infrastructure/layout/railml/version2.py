"""railML 2: tracks with switches along them, joined by pairs of connections."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from infrastructure.area.reading.faults import quoted
from infrastructure.layout.graph import End, Kind, Piece, Platform, Run, Signal, as_name, back
from infrastructure.layout.railml.document import Node, by_id
from infrastructure.layout.railml.survey import Laid, Point, Survey, checked_id, position_of

_MAIN_FUNCTIONS = ("exit", "home", "blocking", "intermediate", None)
_SIDE_TYPES = ("connectingTrack", "sidingTrack", "secondaryTrack")
_SLACK_METRES = 1
"""Positions are rounded, so a switch may lie this far off its track's end."""


@dataclass(frozen=True)
class _Track:
    node: Node
    begin: Node
    end: Node
    origin: float
    length: float
    sign: int
    """-1 where the positions fall from the track's beginning to its end."""

    def at(self, node: Node) -> float:
        return min(max((_position(node) - self.origin) * self.sign, 0), self.length)

    def faces_forward(self, node: Node) -> bool:
        return (node.get("dir") != "down") == (self.sign > 0)


def read_infrastructure(infrastructure: Node) -> Survey:
    return _Reader(infrastructure).read()


class _Reader:
    def __init__(self, infrastructure: Node) -> None:
        self._infrastructure = infrastructure
        self._survey = Survey()
        self._graph = self._survey.graph
        self._tracks = {
            id: _measured(node) for id, node in by_id(_track_nodes(infrastructure)).items()
        }
        topologies = [top for t in self._tracks.values() for top in t.node.own("trackTopology")]
        self._connections = by_id(node for top in topologies for node in top.all("connection"))
        by_id(node for top in topologies for node in top.all("switch", "crossing"))
        self._owners = {
            connection.id: owner
            for top in topologies
            for owner in top.all("trackBegin", "trackEnd", "switch", "crossing")
            for connection in owner.own("connection")
        }
        self._lines = {
            ref.get("ref"): line.id
            for line in infrastructure.all("line")
            for ref in line.all("trackRef")
        }
        self._laid: dict[str, Laid] = {}
        self._ports: dict[str, Run] = {}
        """By connection: the run that heads for it."""

    def read(self) -> Survey:
        survey = self._survey
        ocps = by_id(self._infrastructure.all("ocp")).values()
        survey.add_points((ocp, _code(ocp), ocp.get("name")) for ocp in ocps)
        for id, track in self._tracks.items():
            self._laid[id] = self._lay(track)
        for id, port in self._ports.items():
            self._graph.join(port, self._ports[self._partner(self._connections[id]).id])
        for id, track in self._tracks.items():
            self._read_ends(track, self._laid[id])
            self._locate_points(track, self._laid[id])
        for point in survey.points.values():
            self._read_point(point)
        survey.close_ends(
            {
                self._laid[id].end(far): (track.end if far else track.begin).id
                for id, track in self._tracks.items()
                for far in (False, True)
            }
        )
        return survey

    def _lay(self, track: _Track) -> Laid:
        node, graph = track.node, self._graph
        switches = [n for top in node.own("trackTopology") for n in top.all("switch", "crossing")]
        for switch in switches:
            if (
                abs(track.origin + track.sign * track.at(switch) - _position(switch))
                > _SLACK_METRES
            ):
                raise switch.fault(f"has pos {_position(switch):g}, which is not on its track")
        changes = [n for n in node.all("speedChange") if _speed(n) and n.get("pos")]
        # At one spot, a train that comes in by a branch can go out by another.
        marks = sorted([*changes, *switches], key=lambda n: (track.at(n), self._leaves(n, track)))
        laid = self._survey.lay(node, self._whole(track), [track.at(mark) for mark in marks])
        for mark, (before, after) in zip(marks, pairwise(laid.runs), strict=True):
            graph.join(before, back(after))
            if mark.tag != "speedChange":
                self._branch(track, mark, before, back(after))
        upwards = [n for n in changes if track.faces_forward(n)] or changes
        for run, start in zip(laid.runs, laid.starts, strict=True):
            if passed := [change for change in upwards if track.at(change) <= start]:
                change = max(passed, key=track.at)
                graph.piece(run).speed = _speed(change)
                graph.piece(run).sources += (change.id,)
                self._survey.read.add(change.id)
        for far, end in ((False, track.begin), (True, track.end)):
            self._ports |= {connection.id: laid.end(far) for connection in end.own("connection")}
        return laid

    def _whole(self, track: _Track) -> Piece:
        node = track.node
        located = [n for n in node.all(*_DRAWN) if n.get("pos") and n.own("geoCoord")]
        shape = [(track.at(n), p) for n in located if (p := position_of(n.of("geoCoord", "coord")))]
        usual = {"up": 1, "down": -1}.get(node.get("mainDir") or "", 0) * track.sign
        return Piece(
            sources=(node.id,),
            length=track.length,
            name=as_name(node.get("name") or node.get("code") or node.id),
            kind=Kind.SIDE if node.get("type") in _SIDE_TYPES else Kind.RUNNING,
            usual=usual,
            line=self._lines.get(node.id),
            shape=sorted(shape),
            signals=list(self._signals(track)),
            platforms=[self._platform(track, edge) for edge in node.all("platformEdge")],
        )

    def _signals(self, track: _Track) -> Iterator[Signal]:
        for node in track.node.all("signal"):
            kind = node.get("type")
            if kind in ("main", "combined") or (
                not kind and node.get("function") in _MAIN_FUNCTIONS
            ):
                self._survey.read.add(node.id)
                yield Signal(node.id, track.at(node), track.faces_forward(node))
            else:
                self._survey.unread[node.id] = "not a main signal"

    def _platform(self, track: _Track, edge: Node) -> Platform:
        self._survey.read.add(edge.id)
        start = track.at(edge)
        return Platform(edge.id, start, min(start + abs(edge.number("length") or 0), track.length))

    def _partner(self, connection: Node) -> Node:
        owner, ref = self._owners[connection.id], connection.get("ref")
        partner = self._connections.get(ref or "")
        if partner is None or partner is connection or partner.id not in self._owners:
            raise owner.fault(f"is connected to {quoted(ref or '')}, which no other track has")
        if (answer := partner.get("ref")) != connection.id:
            raise owner.fault(
                f"is connected to {quoted(partner.id)} on line {partner.line}, "
                f"but that is connected to {quoted(answer or '')}"
            )
        return partner

    def _leaves(self, node: Node, track: _Track) -> bool:
        return any(self._is_outgoing(node, each, track) for each in node.own("connection"))

    def _is_outgoing(self, switch: Node, connection: Node, track: _Track) -> bool:
        """Whether a train that runs from the track's beginning can take the branch."""
        orientation = connection.get("orientation")
        if orientation in ("outgoing", "incoming"):
            return (orientation == "outgoing") == (track.sign > 0)
        joins = self._owners[self._partner(connection).id].tag
        if joins not in ("trackBegin", "trackEnd") and switch.tag == "switch":
            raise switch.fault('needs the orientation "incoming" or "outgoing" on its connection')
        return joins == "trackBegin"

    def _branch(self, track: _Track, node: Node, before: Run, after: Run) -> None:
        """`before` and `after` head for the switch or crossing, along its own track."""
        graph, id = self._graph, checked_id(node)
        connections = node.own("connection")
        if node.tag == "switch" and not connections:
            raise node.fault("has no connection, so its branch leads nowhere")
        self._survey.read.add(id)
        graph.mark(id, (before, after))
        legs: dict[bool, list[Run]] = {False: [], True: []}
        for connection in connections:
            other = self._owners[self._partner(connection).id]
            if node.tag == other.tag == "crossing" and len(connections) == 1:
                graph.mark(checked_id(other), (before, after))  # each track names the one diamond
                continue
            leg = graph.add(Piece((track.node.id,), 0))
            self._ports[connection.id] = leg
            graph.mark(id, [back(leg)])
            legs[self._is_outgoing(node, connection, track)].append(back(leg))
        if node.tag == "crossing":
            if len(legs[False]) != len(legs[True]):
                raise node.fault("needs one incoming and one outgoing connection")
            for incoming, outgoing in zip(legs[False], legs[True], strict=True):
                graph.join(incoming, outgoing)
            if node.get("type") == "simpleSwitchCrossing":
                self._survey.notes.append(
                    f"The file does not say which way the single slip {id} turns, so no route does."
                )
        if node.tag == "switch" or node.get("type") == "doubleSwitchCrossing":
            for outgoing, runs in legs.items():
                for run in runs:
                    graph.join(before if outgoing else after, run)

    def _read_ends(self, track: _Track, laid: Laid) -> None:
        for far, end in ((False, track.begin), (True, track.end)):
            for node in end.own("openEnd", "bufferStop", "macroscopicNode"):
                point = self._point(node) if node.get("ocpRef") else None
                if point:
                    point.edges.append(laid.spot_at_end(far))
                id = node.get("id") or end.id
                self._graph.ends[laid.end(far)] = End(id, node.tag != "bufferStop")

    def _locate_points(self, track: _Track, laid: Laid) -> None:
        whole = {edge.id: self._platform(track, edge) for edge in track.node.all("platformEdge")}
        for node in track.node.all("crossSection", "platformEdge"):
            if node.get("ocpRef"):
                point, edge = self._point(node), whole.get(node.id)
                at = (edge.start + edge.end) / 2 if edge else track.at(node)
                point.spots.append(laid.spot(at, platform=bool(edge)))
                if not edge:
                    self._survey.read.add(node.id)
                    self._graph.pieces[point.spots[-1].piece].sources += (node.id,)
        for node in track.node.all("signal", "switch"):
            owner = self._survey.points.get(node.get("ocpStationRef") or "")
            if owner and (node.tag == "switch" or node.get("function") == "exit"):
                owner.owned.append(laid.spot(track.at(node)).piece)

    def _read_point(self, point: Point) -> None:
        for ref in point.node.all("trackRef"):
            if laid := self._laid.get(ref.get("ref") or ""):
                point.owned += [run >> 1 for run in laid.runs]
        for coordinate in point.node.own("geoCoord"):
            position = position_of(coordinate.get("coord"))
            if position and abs(position[0]) <= 90 and abs(position[1]) <= 180:
                point.position = position

    def _point(self, node: Node) -> Point:
        ref = node.get("ocpRef") or ""
        if ref not in self._survey.points:
            raise node.fault(f"refers to the ocp {quoted(ref)}, which the file does not have")
        return self._survey.points[ref]


_DRAWN = ("trackBegin", "trackEnd", "switch", "crossing", "signal", "trainDetector", "geoMapping")


def _track_nodes(infrastructure: Node) -> Iterator[Node]:
    return (track for tracks in infrastructure.own("tracks") for track in tracks.own("track"))


def _measured(node: Node) -> _Track:
    begin, end = node.first("trackBegin"), node.first("trackEnd")
    if begin is None or end is None:
        raise node.fault("needs a trackBegin and a trackEnd")
    first, last = _position(begin), _position(end)
    return _Track(node, begin, end, first, abs(last - first), 1 if last >= first else -1)


def _position(node: Node) -> float:
    if (position := node.number("pos")) is None:
        raise node.fault("has no pos")
    return position


def _speed(change: Node) -> float | None:
    """None for "end", which lifts a restriction."""
    speed = None if change.get("vMax") == "end" else change.number("vMax")
    return speed if speed and speed > 0 else None


def _code(ocp: Node) -> str | None:
    return ocp.get("code") or ocp.get("abbrevation") or ocp.of("designator", "entry")
