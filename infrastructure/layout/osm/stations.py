"""Finds a network's stations on a map, and the tracks that lie side by side at each."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean

import numpy as np

from infrastructure.area.network import Station
from infrastructure.layout import sites
from infrastructure.layout.graph import Kind, Point
from infrastructure.layout.osm.extract import Extract, Tags
from infrastructure.layout.osm.segments import Crossing, Segments
from infrastructure.layout.osm.tracks import Projection, Tracks, track_name
from infrastructure.layout.sites import Site, Spot

NEAREST_TRACK_METRES = 200
"""A station with no track this near is not on the map."""
_RADIUS_METRES = 400
"""Stops and platforms this near a station are its own, unless another is nearer."""
_GAP_METRES = 40
"""Tracks further apart than this, across the station, belong to different railways."""
_SECTIONS = (0, -75, 75, -150, 150)
"""Where along a station its tracks are counted, in metres."""
_SAMPLE_METRES, _FULL_PLATFORM_METRES = 20, 200
_TO_EDGE_METRES, _TO_CENTRE_METRES = 4.5, 8
"""From a track to its platform, where that is drawn as an outline, and as one line."""
_CODES = ("railway:ref", "ref", "uic_ref", "ref:crs", "railway:ref:DB", "gtfs:stop_id")
_NAMES = ("name", "official_name", "short_name", "alt_name")


@dataclass(frozen=True)
class _Feature:
    id: str
    points: list[Point]
    tags: Tags

    @property
    def centre(self) -> Point:
        return _mean(self.points)


def is_stop(tags: Tags) -> bool:
    kinds = tags.get("railway"), tags.get("public_transport")
    return kinds[0] in ("stop", "halt", "station") or kinds[1] in ("stop_position", "station")


def is_platform(tags: Tags) -> bool:
    kinds = tags.get("railway"), tags.get("public_transport")
    return kinds[0] in ("platform", "platform_edge") or kinds[1] == "platform"


class StationFinder:
    def __init__(self, extract: Extract, tracks: Tracks, project: Projection, metro: bool) -> None:
        self._tracks, self._graph = tracks, tracks.graph
        self._segments = Segments.of(tracks.graph)
        features = [_Feature(n.id, [project(n.position)], n.tags) for n in extract.nodes.values()]
        features += [
            _Feature(way.id, points, way.tags)
            for way in extract.ways.values()
            if is_platform(way.tags) or is_stop(way.tags)
            if (points := [project(extract.positions[node]) for node in way.nodes if node])
        ]
        self._stops = [f for f in features if is_stop(f.tags) and f.id in tracks.located]
        self._platforms = [f for f in features if is_platform(f.tags) and len(f.points) > 1]
        self._known_as: dict[tuple[str, str], list[_Feature]] = defaultdict(list)
        for feature in features:
            is_metro = feature.tags.get("station") in ("subway", "light_rail", "monorail")
            is_station = feature.tags.get("railway") in ("station", "halt") and is_metro == metro
            if is_station or (is_stop(feature.tags) and feature.id in tracks.located):
                for key in _keys(feature.tags, is_station):
                    self._known_as[key].append(feature)

    def position(self, station: Station) -> Point | None:
        """By its code or its name, where the map has that in just one place."""
        for features in self._namesakes(station):
            centres = [feature.centre for feature in features]
            if centres and all(math.dist(centres[0], c) <= 2 * _RADIUS_METRES for c in centres):
                return _mean(centres)
        return None

    def sites(self, stations: Sequence[Station], positions: Mapping[str, Point]) -> Iterator[Site]:
        near: dict[str, Segments] = {}
        for id in (station.id for station in stations if station.id in positions):
            local = self._segments.near(positions[id], 2 * _RADIUS_METRES)
            # Two names for one station cannot both have its tracks.
            if local.nearest(positions[id], NEAREST_TRACK_METRES) and all(
                math.dist(positions[id], positions[other]) > sites.SHORTEST_TRACK for other in near
            ):
                near[id] = local
        owners = {id: positions[id] for id in near}
        stops, platforms = _shared_out(self._stops, owners), _shared_out(self._platforms, owners)
        for station in (station for station in stations if station.id in near):
            id, named = station.id, [f for each in self._namesakes(station) for f in each]
            if spots := self._spots(near[id], positions[id], stops[id], platforms[id]):
                features = (*stops[id], *platforms[id], *named)
                yield Site(id, spots, sources=tuple(feature.id for feature in features))

    def _namesakes(self, station: Station) -> list[list[_Feature]]:
        keys = ("code", _plain(station.id)), ("name", _plain(station.label))
        return [self._known_as.get(key, []) for key in keys]

    def _spots(
        self, local: Segments, position: Point, stops: list[_Feature], platforms: list[_Feature]
    ) -> list[Spot]:
        graph = self._graph
        weights = self._beside_platforms(local, platforms)
        for stop in stops:
            weights[self._stop_spot(stop)] = 1.5 * sites.STATED
        marks = [point for s in weights if (point := graph.pieces[s.piece].point(s.at))]
        found = local.nearest(_mean(marks) if marks else position, math.inf)
        assert found
        centre, direction = found
        abreast = list(self._abreast(local, centre, direction, marks))
        in_use = [(s, w) for s, w in abreast if graph.pieces[s.piece].kind is not Kind.YARD]
        for spot, weight in in_use if in_use or marks else abreast:
            weights.setdefault(spot, weight)
        spots = [
            replace(spot, forward=bool(np.dot(sites.heading(graph, spot), direction) >= 0))
            for spot in sites.side_by_side(graph, weights)
        ]
        return sites.across(graph, spots)

    def _stop_spot(self, stop: _Feature) -> Spot:
        piece, at = self._tracks.located[stop.id]
        name = stop.tags.get("railway:track_ref") or stop.tags.get("local_ref")
        is_number = re.fullmatch(r"\d{1,2}[a-zA-Z]?", stop.tags.get("ref", ""))
        if not name and is_number and not self._graph.pieces[piece].name:
            name = is_number[0]
        return Spot(piece, at, platform=True, name=track_name(name))

    def _beside_platforms(self, local: Segments, platforms: list[_Feature]) -> dict[Spot, float]:
        """A spot on each piece, weighted by how much platform runs along it."""
        beside: dict[int, list[float]] = defaultdict(list)
        for platform in platforms:
            outline = platform.points[0] == platform.points[-1]
            reach = _TO_EDGE_METRES if outline else _TO_CENTRE_METRES
            for point, direction in _samples(platform.points):
                near = [c for c in local.across(point, direction) if abs(c.offset) <= reach]
                left, right = [c for c in near if c.offset < 0], [c for c in near if c.offset >= 0]
                for crossing in left[-1:] + right[:1]:
                    beside[crossing.piece].append(crossing.at)
        shares = {p: (max(ats) - min(ats)) / _FULL_PLATFORM_METRES for p, ats in beside.items()}
        return {
            Spot(piece, fmean(beside[piece]), platform=True): sites.STATED * min(share, 1)
            for piece, share in shares.items()
            if share > 0
        }

    def _abreast(
        self, local: Segments, centre: Point, direction: Point, marks: list[Point]
    ) -> Iterator[tuple[Spot, float]]:
        (x, y), (east, north) = centre, direction
        seeds = [0, *((mark[0] - x) * north - (mark[1] - y) * east for mark in marks)]
        sections = []
        for metres in _SECTIONS:
            crossings = local.across((x + metres * east, y + metres * north), direction)
            spots = [
                Spot(piece, at)
                for group in _groups(crossings)
                if any(
                    group[0].offset - _GAP_METRES <= s <= group[-1].offset + _GAP_METRES
                    for s in seeds
                )
                for _, piece, at in group
            ]
            sections.append({spot: sites.likelihood(self._graph, spot.piece) for spot in spots})
        best = max(sections, key=lambda section: sum(w >= sites.PLAIN for w in section.values()))
        yield from best.items()
        for section in (section for section in sections if section is not best):
            for spot, weight in section.items():
                if abs(weight) >= sites.PLAIN:
                    yield spot, sites.off_section(self._graph, spot, weight) / 2


def _groups(crossings: Sequence[Crossing]) -> list[list[Crossing]]:
    groups: list[list[Crossing]] = []
    for crossing in crossings:
        if not groups or crossing.offset - groups[-1][-1].offset > _GAP_METRES:
            groups.append([])
        groups[-1].append(crossing)
    return groups


def _samples(points: Sequence[Point]) -> Iterator[tuple[Point, Point]]:
    """Points at even steps along a line, each with its direction."""
    at = _SAMPLE_METRES / 2
    for (x, y), end in pairwise(points):
        length = math.dist((x, y), end)
        while at < length < 4 * _RADIUS_METRES:
            east, north = (end[0] - x) / length, (end[1] - y) / length
            yield (x + at * east, y + at * north), (east, north)
            at += _SAMPLE_METRES
        at = max(at - length, 0)


def _shared_out(
    features: Sequence[_Feature], owners: Mapping[str, Point]
) -> dict[str, list[_Feature]]:
    own: dict[str, list[_Feature]] = defaultdict(list)
    ids, points = list(owners), np.array(list(owners.values()))
    for feature in features if owners else ():
        distances = np.hypot(*(points - feature.centre).T)
        if distances.min() <= _RADIUS_METRES:
            own[ids[distances.argmin()]].append(feature)
    return own


def _keys(tags: Tags, is_station: bool) -> Iterator[tuple[str, str]]:
    """A short number is a track's, or means something only in one operator's own data."""
    for code in (code for key in _CODES for code in tags.get(key, "").split(";")):
        if code and not (code.isdigit() and (len(code) < 5 or not is_station)):
            yield "code", _plain(code)
    yield from (("name", _plain(tags[key])) for key in _NAMES if key in tags)


def _plain(name: str) -> str:
    return re.sub(r"\W", "", name.casefold())


def _mean(points: Sequence[Point]) -> Point:
    return fmean(x for x, _ in points), fmean(y for _, y in points)
