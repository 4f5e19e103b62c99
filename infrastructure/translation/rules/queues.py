"""The order in which held trains go on. It lasts from plan to plan, until the queue has gone."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from infrastructure.traffic import Run
from infrastructure.traffic.decisions import decision_of
from infrastructure.translation.rules.berths import Berth, Berthing
from infrastructure.translation.rules.obstacles import (
    LONG_HOLD,
    Barrier,
    Obstacle,
    Obstacles,
    end_of,
)
from infrastructure.translation.traffic import Traffic
from infrastructure.translation.trains.working import OUTSIDE, Working

Block = tuple[int, bool, int]
"""A block on the way to an obstacle, a direction, and the obstacle's end."""


class RunStep(NamedTuple):
    """Unlike a step of a set's course, it stays the same when the set's trains change."""

    run: Run
    step: int

    @classmethod
    def entering(cls, working: Working, step: int) -> "RunStep":
        span = working.course.span_at(step)
        return cls(span.run, step - span.shift)

    def in_course(self, working: Working) -> int | None:
        for span in working.course.spans:
            if span.run is self.run and span.start <= self.step + span.shift <= span.end:
                return self.step + span.shift
        return None


class Turns(NamedTuple):
    """What one translation hands to the next."""

    in_force: frozenset[Obstacle] = frozenset()
    queued_for: tuple[Obstacle, ...] = ()
    """Those that have a queue. Some may have ended."""
    order: Mapping[RunStep, tuple[RunStep, Berth] | None] = {}
    """By each train's step past the obstacle. One that waits has its step out of its berth."""
    free: Mapping[Block, int] = {}
    """When the last of the queue has cleared it."""
    rejected: frozenset[str] = frozenset()
    """The holds that a controller has rejected."""


