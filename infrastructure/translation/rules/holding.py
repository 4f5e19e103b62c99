"""A train that nothing lets through for long is held at a station, and the others keep clear."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from typing import Self

from infrastructure.plan.model import WaitKind
from infrastructure.translation.rules.berths import Berth
from infrastructure.translation.rules.obstacles import (
    Barrier,
    Obstacle,
    Obstacles,
    Survey,
    end_of,
    obstacles,
    survey,
)
from infrastructure.translation.rules.queues import Queueing, Turns
from infrastructure.translation.rules.rule import Bar, Cause, Planned, Rule
from infrastructure.translation.trains.terms import soonest
from infrastructure.translation.trains.working import Working


class Holding(Rule):
    _earlier = Turns()

    def carry_on(self, earlier: Self) -> None:
        self._earlier = earlier._queueing.turns if earlier._queueing else Turns()

    def bars(self) -> Iterator[Bar]:
        for working, found in self._surveys.items():
            yield from (Bar(working, step, end, track) for step, track, end in found.shut)
            yield from (Bar(working, step, end, move=move) for step, move, end in found.moves)
        for working, berth in self.berths.items():
            yield Bar(working, berth.step + 1, berth.leaves)
            if berth.track is not None:
                yield from self._round_it(working, berth)

    def ends(self) -> Iterator[tuple[Working, int]]:
        """A hold brings the horizon nearer. Only a lock needs the train's way beyond that."""
        traffic = self.traffic
        locked = {traffic.by_train.get(lock.first) for lock in self.situation.order_locks}
        for working, berth in self.berths.items():
            if working not in locked:
                reach = traffic.reach[working]
                times = soonest(working.timing, reach.start, ((berth.step + 1, berth.leaves),))
                beyond = bisect_left(times, traffic.until, working.step + 1)
                if beyond == berth.step + 1 and berth.can_be_passed:
                    beyond = berth.step
                yield working, min(working.course.safe_cut(beyond), reach.cut)

    def track_to_wait_on(self, working: Working) -> tuple[int, int] | None:
        """The step and the track, if a set has yet to get there."""
        berth = self.berths.get(working)
        if berth is None or berth.track is None or berth.step <= working.step:
            return None
        return berth.step, berth.track

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        berth = self.berths.get(working)
        if berth and berth.step == step - 1:
            obstacle = berth.barrier.obstacle
            kind: WaitKind = "train" if obstacle.train else "closure"
            is_over = end_of(obstacle) <= self.traffic.now
            text = f"its turn after {obstacle.text}" if is_over else obstacle.text
            yield Cause(kind, text, obstacle.train, obstacle.event)

    @cached_property
    def barriers(self) -> dict[Working, Barrier]:
        """Of the sets that nothing lets through."""
        return {working: s.barrier for working, s in self._surveys.items() if s.barrier}

    @property
    def berths(self) -> dict[Working, Berth]:
        """Of those, and of the sets that queue behind them."""
        return self._queueing.berths if self._queueing else {}

    @property
    def restrictions(self) -> dict[str | None, Obstacle]:
        """By their events: those in force, and those that have ended but still have a queue."""
        ended = self._queueing.turns.queued_for if self._queueing else ()
        every = (*ended, *(each for some in self._obstacles.values() for each in some))
        return {each.event: each for each in every if each.event is not None}

    @cached_property
    def _queueing(self) -> Queueing | None:
        if not (self.barriers or self._earlier.queued_for):
            return None
        return Queueing(self.traffic, self._obstacles, self.barriers, self._earlier)

    def _round_it(self, held: Working, berth: Berth) -> Iterator[Bar]:
        """Without this, the first plan would keep a train's track and have it wait behind."""
        station = held.course.sections[berth.step].id
        for working, reach in self.traffic.reach.items() if berth.can_be_passed else ():
            own = self.berths.get(working)
            for step in working.course.entries.get(station, ()) if working is not held else ():
                soonest_there = reach.times[step]
                if own and step > own.step:
                    running = working.timing.elapsed[step] - working.timing.elapsed[own.step + 1]
                    soonest_there = max(soonest_there, own.leaves + int(running))
                comes = max(soonest_there, working.past.times[step + 1])
                is_ahead = working.step < step <= reach.cut and not (own and own.step == step)
                if is_ahead and comes >= berth.arrives and soonest_there < berth.leaves:
                    options = working.timing.options[step]
                    if berth.track in options and len(options) > 1:
                        yield Bar(working, step, berth.leaves, berth.track)

    @cached_property
    def _obstacles(self) -> Obstacles:
        return obstacles(self.situation, self.traffic.deadlocked)

    @cached_property
    def _surveys(self) -> dict[Working, Survey]:
        traffic, found = self.traffic, self._obstacles
        return {
            working: survey(working, reach, found, traffic)
            for working, reach in (traffic.reach.items() if found else ())
            if working not in traffic.deadlocked
        }
