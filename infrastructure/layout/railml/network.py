"""Makes a network of all that a railML file's infrastructure has."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import networkx as nx

from infrastructure.area.limits import MAX_KM, MAX_LINES, MAX_STATIONS
from infrastructure.area.network import Line, Network, Station
from infrastructure.layout.fitting import Fitted, fit
from infrastructure.layout.graph import as_name
from infrastructure.layout.railml.stations import unnamed_stations
from infrastructure.layout.railml.survey import Survey
from infrastructure.layout.sites import Site
from models.errors import InputError

_NOTE = (
    "Derived from railML. Correct what is marked GUESS, and import a timetable with --network and "
    "this file. GUESS, everywhere: clear_time."
)


def surveyed_network(
    survey: Survey, draft: Network | None, name: str, timezone: str, path: Path
) -> tuple[Network, Fitted]:
    """`draft` comes from the file's timetable, and supplies what the infrastructure lacks."""
    graph, sites = survey.graph, survey.sites()
    if draft and not any(graph.switches):
        # Such a file shows where the lines go. What the stations hold, its trains show better.
        sites = [replace(site, detailed=False) for site in sites]
    sites += _unnamed(survey, sites, path.name.partition(".")[0])
    try:
        fitted = fit(graph, sites, draft, {}, source="the file", whole=True, revise=True)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not 0 < len(fitted.stations) <= MAX_STATIONS or len(fitted.lines) > MAX_LINES:
        raise InputError(f"{path}: a network needs 1 to {MAX_STATIONS:,} stations")
    stations = _with_km_posts(fitted)
    lines = [
        line if line.km or not draft else line.model_copy(update={"km": draft.line_km[line.id]})
        for line in fitted.lines
    ]
    note = (
        f"{_NOTE} Where a section's note does not name the file: {draft.note}" if draft else _NOTE
    )
    network = Network(
        name=name, timezone=timezone, stations=stations, lines=tuple(lines), note=note
    )
    return network, fitted


def _unnamed(survey: Survey, known: Sequence[Site], stem: str) -> Iterator[Site]:
    """They are named after the file, unless it describes just one station and does not place it."""
    found = list(unnamed_stations(survey.graph, known))
    placed = {site.id for site in known}
    unplaced = [point for point in survey.points.values() if point.id not in placed]
    if len(found) == len(unplaced) == 1:
        yield Site(unplaced[0].id, found[0], unplaced[0].name, (unplaced[0].node.id,))
        return
    stem = as_name(stem[:80]) or "station"
    taken = {point.id for point in survey.points.values()}
    numbered = (f"{stem} {number}" for number in count(1))
    ids = iter([stem]) if len(found) == 1 and stem not in taken else numbered
    for spots in found:
        yield Site(next(id for id in ids if id not in taken), spots)


def _with_km_posts(fitted: Fitted) -> tuple[Station, ...]:
    """Each line has its own length, so the posts only put the stations in order for diagrams."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(station.id for station in fitted.stations)
    graph.add_weighted_edges_from((x.start, x.end, x.km or 1) for x in fitted.lines)
    posts: dict[str, float] = {}
    for station in fitted.stations:
        if station.id not in posts:
            reach = nx.single_source_dijkstra_path_length(graph, station.id)
            ends = [
                id for id in reach if graph.degree[id] == 1 and _starts_a_line(id, fitted.lines)
            ]
            origin = max(ends or reach, key=reach.__getitem__)
            posts |= nx.single_source_dijkstra_path_length(graph, origin)
    stations = {station.id: station for station in fitted.stations}
    return tuple(
        stations[id].model_copy(update={"km": min(round(float(km), 2), MAX_KM)})
        for id, km in posts.items()
    )


def _starts_a_line(station: str, lines: Sequence[Line]) -> bool:
    return any(line.start == station for line in lines)
