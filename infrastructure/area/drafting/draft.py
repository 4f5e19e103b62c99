"""Puts the draft together, with the reason for each guess in its note."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count, islice

import networkx as nx

from infrastructure.area.drafting.evidence import Itinerary, Place
from infrastructure.area.drafting.guesses import spare_names
from infrastructure.area.drafting.layout import TYPICAL_SPEED, find_lines, km_posts
from infrastructure.area.drafting.routes import with_learnt_routes
from infrastructure.area.drafting.traffic import Need, Traffic
from infrastructure.area.limits import MAX_KM, MAX_LINES, MAX_NAME, MAX_STATIONS, MAX_TRACKS
from infrastructure.area.network import Line, Network, Station
from models.errors import InputError

CLEAR_TIME = 15
BLOCK_KM = 6
MOST_BLOCKS = 12
SHORT_GAP_KM = 15
"""Single track this short between two double tracks is more likely a want of evidence."""
BUSY = 8
"""Trains an hour, in both directions together, that single track seldom carries."""
LEAST_WAIT = 120

_NOTE = (
    "DRAFT, made from the timetable alone. Correct what is marked GUESS, and import again with "
    "--network and this file. Track counts are the fewest that the trains need, so loops and "
    "second tracks that no train needed are missing. GUESS, everywhere: which stations a line "
    f"joins; km (as the crow flies, or else at {TYPICAL_SPEED} km/h); clear_time; that each track "
    "has a platform, and reaches every line that no route of its station names."
)


def draft_network(
    name: str,
    timezone: str,
    itineraries: Sequence[Itinerary],
    places: Mapping[str, Place],
    lists_passes: bool = False,
) -> Network:
    """The likely layout. `carry_timetable` adds what single trains prove that it lacks.

    `lists_passes` says that the rows name every place on the way, not only the stops.
    """
    graph = find_lines(itineraries, places, lists_passes)
    if not 0 < len(graph) <= MAX_STATIONS or graph.number_of_edges() > MAX_LINES:
        raise InputError(f"a network needs 1 to {MAX_STATIONS:,} stations, not {len(graph):,}")
    bare = _bare_network(graph, places)
    traffic = Traffic(bare, itineraries, exact=lists_passes)
    needs = {line.id: traffic.on_line(line.id) for line in bare.lines}
    needs = _across_gaps(bare, _along_busy_lines(bare, needs, traffic))
    labels, signs = _hints(itineraries)
    lines = {line.id: _line(line, needs[line.id], bare.line_km[line.id]) for line in bare.lines}
    stations = []
    for station in bare.stations:
        own = [lines[line.id] for line in bare.lines_at[station.id]]
        drafted = _station(station, own, signs[station.id][:1], labels[station.id])
        stations.append(with_learnt_routes(drafted, own, traffic.uses[station.id]))
    return Network(
        name=name,
        timezone=timezone,
        note=_NOTE,
        lines=tuple(lines.values()),
        stations=tuple(stations),
    )


def _bare_network(graph: "nx.Graph[str]", places: Mapping[str, Place]) -> Network:
    """One track everywhere: enough to fill in the stations that trains pass."""
    posts = km_posts(graph)
    rank = {station: index for index, station in enumerate(posts)}
    stations = [
        Station(id=id, name=places.get(id, Place()).name, km=km and min(km, MAX_KM), tracks=("1",))
        for id, km in posts.items()
    ]
    is_mesh = not nx.is_forest(graph) or None in posts.values()
    lines, taken = list[Line](), set(posts)
    ends = (sorted(edge, key=rank.__getitem__) for edge in graph.edges)
    for start, end in sorted(ends, key=lambda pair: (rank[pair[1]], rank[pair[0]])):
        id = f"{start}-{end}"
        if id in taken or len(id) > MAX_NAME:
            id = next(spare for n in count(len(lines)) if (spare := f"line {n}") not in taken)
        taken.add(id)
        km = min(graph.edges[start, end]["km"], MAX_KM)
        blocks, own = min(math.ceil(km / BLOCK_KM), MOST_BLOCKS), km if is_mesh else None
        lines.append(Line(id=id, start=start, end=end, km=own, tracks=("1",), blocks=blocks))
    return Network(stations=tuple(stations), lines=tuple(lines))


def _along_busy_lines(
    network: Network, needs: dict[str, Need], traffic: Traffic
) -> dict[str, Need]:
    """A timetable that repeats each hour has its meets in a few places, even on double track."""
    filled = dict(needs)
    doubled = [line for line in network.lines if needs[line.id].tracks > 1]
    for double in doubled:
        for line in (*network.lines_at[double.start], *network.lines_at[double.end]):
            if filled[line.id].tracks == 1 and (trains := traffic.busiest_hour(line.id)) >= BUSY:
                filled[line.id] = Need(
                    2, f"it goes on from double track, with {trains} trains an hour"
                )
                doubled.append(line)
    return filled


def _across_gaps(network: Network, needs: dict[str, Need]) -> dict[str, Need]:
    """Trains meet anywhere on double track, so a short stretch of it can go without a meet."""
    doubled = {end for x in network.lines if needs[x.id].tracks > 1 for end in (x.start, x.end)}
    singles: nx.Graph[str] = nx.Graph()
    for line in network.lines:
        if needs[line.id].tracks == 1:
            singles.add_edge(line.start, line.end, km=network.line_km[line.id], id=line.id)
    filled = dict(needs)
    for start in sorted(doubled & set(singles)):
        ways = nx.single_source_dijkstra_path(singles, start, cutoff=SHORT_GAP_KM, weight="km")
        for end in doubled & ways.keys():
            for step in nx.utils.pairwise(ways[end]):
                filled[singles.edges[step]["id"]] = Need(2, "it lies between double tracks")
    return filled


def _hints(itineraries: Sequence[Itinerary]) -> tuple[dict[str, set[str]], dict[str, list[Need]]]:
    """Per station: the tracks that the source names, and other signs of a second track."""
    labels: dict[str, set[str]] = defaultdict(set)
    signs: dict[str, list[Need]] = defaultdict(list)
    for itinerary in itineraries:
        rows, train = itinerary.rows, itinerary.train
        for row in rows:
            if row.track is not None:
                labels[row.station].add(row.track)
            if row is rows[0] or row is rows[-1]:
                signs[row.station].append(Need(2, f"train {train} starts or ends here"))
            elif row.stop is False and (row.departure or 0) - (row.arrival or 0) >= LEAST_WAIT:
                signs[row.station].append(Need(2, f"train {train} waits here, as if in a loop"))
    return labels, signs


def _line(bare: Line, need: Need, km: float) -> Line:
    return bare.model_copy(
        update={
            "tracks": _track_names(set(), need.tracks),
            "clear_time": CLEAR_TIME,
            "note": f"GUESS tracks: {need.why}. GUESS blocks: about {km:.1f} km.",
        }
    )


def _station(bare: Station, lines: list[Line], needs: list[Need], labels: set[str]) -> Station:
    widest = max((len(line.tracks) for line in lines), default=1)
    needs = [
        Need(len(labels), "the source names them"),
        Need(1, "no trains meet here"),
        *needs,
        Need(widest, f"a line of {widest} tracks leads here"),
        Need(2 * (len(lines) > 2), "it is a junction"),
    ]
    need = max(needs, key=lambda need: need.tracks)
    tracks = _track_names(labels, need.tracks)
    usual_way = {}
    if len(lines) == 2 and len(tracks) > 1 and not labels:
        back, onward = (line.other_end(bare.id) for line in lines)
        usual_way = {tracks[0]: onward, tracks[1]: back}
    named = f"The source names {len(labels)} of the tracks. " if labels else ""
    return Station(
        id=bare.id,
        name=bare.name,
        km=bare.km,
        tracks=tracks,
        usual_way=usual_way,
        clear_time=CLEAR_TIME,
        note=f"{named}GUESS tracks: {need.why}.",
    )


def _track_names(labels: set[str], least: int) -> tuple[str, ...]:
    names = [*labels, *islice(spare_names(labels), max(0, least - len(labels)))]
    names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name))
    return tuple(names[:MAX_TRACKS])
