"""Gives each held train a berth: a station track to wait on."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from enum import IntEnum
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from infrastructure.area import Station
from infrastructure.traffic.decisions import decision_of
from infrastructure.translation.rules.obstacles import Barrier, Obstacles, end_of
from infrastructure.translation.traffic import Traffic
from infrastructure.translation.trains.course import Course
from infrastructure.translation.trains.working import OUTSIDE, Working


class Room(IntEnum):
    """What a station has left for others once a train stands there, the best first."""

    ENOUGH = 0
    """As many tracks as the trains that can still run need at once, and one for each direction
    where a line has several."""
    A_WAY_PAST = 1
    NONE = 2


class Berth(NamedTuple):
    step: int
    track: int | None
    """None outside the area, or where the train has no track to count on."""
    arrives: int
    leaves: int
    """Just in time to find the obstacle gone, and the trains before it in the queue."""
    barrier: Barrier
    room: Room

    @property
    def can_be_passed(self) -> bool:
        return self.room < Room.NONE


class _Choice(NamedTuple):
    """The least is the best."""

    strands_passengers: bool
    room: Room
    takes_a_platform_in_vain: bool
    distance: int
    wanted_by_others: int
    is_a_change: bool
    step: int
    track: int


def carries_passengers(course: Course, step: int) -> bool:
    """A train with no stop anywhere is taken to be freight or empty stock."""
    return any(call.stop for call in course.span_at(step).run.calls)


class Berthing:
    """Trains on the track choose first, the nearest before those behind; then the rest in turn."""

    def __init__(
        self, traffic: Traffic, obstacles: Obstacles, barriers: Mapping[Working, Barrier]
    ) -> None:
        self._traffic, self._obstacles = traffic, obstacles
        self._running = [w for w in traffic.reach if w not in barriers]
        self._standing: dict[str, list[Working]] = defaultdict(list)
        self._demands: dict[str, tuple[int, Counter[int]]] = {}
        self.berths: dict[Working, Berth] = {}

    def place_all(self, barriers: Mapping[Working, Barrier]) -> list[Working]:
        """Returns those sets, and the ones that cannot get past them."""
        waiting, before = dict(barriers), len(self.berths)
        # A newcomer's turn is after theirs, so it would be in their way.
        is_full = any(berth.step == OUTSIDE for berth in self.berths.values())
        for is_outside in (False, True):
            while turn := [w for w in waiting if is_outside or w.step != OUTSIDE]:
                for working in sorted(turn, key=lambda w: _urgency(w, waiting[w])):
                    self.place(working, waiting.pop(working), may_set_out=not is_full)
                waiting |= self._queueing(waiting)
        return list(self.berths)[before:]

    def place(self, working: Working, barrier: Barrier, may_set_out: bool) -> None:
        moves = may_set_out or working.step != OUTSIDE
        choices = list(self._choices(working, barrier)) if moves else []
        if working.step == OUTSIDE:
            # Freight gains nothing by setting out, so it stays where it is made up.
            last = barrier.step if carries_passengers(working.course, 0) else 0
            good = (c for c in choices if c.room is Room.ENOUGH and not c.strands_passengers)
            choices = [choice for choice in good if choice.step <= last]
        choices = self._as_decided(working, choices)
        track, room = None, Room.NONE
        if choices:
            _, room, *_, step, track = min(choices)
        elif working.step == OUTSIDE:
            step = OUTSIDE
        else:
            step = next(iter(_stations(working, barrier.step)), barrier.step - 1)
        arrives = self._traffic.reach[working].times[step] if step > working.step else 0
        leaves = min(end_of(barrier.obstacle), self._traffic.far)
        self.give(working, Berth(step, track, arrives, leaves, barrier, room))

    def _as_decided(self, working: Working, choices: list[_Choice]) -> list[_Choice]:
        """At the station that a controller has accepted, and at none that they have rejected."""
        course = working.course
        for answer in self._traffic.situation.answers:
            decision = decision_of(answer.action)
            if decision and decision.kind == "hold":
                held = self._traffic.by_train.get(decision.trains[0])
                steps = course.entries.get(decision.places[0], ()) if held is working else None
                if steps is not None:
                    choices = [
                        c for c in choices if (c.step in steps) == answer.accepted
                    ] or choices
        return choices

    def give(self, working: Working, berth: Berth) -> None:
        self.berths[working] = berth
        if berth.track is not None:
            self._standing[working.course.sections[berth.step].id].append(working)

    def has_room_at(self, station: str) -> int:
        """When the first of the trains that are held there has cleared it."""
        leaves = min(self.berths[working].leaves for working in self._standing[station])
        return leaves + self._traffic.resources.network.station[station].clear_time

    def _choices(self, working: Working, barrier: Barrier) -> Iterator[_Choice]:
        course, end = working.course, end_of(barrier.obstacle)
        for step in _stations(working, barrier.step):
            station = course.network.station[course.sections[step].id]
            taken = self._taken(working, step)
            tracks = [track for track in _ways(working, step) if station.tracks[track] not in taken]
            if not tracks:
                return
            taken |= self._closed(station, self._traffic.reach[working].times[step], end)
            passengers = carries_passengers(course, step + 1)
            needed, wanted = self._demand(station)
            # A full station is best left far from the obstacle on single track. With the stations
            # at both its ends full, nothing could move when the line opens.
            is_single = len(course.sections[step + 1].tracks) == 1
            for track in tracks:
                name = station.tracks[track]
                if name in taken:
                    continue
                room = _room(station, taken | {*station.overlapping(name)}, needed)
                if track in course.too_short.get(step, ()):
                    room = Room.NONE
                yield _Choice(
                    passengers and name not in station.platforms,
                    room,
                    not passengers and name in station.platforms,
                    step if room is Room.NONE and is_single else -step,
                    wanted[track],
                    track != working.past.track_numbers[step],
                    step,
                    track,
                )

    def _taken(self, working: Working, step: int) -> set[str]:
        """The tracks where held trains stand when a set gets to a station."""
        sections, comes = working.course.sections, self._traffic.reach[working].times[step]
        station, taken = working.course.network.station[sections[step].id], set[str]()
        for other in self._standing.get(station.id, ()) if step > working.step else ():
            berth = self.berths[other]
            is_ahead = (
                other.course.sections[berth.step + 1] is sections[min(step + 1, len(sections) - 1)]
            )
            if (is_ahead or berth.arrives <= comes) and comes < berth.leaves:
                taken.update(station.overlapping(station.tracks[berth.track or 0]))
        return taken

    def _closed(self, station: Station, start: int, end: int) -> set[str]:
        return {
            track
            for each in self._obstacles.get(station.id, ())
            if each.switch is None and each.start < end and start < end_of(each)
            for track in station.tracks
            if each.track in (None, track)
        }

    def _demand(self, station: Station) -> tuple[int, Counter[int]]:
        """How many tracks the running trains need at once, and how many trains want each."""
        if station.id not in self._demands:
            changes, wanted, ways = [], Counter[int](), set()
            for working, step in self._callers.get(station.id, ()):
                times = self._traffic.reach[working].times
                enters = max(times[step], self._traffic.now)
                changes += [(enters, 1), (times[step + 1] + station.clear_time + 1, -1)]
                wanted[int(working.course.usual_track[step])] += 1
                onward = working.course.sections[step + 1 : step + 2]
                ways |= {line.id for line in onward if len(line.tracks) > 1}
            most = max(accumulate(change for _, change in sorted(changes)), default=0)
            self._demands[station.id] = max(most, min(len(ways), 2), 1), wanted
        return self._demands[station.id]

    @cached_property
    def _callers(self) -> dict[str, list[tuple[Working, int]]]:
        """Per station, the running sets that have yet to leave it, each with its step there."""
        found = defaultdict(list)
        for working in (each for each in self._running if each not in self.berths):
            for step in _stations(working, self._traffic.reach[working].cut + 1):
                found[working.course.sections[step].id].append((working, step))
        return found

    def _queueing(self, known: Collection[Working]) -> dict[Working, Barrier]:
        """The running sets that find a station full of held trains, and can stop short of it."""
        found: dict[Working, Barrier] = {}
        for name, held in self._standing.items():
            standing = [self.berths[each] for each in held]
            if all(berth.room is Room.ENOUGH for berth in standing):
                continue
            first = min(standing, key=lambda berth: berth.leaves)
            obstacle = first.barrier.obstacle
            for working, step in self._callers.get(name, ()):
                if (
                    working in self.berths
                    or working in known
                    or working in self._traffic.deadlocked
                ):
                    continue
                taken, tracks = self._taken(working, step), working.course.sections[step].tracks
                is_full = all(tracks[track] in taken for track in _ways(working, step))
                can_stop = working.step == OUTSIDE or any(True for _ in _stations(working, step))
                if is_full and can_stop and (working not in found or step < found[working].step):
                    found[working] = Barrier(step, obstacle)
        return found


def _stations(working: Working, before: int) -> list[int]:
    blocks = working.course.blocks
    return [step for step in range(max(working.step, 0), before) if blocks[step] is None]


def _ways(working: Working, step: int) -> list[int]:
    """The tracks of a station that it can take, with no change to its way on either side."""
    course, path = working.course, working.past
    if step == working.step:
        return [working.track]
    station, options = course.sections[step], working.timing.options[step]
    lines = [
        (course.sections[beside].id, path.track_name(beside))
        for beside in (step - 1, step + 1)
        if 0 <= beside < course.length
    ]
    reaches = course.network.reaches
    ways = [t for t in options if all(reaches(station.id, station.tracks[t], *x) for x in lines)]
    return ways or list(options)


def _room(station: Station, taken: Collection[str], needed: int) -> Room:
    free = [track for track in station.tracks if track not in taken]
    served = {(r.line, r.line_track) for r in station.routes if r.track in free}
    if not free or any((r.line, r.line_track) not in served for r in station.routes):
        return Room.NONE
    has_platform = not station.platforms or any(track in station.platforms for track in free)
    return Room.ENOUGH if len(free) >= needed and has_platform else Room.A_WAY_PAST


def _urgency(working: Working, barrier: Barrier) -> tuple[bool, int, int]:
    if working.step == OUTSIDE:
        return True, int(working.course.planned[barrier.step]), 0
    entries = working.course.entry_steps
    sections = bisect_right(entries, barrier.step) - bisect_right(entries, working.step)
    blocks_left = working.course.visits[working.step].stop - working.step
    return False, sections, blocks_left
