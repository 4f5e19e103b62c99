"""Makes the workings of a situation, and keeps all that has not changed since the last one."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial

from infrastructure.area import Network
from infrastructure.traffic import RunKey, Situation, TrainState
from infrastructure.translation.trains.course import Course, Part
from infrastructure.translation.trains.layout import Layout
from infrastructure.translation.trains.path import Path, timetabled
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.timing import Limits, Timing
from infrastructure.translation.trains.working import Working

LAYOUTS_KEPT = 2048


class Roster:
    def __init__(self, network: Network) -> None:
        self.resources = Resources(network)
        self.longest_gap = max(
            max(section.clear_time, getattr(section, "headway", 0))
            for section in network.section.values()
        )
        """No train matters for longer than this after it has left a section."""
        self._layout = lru_cache(LAYOUTS_KEPT)(partial(Layout, resources=self.resources))

    def sets(
        self, situation: Situation, until: int, feeders: Container[str]
    ) -> Iterator[tuple[TrainState, ...]]:
        """The trains that start by `until`, grouped by the set that runs them.

        A finished train stays for its clear time, or if others may wait for its passengers.
        """
        trains = situation.trains
        formed = {train.forms for train in trains.values()}
        for key, train in trains.items():
            if train.left is not None:
                if train.left + self.longest_gap > situation.now or key.train in feeders:
                    yield (train,)
            elif key not in formed and (train.past or _begins(train) <= until):
                chain = [train]
                while (last := chain[-1]).forms in trains and (last.past or _begins(last) <= until):
                    assert last.forms is not None
                    chain.append(trains[last.forms])
                yield tuple(chain)

    def working(
        self,
        trains: tuple[TrainState, ...],
        situation: Situation,
        old: Working | None,
        planned: Mapping[RunKey, Path],
        keep_surcharges: bool,
    ) -> Working:
        """`old` is this set's working in the last translation, and `planned` has the last paths."""
        course = self.course(trains, old.course if old else None)
        doors = frozenset(c.section for c in situation.closures if c.section in course.entries)
        same_course = old is not None and old.course is course
        names = {train.key for train in trains}
        limits = Limits(
            tuple(train.holds for train in trains),
            tuple(train.slow_percent for train in trains),
            tuple(lock for lock in situation.track_locks if lock.train in names),
            old.timing.limits.surcharges if old and same_course else frozenset(),
            doors,
        )
        timing = old.timing if old and same_course else None
        if timing is None or timing.limits != limits:
            timing = self._timing(course, limits)
        working = Working(trains, timing, last_planned(course, planned))
        surcharges = timing.surcharges_on(working.expected, situation.slow_zones)
        if keep_surcharges:
            surcharges |= limits.surcharges
        if surcharges == limits.surcharges:
            return working
        timing = self._timing(course, replace(limits, surcharges=surcharges))
        return Working(trains, timing, working.before)

    def course(self, trains: tuple[TrainState, ...], old: Course | None = None) -> Course:
        parts = tuple(Part(train.run, train.first, train.last) for train in trains)
        return old if old and old.parts == parts else Course(parts, self.resources)

    def _timing(self, course: Course, limits: Limits) -> Timing:
        return Timing(course, self._layout(course.path, limits.doors), limits)


def last_planned(course: Course, planned: Mapping[RunKey, Path]) -> Path:
    """A course as it was last planned, and as timetabled where it never was."""
    paths = dict.fromkeys(planned.get(span.run.key) for span in course.spans)
    result = timetabled(course)
    for path in paths:
        if path is not None:
            if path.course is course:
                return path
            result = path.moved_to(result)
    return result


def _begins(train: TrainState) -> int:
    return train.run.steps[train.first].planned