class Queueing:
    """Each train leaves when it has a free run to the obstacle, behind those that go before it."""

    def __init__(
        self,
        traffic: Traffic,
        obstacles: Obstacles,
        barriers: Mapping[Working, Barrier],
        earlier: Turns,
    ) -> None:
        self._traffic, self._berthing = traffic, Berthing(traffic, obstacles, barriers)
        self.berths = self._berthing.berths
        self._order: dict[RunStep, tuple[RunStep, Berth] | None] = {}
        self._free: dict[Block, int] = {}
        now, in_force = traffic.now, frozenset(o for some in obstacles.values() for o in some)
        rejected = frozenset(_rejected_holds(traffic))
        still_in_force = frozenset(each for each in earlier.in_force if end_of(each) > now)
        if (in_force, rejected) == (still_in_force, earlier.rejected):
            self._keep(earlier, barriers)
        new = self._berthing.place_all({w: b for w, b in barriers.items() if w not in self.berths})
        direct = sorted((w for w in new if w in barriers), key=self._place_in_queue)
        for working in (*direct, *(each for each in new if each not in barriers)):
            self._give_turn(working, is_direct=working in barriers)
        known = [
            each if each in in_force else each._replace(end=min(end_of(each), now))
            for each in earlier.queued_for
        ]
        queued_for = dict.fromkeys([*known, *(b.obstacle for b in barriers.values())])
        self._hold_latecomers(queued_for, earlier)
        ends = {end for (_, _, end), time in self._free.items() if time > now}
        lasting = tuple(each for each in queued_for if each in in_force or end_of(each) in ends)
        self.turns = (
            Turns(in_force, lasting, self._order, self._free, rejected) if lasting else Turns()
        )

    def _keep(self, earlier: Turns, barriers: Mapping[Working, Barrier]) -> None:
        """Nothing is kept if a train has gone from the queue, as the others can then move up."""
        traffic, kept, order = self._traffic, {}, dict(earlier.order)
        for passage, waits in earlier.order.items():
            if waits is None:
                continue
            way_out, berth = waits
            order[passage] = None
            if end_of(berth.barrier.obstacle) >= traffic.far:
                del order[passage]
            elif berth.leaves > traffic.now:
                working = traffic.by_train.get(passage.run.key)
                last = passage.in_course(working) if working in traffic.reach and working else None
                if working is None or last is None:
                    return
                first = way_out.in_course(working)
                if first is not None and first > working.step:
                    step, barrier = first - 1, berth.barrier._replace(step=last)
                    if working in barriers and barriers[working].step < last:
                        return
                    is_there = step == working.step != OUTSIDE and berth.track is not None
                    track = working.track if is_there else berth.track
                    kept[working] = berth._replace(step=step, track=track, barrier=barrier)
                    order[passage] = way_out, kept[working]
        self._order, self._free = order, dict(earlier.free)
        for working, berth in kept.items():
            self._berthing.give(working, berth)

    def _give_turn(self, working: Working, is_direct: bool) -> None:
        berth, far = self.berths[working], self._traffic.far
        first, last, opens = berth.step + 1, berth.barrier.step, berth.leaves
        if opens < far:
            if not is_direct:
                opens = self._berthing.has_room_at(working.course.sections[last].id)
            elapsed = working.timing.elapsed
            in_time = opens - int(elapsed[last] - elapsed[first])
            leaves = min(max(in_time, self._behind(working, first, berth.barrier)), far - 1)
            berth = self.berths[working] = berth._replace(leaves=leaves)
            self._book(working, first, berth.barrier, leaves)
        self._order[RunStep.entering(working, last)] = RunStep.entering(working, first), berth

    def _hold_latecomers(self, queued_for: Iterable[Obstacle], earlier: Turns) -> None:
        """Trains that get to a line after it has opened join what is left of its queue."""
        places = {passage: place for place, passage in enumerate(earlier.order)}
        coming = sorted(
            self._coming(queued_for), key=lambda each: (places.get(each[0], len(places)), each[1])
        )
        for passage, arrives, working, barrier in coming:
            if working in self.berths or passage in self._order:
                continue
            turn = self._behind(working, barrier.step, barrier)
            is_late = arrives - working.course.planned[barrier.step] > LONG_HOLD
            if turn - arrives > LONG_HOLD:
                self._berthing.place(working, barrier, may_set_out=False)
                self._give_turn(working, is_direct=True)
            elif turn > arrives or (is_late and passage in places):
                self._book(working, barrier.step, barrier, turn)
                self._order[passage] = None

    def _coming(
        self, queued_for: Iterable[Obstacle]
    ) -> Iterator[tuple[RunStep, int, Working, Barrier]]:
        traffic = self._traffic
        for obstacle in queued_for:
            end = end_of(obstacle)
            if end < traffic.far and obstacle.section in traffic.resources.network.line:
                for working, reach in traffic.reach.items():
                    for step in working.course.entries.get(obstacle.section, ()):
                        is_ahead = working.step < step <= reach.cut and reach.times[step] >= end
                        if is_ahead and working not in traffic.deadlocked:
                            passage = RunStep.entering(working, step)
                            yield passage, reach.times[step], working, Barrier(step, obstacle)

    def _behind(self, working: Working, first: int, barrier: Barrier) -> int:
        """When it can enter the step `first`, so as to find each block clear of the queue."""
        elapsed, free = working.timing.elapsed, self._free
        times = (
            free[block] - int(elapsed[step] - elapsed[first])
            for block, step in _blocks(working, first, barrier)
            if block in free
        )
        return max(times, default=0)

    def _book(self, working: Working, first: int, barrier: Barrier, leaves: int) -> None:
        course, elapsed = working.course, working.timing.elapsed
        leaves = max(leaves, self._traffic.reach[working].times[first])
        enters = (elapsed - elapsed[first] + leaves).tolist()
        for block, step in _blocks(working, first, barrier):
            line = course.network.line[course.sections[step].id]
            self._free[block] = max(enters[step + 1] + line.clear_time, enters[step] + line.headway)

    def _place_in_queue(self, working: Working) -> tuple[bool, int, int]:
        """The nearest first, and then those outside the area, by the timetable."""
        berth, course = self.berths[working], working.course
        due = int(course.planned[berth.barrier.step])
        if berth.step == OUTSIDE:
            return True, due, 0
        there, here = (
            bisect_right(course.entry_steps, s) for s in (berth.barrier.step, berth.step)
        )
        return False, there - here, due


def _rejected_holds(traffic: Traffic) -> Iterator[str]:
    for answer in traffic.situation.answers:
        decision = None if answer.accepted else decision_of(answer.action)
        if decision and decision.kind == "hold":
            yield answer.action


def _blocks(working: Working, first: int, barrier: Barrier) -> Iterator[tuple[Block, int]]:
    course, resources, end = working.course, working.past.resources, end_of(barrier.obstacle)
    for step in range(first, course.visits[barrier.step].stop):
        if course.blocks[step] is not None:
            yield (int(resources[step]), course.forward[step], end), step
