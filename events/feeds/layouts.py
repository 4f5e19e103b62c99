"""What imports with a real layout share: the account of its elements, and believing the trains."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from infrastructure.area import Area, Network, Route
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

    A layout can be incomplete or out of date, and the trains run all the same.
    """
    network, added = area.network, dict[str, int]()
    trains = list(
        {(id(train.calls), train.length): train for train in area.timetable.trains}.values()
    )
    for train in trains:
        while move := next(missing_moves(network, train), None):
            network = _with_route(network, move)
            added[move.station] = added.get(move.station, 0) + 1
    if not added:
        return area, []
    names = [f"{count} at {network.station[id].label}" for id, count in added.items()]
    more = f", and others at {len(names) - _LISTED} stations" if len(names) > _LISTED else ""
    note = (
        f"GUESS: routes that trains need and the layout lacks: {', '.join(names[:_LISTED])}{more}."
    )
    return replace(area, network=network), [note]


def _with_route(network: Network, move: MissingMove) -> Network:
    """It takes the switches of the track's simplest route to that line, which it must pass too."""
    station = network.station[move.station]
    near = [r for r in station.routes if r.line == move.line and r.track in move.tracks]
    like = min(near, key=lambda route: len(route.uses), default=None)
    track = like.track if like else move.tracks[0]
    route = Route(
        track=track, line=move.line, line_track=move.line_tracks[0], uses=like.uses if like else ()
    )
    note = f"GUESS route from {track} to {move.line} track {route.line_track}: a train needs it."
    changes = {"routes": (*station.routes, route), "note": f"{station.note} {note}".strip()}
    mended = station.model_copy(update=changes)
    return network.revised(stations=[mended if s is station else s for s in network.stations])
