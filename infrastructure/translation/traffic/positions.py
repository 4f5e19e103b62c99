"""Where every train is now. Reports are taken as they are; presumptions give way to them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from infrastructure.traffic import ClosedTrack
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.terms import Start
from infrastructure.translation.trains.working import OUTSIDE, Working

SLIP_STEP = 30


class Position:
    """The step that a set is taken to be on."""

    def __init__(self, working: Working, step: int) -> None:
        self.working, self.course = working, working.course
        self.step = step
        self.sure_step = working.seen
        """It is no further back than this."""
        self.past: Path = working.expected
        """Valid up to `step`, and for the track to the end of that visit."""
        self._tried: set[tuple[int, int]] = set()

    @property
    def on_track(self) -> bool:
        return OUTSIDE < self.step < self.course.length

    @property
    def track(self) -> int:
        return self.past.track_numbers[self.step]

    @property
    def resource(self) -> int:
        return self.course.resource[self.step] + self.past.track_numbers[self.step]

    @property
    def visit(self) -> range:
        return self.course.visits[self.step]

    @property
    def entered(self) -> int:
        """When it entered its section."""
        return self.past.times[self.visit.start]

    @property
    def presumed(self) -> bool:
        """Whether it may not have reached its section at all."""
        return self.sure_step < self.visit.start

    def start(self, now: int) -> Start:
        timing = self.working.timing
        if self.step == OUTSIDE:
            return Start(OUTSIDE, 0, 0, self._not_before(int(timing.earliest[0]), now))
        entered = self.past.times[self.step]
        done = entered + timing.stay_time(self.step, self.track)
        ready = self._not_before(max(done, int(timing.earliest[self.step + 1])), now)
        return Start(self.step, self.track, min(entered, now), ready)

    def _not_before(self, ready: int, now: int) -> int:
        """A waiting or overdue train slips in steps. In between, its plan stays as it is."""
        if ready >= now:
            return ready
        next_step = -(now // -SLIP_STEP) * SLIP_STEP
        planned = self.working.expected.times[self.step + 1]
        if planned >= now:
            return min(planned, next_step)
        on_line = self.step != OUTSIDE and self.course.blocks[self.step] is not None
        return next_step if on_line or self.working.trains[0].stale else now

    def retreat(self) -> None:
        self.step = self.visit.start - 1

    def other_tracks(self) -> list[int]:
        """Those that it could just as well be on, and has not been tried on."""
        if self.step in self.working.sure_tracks:
            return []
        entry = self.visit.start
        options = self.working.timing.options[self.step]
        return [t for t in options if t != self.track and (entry, t) not in self._tried]

    def switch(self, track: int) -> None:
        self._tried.add((self.visit.start, self.track))
        tracks = self.past.tracks.copy()
        tracks[self.visit.start : self.visit.stop] = track
        self.past = Path(self.course, tracks, self.past.enters)

    def advance(self, step: int, now: int) -> None:
        """It must have got this far, as another train is where it was."""
        enters = self.past.enters.copy()
        moved = slice(self.step + 1, step + 1)
        enters[moved] = np.maximum(np.minimum(enters[moved], now), enters[self.step])
        self.past, self.step = Path(self.course, self.past.tracks, enters), step


def presume(working: Working, now: int, closures: Sequence[ClosedTrack]) -> Position:
    step, path = working.presumed_step(now), working.expected
    for closure in closures:
        for entry in working.course.entries.get(closure.section, ()):
            if working.seen < entry <= step:
                track = working.course.sections[entry].tracks[path.track_numbers[entry]]
                time = path.times[entry]
                inside = closure.start <= time and (closure.end is None or time < closure.end)
                if inside and closure.track in (None, track):
                    step = entry - 1
    return Position(working, step)


def separate(positions: Sequence[Position], now: int) -> None:
    """Move trains apart as far as the reports allow. Those reported on one track stay on it."""
    while True:
        on_track = [position for position in positions if position.on_track]
        if not (_separate_at_stations(on_track) or _separate_on_lines(on_track, now)):
            return


def occupants(positions: Iterable[Position]) -> dict[int, list[Position]]:
    """Per resource, the trains on it."""
    found: dict[int, list[Position]] = defaultdict(list)
    for position in positions:
        if position.on_track:
            found[position.resource].append(position)
    return dict(found)


def doubt_one(suspects: Sequence[Position], taken: dict[int, list[Position]]) -> bool:
    """Change the least certain of some positions that cannot all be right. False if none is."""
    latest_first = sorted(suspects, key=lambda position: -position.entered)
    for position in latest_first:
        if position.presumed:
            position.retreat()
            return True
    for position in latest_first:
        for track in position.other_tracks():
            if position.course.resource[position.step] + track not in taken:
                position.switch(track)
                return True
    return False


def _separate_at_stations(positions: Sequence[Position]) -> bool:
    taken = occupants(p for p in positions if p.course.blocks[p.step] is None)
    changes = [doubt_one(group, taken) for group in taken.values() if len(group) > 1]
    return any(changes)


def _separate_on_lines(positions: Sequence[Position], now: int) -> bool:
    changes = [_keep_in_line(queue, now) for queue in _queues(positions) if len(queue) > 1]
    return any(changes)


def _queues(positions: Sequence[Position]) -> Iterator[list[Position]]:
    """The trains that run the same way on the same track of a line, the leader first."""
    queues: dict[int, list[Position]] = defaultdict(list)
    for position in positions:
        course = position.course
        if course.blocks[position.step] is not None:
            entry = course.resource[position.visit.start] + position.track
            queues[2 * entry + course.forward[position.step]].append(position)
    for queue in queues.values():
        yield sorted(queue, key=lambda p: (p.entered, p.visit.start - p.sure_step))


def _keep_in_line(queue: list[Position], now: int) -> bool:
    """No train passes another within a line. Returns whether one had to leave the line."""
    blocks = len(queue[0].visit)
    # From the back: each is at least a block ahead of where the one behind is known to be.
    least, floors = -1, []
    for position in reversed(queue):
        if not position.presumed:
            least = min(max(least + 1, position.sure_step - position.visit.start), blocks - 1)
        elif least >= 0:
            least = min(least + 1, blocks - 1)
        floors.append(max(least, 0))
    floors.reverse()
    for position, floor in zip(queue, floors, strict=True):
        if position.step < position.visit.start + floor:
            position.advance(position.visit.start + floor, now)
    for (leader, follower), floor in zip(pairwise(queue), floors[1:], strict=True):
        behind = leader.step - leader.visit.start - 1
        if behind < floor and (follower.presumed or leader.presumed):
            (follower if follower.presumed else leader).retreat()
            return True
        follower.step = min(follower.step, follower.visit.start + max(behind, floor))
    return False
