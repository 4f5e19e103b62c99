"""Reads the railway out of an OpenStreetMap file: PBF, XML, or Overpass's JSON or GeoJSON."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from infrastructure.area.reading.faults import quoted
from models.errors import InputError
from models.files import MIB, decode_text, parse_json, read_bytes, refusing_memory_errors

MAX_BYTES = 1024 * MIB
MAX_TEXT_BYTES = 256 * MIB
MAX_POINTS = 3_000_000
"""In the railway's ways."""

Position = tuple[float, float]
"""Latitude and longitude."""
Tags = Mapping[str, str]

_KEYS = ("railway", "public_transport")
_DECIMALS = 7


@dataclass(frozen=True)
class Node:
    id: str
    position: Position
    tags: Tags


@dataclass(frozen=True)
class Way:
    id: str
    nodes: list[str | None]
    """None for one that the file lacks."""
    tags: Tags


@dataclass
class Extract:
    """Ids are "n12" and "w34". A point with no id in the file is named by its position."""

    ways: dict[str, Way] = field(default_factory=dict)
    nodes: dict[str, Node] = field(default_factory=dict)
    """Those with a railway's tags."""
    positions: dict[str, Position] = field(default_factory=dict)

    def add_node(self, id: str, position: Position, tags: Tags) -> None:
        if _is_railway(tags):
            self.nodes[id] = Node(id, position, tags)

    def add_way(self, id: str, points: list[tuple[str, Position | None]], tags: Tags) -> None:
        self.positions.update((node, position) for node, position in points if position)
        if len(self.positions) > MAX_POINTS:
            raise ValueError(f"its railway has more than the limit of {MAX_POINTS:,} points")
        self.ways[id] = Way(id, [node if position else None for node, position in points], tags)


def read_extract(path: Path) -> Extract:
    """The content tells the format, whatever the file is called."""
    with refusing_memory_errors(path):
        data = read_bytes(path, MAX_BYTES)
        try:
            if b"OSMHeader" in data[:32]:
                return _from_osmium(data, "pbf")
            if len(data) > MAX_TEXT_BYTES:
                limit = f"{MAX_TEXT_BYTES // MIB} MiB of text"
                raise ValueError(f"holds more than the limit of {limit}; save it as .osm.pbf")
            text = decode_text(data, path).lstrip()
            if text.startswith("<"):
                return _from_osmium(_as_utf8(text), "osm")
            if not text.startswith("{"):
                raise ValueError("is not OpenStreetMap data as PBF, XML, JSON or GeoJSON")
            return _from_json(parse_json(text, path))
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None


def _is_railway(tags: Tags) -> bool:
    return "railway" in tags or ("public_transport" in tags and tags.get("train") == "yes")


def _as_utf8(text: str) -> bytes:
    """Without the declaration, which may name the encoding that the text had before."""
    return (text.partition("?>")[2] if text.startswith("<?xml") else text).encode()


def _from_osmium(data: bytes, format: str) -> Extract:
    try:
        import osmium
    except ImportError:
        raise ValueError(
            "reading .osm and .osm.pbf files needs osmium. "
            "Install it with: pip install 'rail-dispatcher[osm]', or: pip install osmium"
        ) from None

    def read(kind: Any, *filters: Any) -> Iterator[Any]:
        processor = osmium.FileProcessor(osmium.io.FileBuffer(data, format), kind)
        for each in filters:
            processor = processor.with_filter(each)
        yield from processor

    extract, railway = Extract(), osmium.filter.KeyFilter(*_KEYS)
    index = osmium.index.create_map("flex_mem")
    locator = osmium.NodeLocationsForWays(index)
    locator.ignore_errors()
    try:
        # The nodes in a pass of their own, since Overpass may write them after the ways.
        for node in read(osmium.osm.NODE, locator, railway):
            if position := _location(node.location):
                extract.add_node(f"n{node.id}", position, dict(node.tags))
        # Overpass may also write the positions into the ways, where the locator would erase them.
        ways = [
            (way.id, [(node.ref, _location(node.location)) for node in way.nodes], tags)
            for way in read(osmium.osm.WAY, railway)
            if _is_railway(tags := dict(way.tags))
        ]
        known = {
            node.ref: _location(node.location)
            for way in read(osmium.osm.WAY, railway, locator)
            for node in way.nodes
        }
        # An editor gives what is newly drawn negative ids, which osmium's index does not hold.
        if any(id < 0 for id in known):
            known |= {n.id: _location(n.location) for n in read(osmium.osm.NODE) if n.id < 0}
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise ValueError(f"is damaged, or not OpenStreetMap data: {str(error)[:200]}") from None
    for id, points, tags in ways:
        extract.add_way(f"w{id}", [(f"n{n}", own or known.get(n)) for n, own in points], tags)
    return extract


