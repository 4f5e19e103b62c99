"""Lays a map over a network, and accounts for each of the map's railway elements."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from infrastructure.area.network import Network
from infrastructure.layout.fitting import Fitted, fit
from infrastructure.layout.graph import NOT_NEEDED, Element, Kind, Point
from infrastructure.layout.osm.extract import Extract, Position, Tags, read_extract
from infrastructure.layout.osm.stations import (
    NEAREST_TRACK_METRES,
    StationFinder,
    is_platform,
    is_stop,
)
from infrastructure.layout.osm.tracks import Projection, Tracks, is_main_signal
from infrastructure.layout.sites import Site
from models.errors import InputError
from models.files import refusing_memory_errors

CREDIT = "Tracks and routes from OpenStreetMap: © OpenStreetMap contributors, under the ODbL."
_MAIN_LINE, _METRO = ("rail", "narrow_gauge"), ("subway", "light_rail", "monorail")
_LISTED = 8


@dataclass(frozen=True)
class Overlay:
    network: Network
    fitted: Fitted
    elements: list[Element]
    notes: list[str]


@dataclass(frozen=True)
class _Railway:
    """The map's main lines, or its metros: a timetable is for one or the other."""

    types: tuple[str, ...]
    tracks: Tracks
    positions: dict[str, Point]
    sites: list[Site]


def overlay(path: Path, base: Network, positions: Mapping[str, Position], revise: bool) -> Overlay:
    """With `revise`, the base is a draft, whose lines the map may add to and correct."""
    extract = read_extract(path)
    with refusing_memory_errors(path):
        try:
            railway = _railway(extract, base, positions)
            # A map that is cut off inside a station, or lacks an operator's tracks, shows too few.
            sites = [s for s in railway.sites if 2 * len(s.spots) >= len(base.station[s.id].tracks)]
            graph = railway.tracks.graph
            fitted = fit(graph, sites, base, railway.positions, source="the map", revise=revise)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    note = f"{base.note} {CREDIT} Where a section's note names the map, that note applies."
    network = base.revised(stations=fitted.stations, lines=fitted.lines, note=note.strip())
    return Overlay(
        network, fitted, list(_elements(extract, railway)), _notes(base, railway, fitted)
    )


def _railway(extract: Extract, base: Network, positions: Mapping[str, Position]) -> _Railway:
    if not extract.positions:
        raise InputError(
            "its ways have no nodes; export them too" if extract.ways else "has no tracks"
        )
    norths, easts = zip(*extract.positions.values(), strict=True)
    project = Projection((median(norths), median(easts)))
    railways = []
    for types in (_MAIN_LINE, _METRO):
        tracks = Tracks(extract, types, project)
        if tracks.graph.pieces:
            finder = StationFinder(extract, tracks, project, metro=types is _METRO)
            points = {
                s.id: point
                for s in base.stations
                if (point := project(positions[s.id]) if s.id in positions else finder.position(s))
            }
            railways.append(
                _Railway(types, tracks, points, list(finder.sites(base.stations, points)))
            )
    if not railways:
        raise InputError(f"has no way with railway={', '.join(_MAIN_LINE + _METRO)}")
    best = max(railways, key=lambda railway: len(railway.sites))
    if not best.sites:
        cause = (
            f"none lies within {NEAREST_TRACK_METRES} m of a track"
            if best.positions
            else "the data has no positions (see --stations), and no code or name is on the map"
        )
        raise InputError(f"covers none of the {len(base.stations)} stations: {cause}")
    return best


def _notes(base: Network, railway: _Railway, fitted: Fitted) -> list[str]:
    def listed(ids: list[str]) -> str:
        more = f" and {len(ids) - _LISTED} more" if len(ids) > _LISTED else ""
        return ", ".join(base.station[id].label for id in ids[:_LISTED]) + more

    routes = sum(len(s.routes) for s in fitted.stations if s.id in fitted.surveyed)
    notes = [
        f"The map gave {routes} routes, and the tracks of {len(fitted.surveyed)} of the "
        f"{len(base.stations)} stations: {listed(list(fitted.surveyed)) or 'none'}."
    ]
    if partial := [site.id for site in railway.sites if site.id not in fitted.surveyed]:
        notes.append(f"It shows too little of {listed(partial)} to be used there.")
    if fitted.guessed_sides:
        notes.append(
            f"GUESS: which end each line comes in at, at {listed(fitted.guessed_sides)}. "
            "The neighbours' positions would settle it (see --stations)."
        )
    if slips := railway.tracks.single_slips:
        notes.append(f"It does not say which way its {slips} single slips turn, so no route does.")
    return [*notes, CREDIT]


def _elements(extract: Extract, railway: _Railway) -> Iterator[Element]:
    kinds = {piece.sources[0]: piece.kind for piece in railway.tracks.graph.pieces}
    for way in extract.ways.values():
        kind, unread = _kind(way.tags), None
        if way.tags.get("railway") in railway.types:
            kind = "yard track" if kinds.get(way.id) is Kind.YARD else "track"
            unread = None if way.id in kinds else "its nodes are missing, or it is drawn twice"
        elif kind not in ("platform", "stop"):
            unread = "not a track of this railway"
        yield Element(way.id, kind, _place(way.id), unread)
    for node in extract.nodes.values():
        kind, unread = _kind(node.tags), None
        if kind == "signal" and not is_main_signal(node.tags):
            unread = "not a main signal"
        elif kind not in ("switch", "crossing", "signal", "buffer stop", "stop"):
            unread = NOT_NEEDED
        elif kind != "stop" and node.id not in railway.tracks.located:
            unread = "not on a track of this railway"
        yield Element(node.id, kind, _place(node.tags.get("@id", node.id)), unread)


def _kind(tags: Tags) -> str:
    if is_stop(tags) or is_platform(tags):
        return "stop" if is_stop(tags) else "platform"
    kind = tags.get("railway", "other")
    names = {"railway_crossing": "crossing", "crossing": "foot crossing"}
    return names.get(kind) or (kind.replace("_", " ")[:30] if kind.isprintable() else "other")


def _place(id: str) -> str:
    return {"n": f"node {id[1:]}", "w": f"way {id[1:]}"}.get(id[:1], id)
