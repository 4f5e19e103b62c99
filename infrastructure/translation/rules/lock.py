"""A controller's decision that one train enters a section before another is kept.

A locked track is simply the train's only choice there, which its `Timing` sees to.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property

from infrastructure.traffic import OrderLock, RunKey, TrackLock
from infrastructure.translation.rules.rule import Bar, Cause, Link, Planned, Rule
from infrastructure.translation.trains.working import Working


class Locks(Rule):
    def links(self) -> list[Link]:
        return self._links

    def bars(self) -> Iterator[Bar]:
        """A train waits until the end of the horizon for one that will not come within it."""
        traffic = self.traffic
        for link in self._links:
            if link.first in traffic.deadlocked or link.first_step > traffic.reach[link.first].cut:
                yield Bar(link.second, link.second_step, traffic.until + 1)
        for lock in self.situation.order_locks:
            second = traffic.by_train.get(lock.second)
            if second and lock.first not in traffic.by_train:
                for step in second.course.entries_of(lock.second, lock.section):
                    if step > second.step:
                        yield Bar(second, step, traffic.until + 1)

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        for link in self._links:
            if link.second is working and link.second_step == step:
                # It is the reason even where the track clears later than the other enters.
                first = planned.paths[link.first].times[link.first_step]
                if first >= self.traffic.reach[working].times[step]:
                    name = link.first.course.name_at(link.first_step)
                    label = link.first.course.label_at(link.first_step)
                    yield Cause("lock", f"{label}, which is locked to go first", name, link.event)

    @cached_property
    def _links(self) -> list[Link]:
        links = (_link(lock, self.traffic.by_train) for lock in self.situation.order_locks)
        return [link for link in links if link and link.first_step > link.first.step]


def is_hopeless(lock: OrderLock | TrackLock, by_train: Mapping[RunKey, Working]) -> bool:
    """Whether a lock asks for what a turnaround or the routes have already ruled out."""
    if isinstance(lock, TrackLock):
        if has_no_route(lock, by_train):
            return True
        held = by_train.get(lock.train)
        steps = held.course.entries_of(lock.train, lock.section) if held else []
        arrived = held is not None and bool(steps) and steps[-1] <= held.known
        return held is not None and arrived and held.past.track_name(steps[-1]) != lock.track
    first, second = by_train.get(lock.first), by_train.get(lock.second)
    if first is None or second is None:
        return False
    first_step = first.course.entries_of(lock.first, lock.section)[-1]
    second_step = second.course.entries_of(lock.second, lock.section)[-1]
    too_late = second_step <= second.step or (first is second and second_step < first_step)
    return first_step > first.step and too_late


def has_no_route(lock: TrackLock, by_train: Mapping[RunKey, Working]) -> bool:
    """Whether no route leads to the locked track from where the train is, or on from it."""
    held = by_train.get(lock.train)
    if held is None or held.step >= held.course.length:
        return False
    return lock in held.timing.locks_with_no_route(held.step, held.track)


def _link(lock: OrderLock, by_train: Mapping[RunKey, Working]) -> Link | None:
    """None if there is nothing left to decide."""
    first, second = by_train.get(lock.first), by_train.get(lock.second)
    if first is None or second is None or first is second:
        return None
    firsts = [s for s in first.course.entries_of(lock.first, lock.section) if s > first.known]
    seconds = [s for s in second.course.entries_of(lock.second, lock.section) if s > second.step]
    if not firsts or not seconds:
        return None
    return Link("lock", first, firsts[0], second, seconds[0], event=lock.event)
