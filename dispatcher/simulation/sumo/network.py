"""Writes a layout as SUMO's plain XML, and has netconvert build the network from it."""

import subprocess
import tempfile
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, parse, tostring

from dispatcher.simulation.sumo.drawing import Drawing
from dispatcher.simulation.sumo.layout import Layout, Node, edge_id, is_guarded
from dispatcher.simulation.sumo.programs import netconvert
from dispatcher.simulation.sumo.vehicles import FASTEST
from infrastructure.area import Line
from infrastructure.area.network import DEFAULT_SPEED
from infrastructure.running import Profile
from models.errors import InputError

OPTIONS = {"time-to-teleport": -1, "collision.action": "warn", "railsignal.max-block-length": 1e7}
"""For running it. No train jumps out of a jam, and a signal looks as far ahead as it must."""
_BUILDING = (
    "--no-internal-links",
    "--no-turnarounds",
    "--no-warnings",
    "--precision=3",
    "--offset.disable-normalization",
    "--xml-validation=never",
)


def network_xml(layout: Layout, turns: Iterable[tuple[Node, Node]] = ()) -> bytes:
    """The text of a .net.xml file. Trains can reverse at the end of each track in `turns`."""
    ways = list(layout.ways())
    drawing = Drawing(layout, ways)
    pieces = dict.fromkeys(piece for way in ways for piece in pairwise(way))
    links = dict.fromkeys(link for way in ways for link in zip(way, way[1:], way[2:], strict=False))
    signals = {node for start, node, _ in links if is_guarded(start, node)}
    nodes, edges, connections = Element("nodes"), Element("edges"), Element("connections")
    for node in dict.fromkeys(node for piece in pieces for node in piece):
        x, y = drawing.at(node)
        # At an "unregulated" node, signals would not see that two ways merge.
        kind = "rail_signal" if node in signals else "priority"
        add(nodes, "node", id=node.id, x=x, y=y, z=drawing.height(node), type=kind)
    for start, end in pieces:
        add(
            edges,
            "edge",
            id=edge_id(start, end),
            **{"from": start.id, "to": end.id},
            length=layout.length(start, end),
            speed=_limit(layout, start, end) / 3.6,
            allow="rail",
            spreadType="center",
        )
    for start, node, end in (*links, *((start, node, start) for start, node in turns)):
        link = {"from": edge_id(start, node), "to": edge_id(node, end), "fromLane": 0, "toLane": 0}
        free = (
            {}
            if is_guarded(start, node) and end != start
            else {"uncontrolled": "true", "pass": "true"}
        )
        add(connections, "connection", **link, **free)
    return _built(*map(xml, (nodes, edges, connections)))


def add(parent: Element, tag: str, **values: object) -> Element:
    texts = {k: str(round(v, 3) if isinstance(v, float) else v) for k, v in values.items()}
    return SubElement(parent, tag, texts)


def xml(root: Element) -> bytes:
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _limit(layout: Layout, start: Node, end: Node) -> float:
    """In km/h. A station is as fast as the fastest of its lines is there."""
    network = layout.network
    if end.kind == "exit":
        return FASTEST
    on, at = (start, end) if start.kind == "line" else (end, start)
    if at.kind == "line":
        middle = (layout.metres_at(start) + layout.metres_at(end)) / 2
        return _whole(layout, network.line[on.section]).between(middle, middle).rows[0][1]
    lines = [network.line[on.section]] if on.kind == "line" else network.lines_at[at.section]
    limits = []
    for line in lines:
        whole, reach = _whole(layout, line), layout.reach[at.section]
        near = (0, reach) if line.start == at.section else (whole.end - reach, whole.end)
        limits.append(min(kmh for _, kmh, _ in whole.between(*near).rows))
    return max(limits, default=DEFAULT_SPEED)


def _whole(layout: Layout, line: Line) -> Profile:
    level = ((0.0, line.speed or DEFAULT_SPEED, 0.0),)
    return Profile(line.profile or level, layout.span(line))


@lru_cache(maxsize=4)
def _built(nodes: bytes, edges: bytes, connections: bytes) -> bytes:
    """All the days of a study have the same network."""
    with tempfile.TemporaryDirectory(prefix="dispatcher-sumo-") as name:
        folder, command = Path(name), [netconvert(), *_BUILDING, "--output-file=area.net.xml"]
        for kind, text in (("node", nodes), ("edge", edges), ("connection", connections)):
            (folder / f"{kind}s.xml").write_bytes(text)
            command.append(f"--{kind}-files={kind}s.xml")
        done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().partition("\n")[0]
            raise InputError(f"SUMO's netconvert could not build the network: {cause}")
        net = parse(folder / "area.net.xml").getroot()
    for link in net.iter("connection"):
        # netconvert takes a sharp bend in the drawing for a reversal, which no signal protects.
        is_reversal = link.attrib["from"].split("~")[::-1] == link.attrib["to"].split("~")
        link.set("dir", "t" if is_reversal else "s")
    return xml(net)
