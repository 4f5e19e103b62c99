"""How late a train may be along its approach, without being in the way of anything planned."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from infrastructure.traffic import ClosedSwitch, ClosedTrack, RunKey, Situation
from infrastructure.translation.rules.route import routes_into
from infrastructure.translation.speeds.approach import Approach
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.working import Working
from models.engine.problem import NEVER


class Deadline(NamedTuple):
    time: int
    of: RunKey | None = None
    """The set whose path it comes from."""


def deadlines(
    approach: Approach,
    situation: Situation,
    others: Iterable[tuple[Working, Path]],
    known: tuple[Deadline, ...] | None = None,
) -> tuple[Deadline, ...]:
    """Per block, when it must have left. `known` are those that the rest of the sets give."""
    found = list(known or [Deadline(NEVER)] * len(approach.blocks))
    demands = [(index, time, None) for index, time in _of_closures(approach, situation)]
    for index, time, key in (*demands, *_of_trains(approach, situation, others)):
        if time < found[index].time:
            found[index] = Deadline(time, key)
    return tuple(found)


def _of_trains(
    approach: Approach, situation: Situation, others: Iterable[tuple[Working, Path]]
) -> Iterator[tuple[int, int, RunKey]]:
    station = approach.path.course.sections[approach.stop].id if approach.ends_at_station else ""
    for other, path in others:
        if other.key != approach.working.key:
            for entry in path.course.entries.get(approach.line.id, ()):
                yield from ((i, time, other.key) for i, time in _on_line(approach, path, entry))
            for stay in path.course.entries.get(station, ()):
                yield from (
                    (-1, t, other.key) for t in _at_station(approach, situation, path, stay)
                )


def _on_line(approach: Approach, other: Path, entry: int) -> Iterator[tuple[int, int]]:
    """The other train comes after it on its track, from either end."""
    path, first, line = approach.path, approach.blocks.start, approach.line
    if other.track_numbers[entry] != path.track_numbers[first]:
        return
    if other.times[entry] < path.times[first]:
        return
    follows = other.course.forward[entry] == path.course.forward[first]
    for index in range(len(approach.blocks) - (not approach.ends_at_station)):
        theirs = entry + (index if follows else line.blocks - 1 - index)
        yield index, other.times[theirs] - line.clear_time
    if follows and approach.ends_at_station:
        yield -1, other.times[entry + line.blocks] - line.headway


def _at_station(approach: Approach, situation: Situation, other: Path, stay: int) -> Iterator[int]:
    """The other train comes after it over a switch of its way in, or must enter after it."""
    path, stop = approach.path, approach.stop
    station, routes = routes_into(path, stop)
    assert station is not None
    own = {name for route in routes for name in route.uses}
    for move in (stay, stay + 1) if own and station.route_time else ():
        is_shared = any(own.intersection(route.uses) for route in routes_into(other, move)[1])
        if is_shared and other.times[move] >= path.times[stop]:
            yield other.times[move] - station.route_time
    is_locked = any(lock.section == station.id for lock in situation.order_locks)
    if (is_locked or own.intersection(station.tracks)) and other.times[stay] >= path.times[stop]:
        yield other.times[stay] - station.clear_time


def _of_closures(approach: Approach, situation: Situation) -> Iterator[tuple[int, int]]:
    """It is to be in the station before its track or a switch on its way closes."""
    if not approach.ends_at_station:
        return
    path, stop = approach.path, approach.stop
    own = {name for route in routes_into(path, stop)[1] for name in route.uses}
    closed: tuple[ClosedTrack | ClosedSwitch, ...] = (
        *(c for c in situation.closures if c.track in (None, path.track_name(stop))),
        *(c for c in situation.closed_switches if c.switch in own),
    )
    for closure in closed:
        if closure.section == path.course.sections[stop].id and closure.start > path.times[stop]:
            yield -1, closure.start
