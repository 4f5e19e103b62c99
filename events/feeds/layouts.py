"""What imports with a real layout share: the account of its elements, and believing the trains."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from infrastructure.area import Area, Network, Route, Station
from infrastructure.area.drafting.guesses import with_guess
from infrastructure.area.moves import MissingMove, missing_moves
from infrastructure.layout.graph import NOT_NEEDED, Element

if TYPE_CHECKING:
    from infrastructure.layout.fitting import Fitted

_LISTED = 5


def fates(elements: Iterable[Element], fitted: "Fitted") -> Iterator[tuple[Element, bool, str]]:
    """Each element, whether it was used, and how or why not."""
    for element in elements:
        if element.id in fitted.on_routes:
            yield element, True, f"{element.kind}: on a route"
        elif element.unread == NOT_NEEDED:
            yield element, False, NOT_NEEDED
        elif element.unread:
            yield element, False, f"{element.kind}: {element.unread}"
        elif element.id in fitted.used:
            yield element, True, f"{element.kind}: part of a station or a line"
        else:
            yield element, False, f"{element.kind}: on no station track, route or line of the area"


def with_timetabled_moves(area: Area) -> tuple[Area, list[str]]:
    """Add a route for each move that a train must make and the layout lacks, and say so.

    A layout can be incomplete or out of date, and the trains run all the same. Each is judged by
    the layout alone, or a route added for one direction would send the other on the wrong line.
    """
    added: dict[str, dict[Route, None]] = {}
    ways = {
        (
            train.length,
            *((c.station, c.track, c.stop, c.line, c.line_track) for c in train.calls),
        ): train
        for train in {id(train.calls): train for train in area.timetable.trains}.values()
    }
    for train in ways.values():
        network = area.network
        while move := next(missing_moves(network, train), None):
            route = _route_for(network.station[move.station], move)
            added.setdefault(move.station, {})[route] = None
            network = _with_routes(network, {move.station: [route]})
    if not added:
        return area, []
    names = [f"{len(own)} at {area.network.station[id].label}" for id, own in added.items()]
    more = f", and others at {len(names) - _LISTED} stations" if len(names) > _LISTED else ""
    note = f"GUESS: routes that trains need and the layout lacks: {', '.join(names[:_LISTED])}"
    return replace(area, network=_with_routes(area.network, added)), [f"{note}{more}."]


def _route_for(station: Station, move: MissingMove) -> Route:
    """It takes the switches of the track's simplest route to that line, if it has one."""
    near = [r for r in station.routes if r.line == move.line and r.track in move.tracks]
    like = min(near, key=lambda route: len(route.uses), default=None)
    track, uses = (like.track, like.uses) if like else (move.tracks[0], ())
    return Route(track=track, line=move.line, line_track=move.line_tracks[0], uses=uses)


def _with_routes(network: Network, added: Mapping[str, Collection[Route]]) -> Network:
    def mended(station: Station) -> Station:
        routes = added[station.id]
        listed = "; ".join(f"{r.track} to {r.line} track {r.line_track}" for r in routes)
        note = with_guess(station.note, "more_routes", f"trains need track {listed}")
        return station.model_copy(update={"routes": (*station.routes, *routes), "note": note})

    return network.revised(stations=[mended(s) if s.id in added else s for s in network.stations])
