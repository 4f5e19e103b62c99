"""Makes the positions of all trains fit together. Reports stand, and presumptions give way."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from dispatcher.tracking.positions import Position
from infrastructure.area.portions import are_coupled
from infrastructure.traffic import OrderLock, Place, RunKey

Occupants = dict[Place, list[Position]]


def occupants(positions: Iterable[Position]) -> Occupants:
    found: Occupants = {}
    for position in positions:
        if position.on_track:
            found.setdefault(position.place, []).append(position)
    return found


def keep_locked_orders(positions: Sequence[Position], locks: Iterable[OrderLock]) -> bool:
    """A controller who locks an order knows that the second train has not gone yet.

    Returns whether one was called back.
    """
    recalled = False
    for lock in locks:
        first = _next_entry(positions, lock.first, lock.section)
        second = _next_entry(positions, lock.second, lock.section)
        if second and second[1] <= second[0].index and (first is None or first[0] is not second[0]):
            went = first is not None and first[1] <= first[0].index
            if not (first and went) or first[0].times[first[1]] > second[0].times[second[1]]:
                second[0].index, recalled = second[1] - 1, True
    return recalled


def separate(positions: Sequence[Position], fastest_share: float) -> Occupants:
    """Move trains apart as far as the reports allow. Those reported on one track stay on it."""
    while True:
        taken = occupants(positions)
        shared = [some for place, some in taken.items() if len(some) > 1 and place.block is None]
        shared = [some for some in shared if not _are_portions(some)]
        if any([revise_one(some, taken) for some in shared]):  # noqa: C419
            continue
        lines = [some for some in _on_lines(taken) if len(some) > 1]
        if not any([_separate_on_line(some, taken, fastest_share) for some in lines]):  # noqa: C419
            return occupants(positions) if lines else taken


def _are_portions(together: Sequence[Position]) -> bool:
    """Whether just two are on a station's track, and they couple or split there."""
    one, other = ([train.run.train for train in each.way.trains] for each in together[:2])
    station = together[0].place.section
    return len(together) == 2 and any(are_coupled(a, b, station) for a in one for b in other)


def revise_one(suspects: Sequence[Position], taken: Occupants) -> bool:
    """Change the least certain of some positions that cannot all be right. False if none is."""
    latest_first = sorted(suspects, key=lambda position: -position.entered)
    for position in latest_first:
        if position.is_presumed:
            position.retreat()
            return True
    return any(_take_free_track(position, taken) for position in latest_first)


def return_to_usual_tracks(suspects: Sequence[Position]) -> bool:
    """Advice to take a line's other track may not have been followed, however full the usual is."""
    returned = False
    for position in suspects:
        run, step = position.way.legs[position.index]
        usual = run.likely_track(step)
        if position.place.block is not None and usual in position.other_tracks():
            position.switch(usual)
            returned = True
    return returned


def _take_free_track(position: Position, taken: Occupants) -> bool:
    place = position.place
    free = (track for track in position.other_tracks() if place._replace(track=track) not in taken)
    if track := next(free, None):
        position.switch(track)
    return track is not None


def _next_entry(
    positions: Sequence[Position], train: RunKey, section: str
) -> tuple[Position, int] | None:
    for position in positions:
        way = position.way
        for each, start in zip(way.trains, way.starts, strict=True):
            for step in each.run.entry_steps.get(section, ()) if each.key == train else ():
                if each.first <= step <= each.last and start + step - each.first > position.known:
                    return position, start + step - each.first
    return None


def _on_lines(taken: Occupants) -> Iterator[list[Position]]:
    """The trains on each track of a line, in the order in which they entered it."""
    lines: dict[tuple[str, str], list[Position]] = {}
    for place, some in taken.items():
        if place.block is not None:
            lines.setdefault(place[:2], []).extend(some)
    for some in lines.values():
        yield sorted(some, key=lambda p: (p.entered, p.visit.start - p.known)) if some[1:] else some


def _separate_on_line(trains: list[Position], taken: Occupants, fastest_share: float) -> bool:
    """Returns whether a train had to leave that track."""
    first = trains[0]
    opposing = [other for other in trains if other.heading != first.heading]
    if not opposing:
        return _keep_in_line(trains)
    suspects = [first, *opposing]
    if not any(each.is_presumed for each in suspects) and return_to_usual_tracks(suspects):
        return True
    if revise_one(suspects, taken):
        return True
    # The other could not have been let onto the line unless this one was in. Many feeds report an
    # arrival only when the train has come to a stand.
    visit, time = first.visit, opposing[0].entered
    least = sum(run.steps[step].min_time for run, step in first.way.legs[visit.start : visit.stop])
    if time - first.entered < least * fastest_share:
        return False
    first.advance(visit.stop, time)
    first.known = visit.stop
    if first.place in taken:
        _take_free_track(first, taken)
    return True


def _keep_in_line(queue: list[Position]) -> bool:
    """No train passes another within a line. Returns whether one had to leave the line."""
    blocks = len(queue[0].visit)
    # From the back: each is at least a block ahead of where the one behind is known to be.
    least, floors = -1, []
    for position in reversed(queue):
        if not position.is_presumed:
            least = min(max(least + 1, position.known - position.visit.start), blocks - 1)
        elif least >= 0:
            least = min(least + 1, blocks - 1)
        floors.append(max(least, 0))
    floors.reverse()
    for position, floor in zip(queue, floors, strict=True):
        if position.index < position.visit.start + floor:
            position.advance(position.visit.start + floor, position.now)
    for (leader, follower), floor in zip(pairwise(queue), floors[1:], strict=True):
        behind = leader.index - leader.visit.start - 1
        if behind < floor and (follower.is_presumed or leader.is_presumed):
            (follower if follower.is_presumed else leader).retreat()
            return True
        follower.index = min(follower.index, follower.visit.start + max(behind, floor))
    return False
