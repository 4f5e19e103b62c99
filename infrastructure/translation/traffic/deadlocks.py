"""Finds trains that wait for each other in a ring, wherever the dispatcher sends them."""

from collections.abc import Iterator, Sequence

from infrastructure.translation.traffic.positions import Position, doubt_one, occupants, separate

# Each way in which a train is blocked: the trains on every one of the tracks that it could take.
Blockades = list[list[list[Position]]]


def settle(positions: Sequence[Position], now: int) -> list[Position]:
    """Undo the presumptions that would mean a deadlock. Returns the trains truly in one."""
    while True:
        separate(positions, now)
        taken = occupants(positions)
        ring = _ring(taken)
        if not ring or not (doubt_one(ring, taken) or _return_to_usual_tracks(ring)):
            return ring


def _return_to_usual_tracks(ring: list[Position]) -> bool:
    """Advice to take a line's other track may not have been followed, however full the usual is."""
    returned = False
    for position in ring:
        working, step = position.working, position.step
        usual = int(position.course.usual_track[step])
        is_guess = position.course.blocks[step] is not None and step not in working.sure_tracks
        if is_guess and position.track != usual and usual in working.timing.options[step]:
            position.switch(usual)
            returned = True
    return returned


def _ring(taken: dict[int, list[Position]]) -> list[Position]:
    stuck: dict[Position, Blockades] = {
        position: blockades
        for group in taken.values()
        for position in group
        if (blockades := list(_blockades(position, taken)))
    }

    def blockers(position: Position) -> set[Position]:
        for tracks in stuck[position]:
            if all(any(other in stuck for other in group) for group in tracks):
                return {other for group in tracks for other in group if other in stuck}
        return set()

    while free := [position for position in stuck if not blockers(position)]:
        for position in free:
            del stuck[position]
    # Those that only queue behind the ring are not part of it.
    waits_for = {position: blockers(position) for position in stuck}
    while spare := waits_for.keys() - set().union(*waits_for.values()):
        for position in spare:
            del waits_for[position]
    return list(waits_for)


def _blockades(
    position: Position, taken: dict[int, list[Position]]
) -> Iterator[list[list[Position]]]:
    """Looks ahead as far as the first place where it has a choice of track."""
    course, visit_end, own = position.course, position.visit.stop, (position.track,)
    sharing = [
        other
        for other in taken[position.resource]
        if other.course.forward[other.step] != course.forward[position.step]
    ]
    if sharing:
        yield [sharing]
    for step in range(position.step + 1, course.length):
        tracks = own if step < visit_end else course.options[step]
        first = course.resource[step]
        if first + tracks[0] in taken:
            groups = [[p for p in taken.get(first + t, ()) if p is not position] for t in tracks]
            if all(groups):
                yield groups
        if len(tracks) > 1:
            return
