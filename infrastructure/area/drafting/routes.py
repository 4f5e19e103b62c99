"""Learns which of a station's tracks lead to which lines, from the tracks that trains use."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from infrastructure.area.drafting.guesses import with_guess
from infrastructure.area.limits import MAX_ROUTES
from infrastructure.area.network import Line, Route, Station

ENOUGH_TRAINS = 10
"""With fewer to or from a line, a track that none of them used may still lead there."""
RARE_USE = 0.02
"""A share of a line's trains that wrongly recorded tracks can account for."""


def with_learnt_routes(
    station: Station, lines: Iterable[Line], uses: Mapping[str, Counter[str]]
) -> Station:
    """`uses` has, per line, how many of its trains the source puts on each of the tracks."""
    known = [line for line in lines if uses.get(line.id, Counter()).total() >= ENOUGH_TRAINS]
    if not known or len(station.tracks) == 1:
        return station
    usual = {
        line.id: {t for t, n in uses[line.id].items() if n >= RARE_USE * uses[line.id].total()}
        for line in known
    }
    unseen = set(station.tracks).difference(*uses.values())
    reach = {line: tracks | unseen for line, tracks in usual.items()}
    # A seldom used track leads somewhere: to the line that it is used most with, or that has
    # the most other tracks.
    for track in set(station.tracks).difference(*reach.values()):
        likeliest = max(uses, key=lambda line: (uses[line][track], len(usual.get(line, ()))))
        reach.get(likeliest, set()).add(track)
    counts = ", ".join(f"{uses[line.id].total()} on {line.id}" for line in known)
    why = (
        f"the tracks that trains used ({counts}). Not known: any other line's tracks, any track "
        "that the source never names, and the crossovers, so all of those are taken to connect"
    )
    noted = station.model_copy(update={"note": with_guess(station.note, "routes", why)})
    return with_routes(noted, [(line, reach[line.id]) for line in known])


def with_routes(station: Station, reach: Iterable[tuple[Line, Collection[str]]]) -> Station:
    """A route from each of those tracks to each track of its line."""
    routes = tuple(
        Route(track=track, line=line.id, line_track=line_track)
        for line, tracks in reach
        for track in station.tracks
        if track in tracks
        for line_track in line.tracks
    )
    return station.model_copy(update={"routes": routes if len(routes) <= MAX_ROUTES else ()})
