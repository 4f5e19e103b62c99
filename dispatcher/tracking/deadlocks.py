"""Finds trains that wait for each other in a ring, and believes it only if reports prove it."""

from collections.abc import Iterable, Iterator, Sequence

from dispatcher.tracking.positions import Position, Spot
from dispatcher.tracking.separation import (
    Occupants,
    keep_locked_orders,
    return_to_usual_tracks,
    revise_one,
    separate,
)
from infrastructure.traffic import OrderLock, Place, RunKey

# Each way in which a train is blocked: the trains on every one of the tracks that it could take.
Blockades = list[list[list[Position]]]


def settle(
    positions: Sequence[Position],
    locks: Sequence[OrderLock],
    jams: Iterable[frozenset[RunKey]],
    fastest_share: float,
    routes_since: int,
) -> list[Position]:
    """Revise the positions that would mean a deadlock. Returns the trains truly in one.

    `jams` are trains that the planner could not get past each other, though they form no ring.
    """
    stuck: list[Position] = []
    pending = list(jams)
    while True:
        keep_locked_orders(positions, locks)
        taken = separate(positions, fastest_share)
        if keep_locked_orders(positions, locks):
            continue
        if rings := _rings(taken):
            if any([_revise(ring, taken) for ring in rings]):  # noqa: C419
                continue
            stuck += (position for ring in rings for position in ring)
        if not pending:
            return [position for position in dict.fromkeys(stuck) if position.on_track]
        jam = pending.pop(0)
        named = [p for p in positions if p.on_track and any(t.key in jam for t in p.way.trains)]
        if not (_revise(named, taken) or _put_one_on_its_usual_track(named, taken, routes_since)):
            stuck += named


def _revise(ring: list[Position], taken: Occupants) -> bool:
    return revise_one(ring, taken) or return_to_usual_tracks(ring) or _lose_sight_of_one(ring)


def _lose_sight_of_one(ring: list[Position]) -> bool:
    """Trains seldom deadlock. If one could have got away unreported, it most likely has."""
    unsure = [position for position in ring if position.may_have_left]
    if unsure:
        min(unsure, key=lambda position: position.times[position.visit.stop]).is_out_of_sight = True
    return bool(unsure)


def _put_one_on_its_usual_track(jam: list[Position], taken: Occupants, routes_since: int) -> bool:
    """A train that set out before the routes changed may have been sent where they never lead.

    It was let onto that track because there was a way on, so the new routes prove no deadlock.
    """
    for position in jam:
        run, step = position.way.legs[position.index]
        usual = position.place._replace(track=run.likely_track(step))
        is_older = position.known >= 0 and position.times[0] <= routes_since
        if is_older and usual not in taken and position.misrouted is None:
            position.misrouted = position.place
            position.switch(usual.track)
            return True
    return False


def _rings(taken: Occupants) -> list[list[Position]]:
    spots = {(place.section, place.block) for place in taken}
    stuck: dict[Position, Blockades] = {
        position: blockades
        for place, group in taken.items()
        for position in group
        if (blockades := list(_blockades(position, place, taken, spots)))
    }

    def blockers(position: Position) -> list[Position]:
        for tracks in stuck[position]:
            if all(any(other in stuck for other in group) for group in tracks):
                return [other for group in tracks for other in group if other in stuck]
        return []

    while free := [position for position in stuck if not blockers(position)]:
        for position in free:
            del stuck[position]
    # Those that only queue behind a ring are not part of it.
    waits_for = {position: blockers(position) for position in stuck}
    while spare := waits_for.keys() - set().union(*waits_for.values()):
        for position in spare:
            del waits_for[position]
    return list(_groups(waits_for))


def _groups(waits_for: dict[Position, list[Position]]) -> Iterator[list[Position]]:
    seen: set[Position] = set()
    for start in waits_for:
        group = [] if start in seen else [start]
        for position in group:
            seen.add(position)
            group += (p for p in waits_for[position] if p not in seen and p not in group)
        if group:
            yield group


def _blockades(
    position: Position, place: Place, taken: Occupants, spots: set[Spot]
) -> Iterator[list[list[Position]]]:
    """Those that it would meet on its way back can move once it has gone on."""
    others = (other for other in taken[place] if other is not position)
    if facing := [other for other in others if other.heading != position.heading]:
        yield [facing]
    for spot, tracks in position.way.steps.ahead(position.index):
        if spot in spots and tracks != ():
            places = (Place(spot[0], track, spot[1]) for track in tracks or (place.track,))
            groups = [[x for x in taken.get(each, ()) if x is not position] for each in places]
            if all(groups):
                yield groups