def _location(location: Any) -> Position | None:
    return (location.lat, location.lon) if location.valid() else None


def _from_json(document: dict[str, Any]) -> Extract:
    extract = Extract()
    key = "elements" if "elements" in document else "features"
    if not isinstance(document.get(key), list):
        raise ValueError('has neither "elements", as Overpass writes, nor GeoJSON\'s "features"')
    if "error" in str(document.get("remark", "")):
        raise ValueError(f"is incomplete, as Overpass says: {quoted(document['remark'])}")
    known: dict[str, Position] = {}
    items = sorted(enumerate(document[key], 1), key=lambda item: not _is_node(item[1]))
    for number, item in items:
        try:
            if key == "elements":
                _add_element(extract, item, known)
            else:
                _add_feature(extract, item, number)
        except (KeyError, TypeError, AttributeError, IndexError, ValueError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else "its form is wrong"
            cause = str(error) if isinstance(error, ValueError) else cause
            id = f" ({quoted(item['id'])})" if isinstance(item, dict) and "id" in item else ""
            raise ValueError(f"{key[:-1]} {number}{id} cannot be read: {cause[:200]}") from None
    return extract


def _is_node(item: Any) -> bool:
    return isinstance(item, dict) and item.get("type") == "node"


def _add_element(extract: Extract, element: dict[str, Any], known: dict[str, Position]) -> None:
    id, tags = int(element["id"]), _tags(element.get("tags"))
    if element["type"] == "node" and "lat" in element:
        known[f"n{id}"] = _position(element["lat"], element["lon"])
        extract.add_node(f"n{id}", known[f"n{id}"], tags)
    elif element["type"] == "way" and _is_railway(tags):
        own = [p and _position(p["lat"], p["lon"]) for p in element.get("geometry", ())]
        ids = [f"n{int(node)}" for node in element.get("nodes", ())] or list(map(_named, own))
        positions = own or [known.get(node) for node in ids]
        if len(positions) != len(ids):
            raise ValueError("its nodes and its geometry differ in length")
        extract.add_way(f"w{id}", list(zip(ids, positions, strict=True)), tags)


def _add_feature(extract: Extract, feature: dict[str, Any], number: int) -> None:
    """GeoJSON has no ids for a way's points, so two ways meet where they share a position."""
    properties = feature.get("properties") or {}
    tags = _tags(properties["tags"] if isinstance(properties.get("tags"), dict) else properties)
    geometry = feature.get("geometry")
    if not geometry or not _is_railway(tags):
        return
    kind, coordinates = geometry["type"], geometry.get("coordinates")
    written = str(feature.get("id") or properties.get("@id") or properties.get("osm_id") or "")
    digits = written.rpartition("/")[2][:20]
    if kind == "Point":
        position = _position(coordinates[1], coordinates[0])
        id = f"n{digits}" if digits.isdecimal() else _named(position)
        extract.add_node(_named(position), position, {**tags, "@id": id})
        return
    if kind == "MultiPolygon":
        kind, coordinates = "Polygon", [ring for part in coordinates for ring in part]
    lines = {"LineString": [coordinates], "MultiLineString": coordinates, "Polygon": coordinates}
    id = f"w{digits}" if digits.isdecimal() else f"feature {number}"
    for index, line in enumerate(lines.get(kind, [])):
        positions = [_position(point[1], point[0]) for point in line]
        points: list[tuple[str, Position | None]] = [(_named(p), p) for p in positions]
        # A way that was clipped comes as several lines with one id.
        extract.add_way(f"{id}.{number}.{index}" if id in extract.ways else id, points, tags)


def _tags(tags: Any) -> Tags:
    return {key: str(value) for key, value in (tags or {}).items() if value is not None}


def _position(latitude: Any, longitude: Any) -> Position:
    north, east = float(latitude), float(longitude)
    if not (abs(north) <= 90 and abs(east) <= 180):
        raise ValueError(f"{north:g}, {east:g} is not a latitude and a longitude in degrees")
    return round(north, _DECIMALS), round(east, _DECIMALS)


def _named(position: Position | None) -> str:
    return f"{position[0]},{position[1]}" if position else ""
