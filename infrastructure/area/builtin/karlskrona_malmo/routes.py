"""The routes: plausible ones, which allow what trains did on 6 October 2025. No plan was seen.

They are listed only where they rule a move out, or where trains often cross each other's paths.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from infrastructure.area.network import Line, Route, Station

NOTE = (
    "Routes are model-compiled from the tracks that trains used on 6 October 2025, and from no "
    "track plan. ASSUMED: where no route names a line, crossovers join every track to every track."
)
ROUTE_TIME = 60

_STRAIGHT = "ASSUMED: no crossovers, as every recorded train kept to its direction's track."
_LADDERS = "ASSUMED: the route time, and the switches and their names towards {}."
_TUNNEL = (
    "Only tracks 1 to 4 reach the tunnel, as 466 of its 471 recorded trains used them. "
    "ASSUMED: which tracks reach the outer tracks from Mgb."
)


class _Throat(NamedTuple):
    """One end of a station, where two ladders of crossovers run across the line's tracks."""

    end: str
    """A letter that begins the names of its switches."""
    straight_on: tuple[str, ...]
    """Per line track: the station tracks that lead to it without a crossover."""
    only: Mapping[str, str] = {}
    """Per line track that not all of those tracks reach: the ones that do."""


_HALTS = {
    "Söla": ("2", "1"),
    "Stb": ("2", "1"),
    "Kgå": ("1", "2", "3", "4"),
    "Hjp": ("1", "2", "3", "4"),
    "Åk": ("1", "2", "3", "4"),
    "Tri": ("1", "2"),
}
"""Per station without crossovers: its track on each track of the line."""
_THROATS = {
    ("Hm", "Mlb"): _Throat("S", ("1 2 3", "4 5 6 7 8")),
    ("Mc", "Mgb"): _Throat("N", ("1", "2", "3", "4 5 6 7 8 9 10 11"), {"1": "1 2", "4": "3 4"}),
    ("Mc", "Tri"): _Throat("S", ("1 2", "3 4")),
    ("Hie", "Tri"): _Throat("N", ("1 2", "3 4")),
}
"""By station, and the next station on the line."""


def with_routes(station: Station, lines: Sequence[Line]) -> Station:
    own = {x.other_end(station.id): x for x in lines if station.id in (x.start, x.end)}
    if station.id in _HALTS:
        routes = [
            Route(track=track, line=line.id, line_track=line_track)
            for line in own.values()
            for track, line_track in zip(_HALTS[station.id], line.tracks, strict=True)
        ]
        return _revised(station, routes, 0, _STRAIGHT)
    ends = [there for there in own if (station.id, there) in _THROATS]
    if not ends:
        return station
    routes = [r for there in ends for r in _routes(_THROATS[station.id, there], own[there])]
    note = _LADDERS.format(" and ".join(ends))
    return _revised(station, routes, ROUTE_TIME, f"{_TUNNEL} {note}" if "Mgb" in ends else note)


def _revised(station: Station, routes: Sequence[Route], route_time: int, note: str) -> Station:
    note = f"{station.note} {note}".strip()
    changes = {"routes": tuple(routes), "route_time": route_time, "note": note}
    return station.model_copy(update=changes)


def _routes(throat: _Throat, line: Line) -> Iterator[Route]:
    for start, tracks in enumerate(throat.straight_on, 1):
        for track in tracks.split():
            for end, line_track in enumerate(line.tracks, 1):
                if track in throat.only.get(line_track, track).split():
                    uses = _switches(throat.end, start, end)
                    yield Route(track=track, line=line.id, line_track=line_track, uses=uses)


def _switches(letter: str, start: int, end: int) -> tuple[str, ...]:
    """Outwards from the station, from the start'th track of the line to the end'th.

    The inner ladder leads to higher numbers, and the outer to lower. S12 is the inner ladder's
    switch on track 2, and S22 the outer's.
    """
    turn = max(start, end)
    inner = (f"{letter}1{track}" for track in range(start, turn + 1))
    return *inner, *(f"{letter}2{track}" for track in range(turn, end - 1, -1))
