"""How late a train may be along its approach, without being in the way of anything planned."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from infrastructure.area import Station
from infrastructure.traffic import ClosedSwitch, ClosedTrack, RunKey, Situation
from infrastructure.translation.rules.route import routes_into
from infrastructure.translation.speeds.approach import Approach
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.working import Working
from models.engine.problem import NEVER

MARGIN = 20
"""The seconds by which it clears a block before it has to, as no driver keeps a speed exactly."""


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
    """Only those that come while it could still be on its way are looked at closely."""
    line, times, key = approach.line, approach.path.times, approach.working.key
    station, routes = (
        routes_into(approach.path, approach.stop) if approach.ends_at_station else (None, ())
    )
    switches = {name for route in routes for name in route.uses}
    is_locked = station and any(lock.section == station.id for lock in situation.order_locks)
    gaps = (station.route_time, station.clear_time) if station else ()
    until = approach.clear + approach.allowance + MARGIN + max(line.clear_time, line.headway, *gaps)
    entered, arrives = times[approach.blocks.start], times[approach.stop]
    for other, path in others:
        entries = path.course.entries
        for entry in entries.get(line.id, ()):
            if entered <= path.times[entry] <= until and other.key != key:
                yield from ((i, time, other.key) for i, time in _on_line(approach, path, entry))
        if station and (switches or is_locked):
            for stay in entries.get(station.id, ()):
                if (
                    path.times[stay] <= until
                    and arrives <= path.times[stay + 1]
                    and other.key != key
                ):
                    found = _at_station(station, switches, bool(is_locked), path, stay, arrives)
                    yield from ((-1, time, other.key) for time in found)


def _on_line(approach: Approach, other: Path, entry: int) -> Iterator[tuple[int, int]]:
    """The other train comes after it on its track, from either end."""
    path, first, line = approach.path, approach.blocks.start, approach.line
    if other.track_numbers[entry] != path.track_numbers[first]:
        return
    follows = other.course.forward[entry] == path.course.forward[first]
    for index in range(len(approach.blocks) - (not approach.ends_at_station)):
        theirs = entry + (index if follows else line.blocks - 1 - index)
        yield index, other.times[theirs] - line.clear_time
    if follows and approach.ends_at_station:
        yield -1, other.times[entry + line.blocks] - line.headway


def _at_station(
    station: Station, own: set[str], is_locked: bool, other: Path, stay: int, arrives: int
) -> Iterator[int]:
    """The other train comes after it over a switch of its way in, or must enter after it."""
    for move in (stay, stay + 1) if station.route_time else ():
        routes = routes_into(other, move)[1] if other.times[move] >= arrives else ()
        if any(own.intersection(route.uses) for route in routes):
            yield other.times[move] - station.route_time
    if (is_locked or own.intersection(station.tracks)) and other.times[stay] >= arrives:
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
