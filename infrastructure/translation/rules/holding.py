"""A train that nothing lets through for long is held at a station, and the others keep clear."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property

from infrastructure.plan.model import WaitKind
from infrastructure.translation.rules.berths import Berth, Berthing
from infrastructure.translation.rules.obstacles import Barrier, Obstacles, Survey, obstacles, survey
from infrastructure.translation.rules.rule import Bar, Cause, Planned, Rule
from infrastructure.translation.trains.terms import soonest
from infrastructure.translation.trains.working import Working


class Holding(Rule):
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
            yield Cause(kind, obstacle.text, obstacle.train, obstacle.event)

    @cached_property
    def barriers(self) -> dict[Working, Barrier]:
        """Of the sets that nothing lets through."""
        return {working: s.barrier for working, s in self._surveys.items() if s.barrier}

    @cached_property
    def berths(self) -> dict[Working, Berth]:
        """Of those, and of the sets that cannot get past them."""
        if not self.barriers:
            return {}
        return Berthing(self.traffic, self._obstacles, self.barriers).berths

    def _round_it(self, held: Working, berth: Berth) -> Iterator[Bar]:
        """Without this, the first plan would keep a train's track and have it wait behind."""
        station = held.course.sections[berth.step].id
        for working, reach in self.traffic.reach.items() if berth.can_be_passed else ():
            own = self.berths.get(working)
            last = reach.cut if own is None else own.step - 1
            for step in working.course.entries.get(station, ()) if working is not held else ():
                comes = max(reach.times[step], working.past.times[step + 1])
                if working.step < step <= last and (
                    comes >= berth.arrives and reach.times[step] < berth.leaves
                ):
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
