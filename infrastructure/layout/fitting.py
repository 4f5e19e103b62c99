"""Puts a layout's tracks and routes into a network."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil

from infrastructure.area.limits import MAX_ROUTES, MAX_TRACKS, MAX_USES
from infrastructure.area.network import SHORTEST_KM, Line, Network, Route, Station
from infrastructure.layout import lines as facts
from infrastructure.layout.berths import Berth, neighbours_together, place_berths
from infrastructure.layout.graph import Point, Run, TrackGraph, back
from infrastructure.layout.links import Link, Way
from infrastructure.layout.matching import Approach, Matching
from infrastructure.layout.sites import SHORTEST_TRACK, Site
from models.errors import InputError

ROUTE_TIME = 60
CLEAR_TIME = 15
_BLOCK_KM = 6
"""For a line with no signals."""


@dataclass
class Fitted:
    stations: list[Station] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    surveyed: dict[str, list[Berth]] = field(default_factory=dict)
    """The stations whose tracks come from the layout."""
    on_routes: set[str] = field(default_factory=set)
    """The ids of the switches and crossings that some route uses."""
    used: set[str] = field(default_factory=set)
    """The ids of all elements that had a part in the network."""
    guessed_sides: list[str] = field(default_factory=list)


def fit(
    graph: TrackGraph,
    sites: Sequence[Site],
    base: Network | None,
    positions: Mapping[str, Point],
    *,
    source: str,
    whole: bool = False,
    revise: bool = False,
) -> Fitted:
    """The `base`, with the sites' tracks, lines and routes in place of its own.

    With `whole`, all that the layout has is added to it. With `revise`, its choice of lines is a
    guess, which the layout may correct. `source` names the layout in the sections' notes.
    """
    berths = place_berths(graph, sites)
    matching = Matching(graph, berths, base, positions)
    if whole or revise:
        matching.add_links(shortcuts_only=not whole)
    if revise:
        matching.drop_skipping_lines()
    if whole:
        matching.add_boundaries([site.id for site in sites if site.detailed])
    return _Fitter(graph, sites, berths, base, matching, source).fit(whole)


def _platforms(berths: Sequence[Berth]) -> tuple[str, ...]:
    """Where the layout shows none, each track that is long enough for one."""
    long = [berth for berth in berths if (berth.length or SHORTEST_TRACK) >= SHORTEST_TRACK]
    return tuple(berth.track for berth in [b for b in berths if b.platform] or long or berths)


class _Fitter:
    def __init__(
        self,
        graph: TrackGraph,
        sites: Sequence[Site],
        berths: Mapping[str, list[Berth]],
        base: Network | None,
        matching: Matching,
        source: str,
    ) -> None:
        self._graph, self._berths, self._matching, self._source = graph, berths, matching, source
        self._sites = {site.id: site for site in sites}
        self._old_stations = base.station if base else {}
        self._old_lines = base.line if base else {}
        self._result = Fitted()
        self._lines_at: dict[str, list[Line]] = defaultdict(list)
        links = dict.fromkeys(approach.link for approach in matching.approaches.values())
        users = Counter(p for x in links for p in {run >> 1 for path in x.paths for run in path})
        shared = {piece for piece, count in users.items() if count > 1}
        self._throats = {link: link.throats(shared) for link in links}

    def fit(self, whole: bool) -> Fitted:
        result = self._result
        result.lines = [self._line(line) for line in self._matching.lines.values()]
        for line in result.lines:
            self._lines_at[line.start].append(line)
            self._lines_at[line.end].append(line)
        for id in dict.fromkeys([*self._old_stations, *self._sites, *self._matching.boundaries]):
            site = self._sites.get(id)
            routed = any((line.id, id) in self._matching.approaches for line in self._lines_at[id])
            if site and site.detailed and (routed or whole):
                result.stations.append(self._surveyed(site))
            else:
                result.stations.append(self._unsurveyed(id))
            if site and (routed or whole):
                result.used.update(site.sources)
        return result

    def _approaches(self, line: Line) -> dict[str, Approach]:
        found = {
            end: self._matching.approaches.get((line.id, end)) for end in (line.start, line.end)
        }
        return {end: approach for end, approach in found.items() if approach}

    def _shown_by(self, line: Line) -> tuple[str, Approach] | None:
        """The approach whose link has the line's own tracks, and its station."""
        approaches = self._approaches(line)
        if len({approach.link for approach in approaches.values()}) != 1:
            return None
        station, approach = next(iter(approaches.items()))
        detailed = any(self._sites[end].detailed for end in approaches)
        enough = detailed or len(approach.link.paths) >= len(line.tracks)
        return (station, approach) if approach.shows_line and enough else None

    def _line(self, line: Line) -> Line:
        changes: dict[str, object] = {}
        notes = []
        whole = next((a.link for a in self._approaches(line).values() if a.whole), None)
        if shown := self._shown_by(line):
            changes |= self._line_tracks(line, *shown)
            notes.append(f"Tracks from {self._source}.")
        elif line.note:
            notes.append(line.note)
        if whole:
            changes |= self._line_measures(line, whole, notes)
            for path in whole.paths:
                self._note_use(path)
        elif shown:
            notes.append(f"GUESS blocks: {self._source} does not show all of the line.")
        return line.model_copy(update=changes | {"note": " ".join(notes)}) if changes else line

    def _line_tracks(self, line: Line, station: str, approach: Approach) -> dict[str, object]:
        tracks = facts.track_names(approach.link)
        if len(tracks) > MAX_TRACKS:
            raise InputError(f"line {line.id} has more than the limit of {MAX_TRACKS} tracks")
        start = station if approach.at_start else line.other_end(station)
        signs = zip(tracks, facts.usual_directions(approach.link), strict=True)
        ways = {
            track: line.other_end(start) if sign > 0 else start for track, sign in signs if sign
        }
        return {"tracks": tracks, "usual_way": ways, "one_way": {}, "extra_time": {}}

    def _line_measures(self, line: Line, link: Link, notes: list[str]) -> dict[str, object]:
        km, old = max(round(link.metres / 1000, 2), SHORTEST_KM), line.id in self._old_lines
        blocks = facts.blocks(link)
        if blocks is None:
            blocks = line.blocks if old else min(ceil(km / _BLOCK_KM), 12)
            notes.append("GUESS blocks: it shows no main signals here.")
        elif old and line.blocks > blocks:
            notes.append(f"GUESS blocks: its signals make {blocks}, but some may be missing.")
            blocks = line.blocks
        else:
            notes.append("Blocks from its main signals.")
        clear_time = line.clear_time if old else CLEAR_TIME
        speed = facts.speed(link) or line.speed
        return {"km": km, "blocks": blocks, "speed": speed, "clear_time": clear_time}

    def _unsurveyed(self, id: str) -> Station:
        """A station that the layout does not show keeps its tracks, or gets its lines' count."""
        lines = self._lines_at[id]
        if old := self._old_stations.get(id):
            routes = [new for route in old.routes for new in self._still_valid(route, lines)]
            return old.model_copy(update={"routes": tuple(dict.fromkeys(routes))})
        inner = self._matching.boundaries.get(id)
        widest = max((line.tracks for line in lines), key=len, default=("1",))
        tracks = widest if inner or len(widest) > 1 else ("1", "2")
        return Station(
            id=id,
            name=self._sites[id].name if id in self._sites else None,
            tracks=tracks,
            clear_time=CLEAR_TIME,
            boundary=bool(inner) or len(lines) == 1,
            note=f"Where {self._source} ends, beyond {inner}. It stands for the next station."
            if inner
            else f"GUESS tracks: {self._source} does not show them.",
        )

    def _still_valid(self, route: Route, lines: Sequence[Line]) -> list[Route]:
        """Where a line's tracks were replaced, nothing says which of them an old route joins."""
        line = next((line for line in lines if line.id == route.line), None)
        if line is None or not self._shown_by(self._old_lines[line.id]):
            return [route] if line else []
        return [route.model_copy(update={"line_track": track}) for track in line.tracks]

    def _surveyed(self, site: Site) -> Station:
        lines = self._lines_at[site.id]
        routes = [route for line in lines for route in self._routes(site.id, line)]
        if len(routes) > MAX_ROUTES:
            raise InputError(f"station {site.id} has more than the limit of {MAX_ROUTES:,} routes")
        reached = {route.track for route in routes}
        berths = [
            berth
            for berth in self._berths[site.id]
            if berth.track in reached or (berth.platform and berth.named) or not routes
        ]
        if not all(self._graph.piece(berth.run).shape for berth in berths):
            berths = neighbours_together(berths, routes)
        self._result.surveyed[site.id] = berths
        for berth in berths:
            self._note_use(self._graph.stretch(berth.run >> 1))
        tracks = tuple(berth.track for berth in berths)
        old = self._old_stations.get(site.id) or Station(
            id=site.id, name=site.name, tracks=tracks, clear_time=CLEAR_TIME
        )
        kept = {berth.track for berth in berths if berth.named}
        ways = {track: way for track, way in old.usual_way.items() if track in kept}
        return old.model_copy(
            update={
                "tracks": tracks,
                "platforms": _platforms(berths),
                "track_length": {b.track: float(b.length) for b in berths if b.length},
                "usual_way": ways | dict(self._usual_ways(site.id, lines)),
                "extra_time": {t: time for t, time in old.extra_time.items() if t in kept},
                "route_time": old.route_time or ROUTE_TIME * any(route.uses for route in routes),
                "routes": self._labelled(routes),
                "note": " ".join(self._station_notes(site.id, berths, lines)),
            }
        )

    def _routes(self, station: str, line: Line) -> list[Route]:
        approach = self._matching.approaches.get((line.id, station))
        if approach is None:
            return []
        shown = self._shown_by(self._old_lines.get(line.id, line)) is not None
        routes = []
        for way in self._throat(approach):
            self._note_use(way.runs)
            # Beyond the layout's edge, any of its ends may lead to any of the line's tracks.
            passed = way.runs if approach.link.ends_are_portals else way.runs[:-1]
            uses = tuple(dict.fromkeys(id for run in passed for id in self._graph.switches[run]))
            if len(uses) > MAX_USES:
                raise InputError(
                    f"station {station}: the route from track {way.track} to line {line.id} "
                    f"passes more than the limit of {MAX_USES} switches"
                )
            self._result.on_routes.update(uses)
            routes += [
                Route(track=way.track, line=line.id, line_track=track, uses=uses)
                for track in ([line.tracks[way.line_track]] if shown else line.tracks)
            ]
        return list(dict.fromkeys(routes))

    def _throat(self, approach: Approach) -> list[Way]:
        return self._throats[approach.link][not approach.at_start]

    def _labelled(self, routes: Sequence[Route]) -> tuple[Route, ...]:
        """With each switch under its everyday name, if no other in the station has the same."""
        ids = {id for route in routes for id in route.uses}
        labels = {id: self._graph.labels.get(id, id) for id in ids}
        counts = Counter(labels.values())
        names = {id: label if counts[label] == 1 else id for id, label in labels.items()}
        return tuple(r.model_copy(update={"uses": tuple(map(names.get, r.uses))}) for r in routes)

    def _usual_ways(self, station: str, lines: Sequence[Line]) -> Iterator[tuple[str, str]]:
        """A track that leads straight onto a line track which trains leave by."""
        for line in lines:
            approach = self._matching.approaches.get((line.id, station))
            if approach and self._shown_by(self._old_lines.get(line.id, line)):
                link, there = approach.link, line.other_end(station)
                for track, path in zip(line.tracks, link.paths, strict=True):
                    if line.usual_way.get(track) == there:
                        berth = link.starts[path[0]] if approach.at_start else link.goals[path[-1]]
                        yield berth, there

    def _station_notes(
        self, station: str, berths: Sequence[Berth], lines: Sequence[Line]
    ) -> Iterator[str]:
        yield f"Tracks and routes from {self._source}. GUESS: route_time."
        if not any(berth.platform for berth in berths):
            yield "GUESS platforms: it shows none here."
        if not all(berth.named for berth in berths):
            yield "Letters stand for track names that it lacks."
        approaches = {x.id: self._matching.approaches.get((x.id, station)) for x in lines}
        if missing := [id for id, approach in approaches.items() if approach is None]:
            yield f"It shows no way to {', '.join(missing)}, so there any track reaches any track."
        if cut := [id for id, a in approaches.items() if a and not a.shows_line]:
            yield f"GUESS routes to {', '.join(cut)}: past its edge, any track reaches any track."
        if any(approach and approach.guessed_side for approach in approaches.values()):
            self._result.guessed_sides.append(station)
            yield "GUESS: which end of the station each line comes in at."

    def _note_use(self, runs: Sequence[Run]) -> None:
        graph, used = self._graph, self._result.used
        for run in runs:
            piece = graph.piece(run)
            used.update(piece.sources, (mark.id for mark in (*piece.signals, *piece.platforms)))  # type: ignore[attr-defined]
            used.update(graph.ends[end].id for end in (run, back(run)) if end in graph.ends)
        used.update(id for run in runs[:-1] for id in graph.switches[run])
