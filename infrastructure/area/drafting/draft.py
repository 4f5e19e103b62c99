"""Puts the draft together, with the reason for each guess in its note."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count, islice

import networkx as nx

from infrastructure.area.drafting.evidence import Itinerary, Place
from infrastructure.area.drafting.layout import TYPICAL_SPEED, find_lines, km_posts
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
    "has a platform."
)


def draft_network(
    name: str,
    timezone: str,
    itineraries: Sequence[Itinerary],
    places: Mapping[str, Place],
    lists_passes: bool = False,
) -> Network:
    """`lists_passes` says that the rows name every place on the way, not only the stops."""
    graph = find_lines(itineraries, places, lists_passes)
    if not 0 < len(graph) <= MAX_STATIONS or graph.number_of_edges() > MAX_LINES:
        raise InputError(f"a network needs 1 to {MAX_STATIONS:,} stations, not {len(graph):,}")
    bare = _bare_network(graph, places)
    traffic = Traffic(bare, itineraries, exact=lists_passes)
    needs = {line.id: traffic.on_line(line.id) for line in bare.lines}
    needs = _across_gaps(bare, _along_busy_lines(bare, needs, traffic))
    labels, signs = _hints(itineraries)
    return Network(
        name=name,
        timezone=timezone,
        note=_NOTE,
        lines=tuple(
            _line(line, needs[line.id], graph.edges[line.start, line.end]["km"], traffic)
            for line in bare.lines
        ),
        stations=tuple(
            _station(
                station,
                [(line, needs[line.id].tracks) for line in bare.lines_at[station.id]],
                [traffic.at_station(station.id), *signs[station.id][:1]],
                labels[station.id],
            )
            for station in bare.stations
        ),
    )


def _bare_network(graph: "nx.Graph[str]", places: Mapping[str, Place]) -> Network:
    """One track everywhere: enough to fill in the stations that trains pass."""
    posts = km_posts(graph)
    rank = {station: index for index, station in enumerate(posts)}
    stations = [
        Station(id=id, name=places.get(id, Place()).name, km=km and min(km, MAX_KM), tracks=("1",))
        for id, km in posts.items()
    ]
    lines, taken = list[Line](), set(posts)
    ends = (sorted(edge, key=rank.__getitem__) for edge in graph.edges)
    for start, end in sorted(ends, key=lambda pair: (rank[pair[1]], rank[pair[0]])):
        id = f"{start}-{end}"
        if id in taken or len(id) > MAX_NAME:
            id = next(spare for n in count(len(lines)) if (spare := f"line {n}") not in taken)
        taken.add(id)
        blocks = _blocks(graph.edges[start, end]["km"] / BLOCK_KM)
        lines.append(Line(id=id, start=start, end=end, tracks=("1",), blocks=blocks))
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


def _line(bare: Line, need: Need, km: float, traffic: Traffic) -> Line:
    blocks, why = bare.blocks, f"about {km:.1f} km"
    if closest := traffic.closest_following(bare.id):
        gap, run = closest
        if (needed := _blocks(run / (gap - CLEAR_TIME))) > blocks:
            blocks, why = needed, f"trains follow {gap} s apart"
    return bare.model_copy(
        update={
            "tracks": _track_names(set(), need.tracks),
            "blocks": blocks,
            "clear_time": CLEAR_TIME,
            "note": f"GUESS tracks: {need.why}. GUESS blocks: {why}.",
        }
    )


def _station(
    bare: Station, lines: list[tuple[Line, int]], needs: list[Need], labels: set[str]
) -> Station:
    widest = max((tracks for _, tracks in lines), default=1)
    needs = [
        Need(len(labels), "the source names them"),
        *needs,
        Need(widest, f"a line of {widest} tracks leads here"),
        Need(2 * (len(lines) > 2), "it is a junction"),
    ]
    need = max(needs, key=lambda need: need.tracks)
    tracks = _track_names(labels, need.tracks)
    usual_way = {}
    if len(lines) == 2 and len(tracks) > 1 and not labels:
        back, onward = (line.other_end(bare.id) for line, _ in lines)
        usual_way = {tracks[0]: onward, tracks[1]: back}
    named = f" The source names {len(labels)}." if 0 < len(labels) < len(tracks) else ""
    return Station(
        id=bare.id,
        name=bare.name,
        km=bare.km,
        tracks=tracks,
        usual_way=usual_way,
        clear_time=CLEAR_TIME,
        note=f"GUESS tracks: {need.why}.{named}",
    )


def _blocks(wanted: float) -> int:
    return min(max(math.ceil(wanted), 1), MOST_BLOCKS)


def _track_names(labels: set[str], least: int) -> tuple[str, ...]:
    spare = (str(number) for number in count(1) if str(number) not in labels)
    names = [*labels, *islice(spare, max(0, least - len(labels)))]
    names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name))
    return tuple(names[:MAX_TRACKS])
