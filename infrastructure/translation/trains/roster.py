"""Makes the workings of a situation, and keeps all that has not changed since the last one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

from infrastructure.traffic import RunKey, Situation, TrainState
from infrastructure.translation.trains.course import Course, Part
from infrastructure.translation.trains.operations import Closable, Needs, Operations
from infrastructure.translation.trains.path import Path, timetabled
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.timing import Limits, Timing
from infrastructure.translation.trains.working import Working

LAYOUTS_KEPT = 2048


class Roster:
    def __init__(self, resources: Resources, rules: Sequence[type[Needs]]) -> None:
        self.resources = resources
        self._layout = lru_cache(LAYOUTS_KEPT)(
            partial(Operations, resources=resources, rules=rules)
        )

    def working(
        self,
        trains: tuple[TrainState, ...],
        situation: Situation,
        old: Working | None,
        planned: Mapping[RunKey, Path],
        keeps_time_losses: bool,
        drops_stop_losses: bool = False,
    ) -> Working:
        """`old` is this set's working in the last translation, and `planned` has the last paths."""
        course = self.course(trains, old.course if old else None)
        closable: Closable = frozenset(
            [
                c.section
                for c in situation.closures
                if c.section in course.entries and not c.shuts_all_by(situation.now)
            ]
            + [
                (c.section, c.switch)
                for c in situation.closed_switches
                if c.section in course.entries
            ]
        )
        same_course = old is not None and old.course is course
        names = {train.key for train in trains}
        limits = Limits(
            tuple(train.holds for train in trains),
            tuple(train.slow_percent for train in trains),
            tuple(lock for lock in situation.track_locks if lock.train in names),
            old.timing.limits.time_losses if old and same_course else frozenset(),
            closable,
        )
        timing = old.timing if old and same_course else None
        if timing is None or timing.limits != limits:
            timing = self._timing(course, limits)
        working = Working(trains, timing, last_planned(course, planned))
        time_losses = timing.time_losses_on(working.past, situation.slow_zones)
        if keeps_time_losses:
            time_losses |= limits.time_losses
        if drops_stop_losses:
            time_losses -= working.stop_losses_ahead(time_losses)
        if time_losses == limits.time_losses:
            return working
        timing = self._timing(course, replace(limits, time_losses=time_losses))
        return Working(trains, timing, working.before)

    def course(self, trains: tuple[TrainState, ...], old: Course | None = None) -> Course:
        parts = tuple(Part(train.run, train.first, train.last) for train in trains)
        return old if old and old.parts == parts else Course(parts, self.resources)

    def _timing(self, course: Course, limits: Limits) -> Timing:
        return Timing(course, self._layout(course.crossings, limits.closable), limits)


def last_planned(course: Course, planned: Mapping[RunKey, Path]) -> Path:
    """A course as it was last planned, and as timetabled where it never was."""
    if (first := planned.get(course.spans[0].run.key)) and first.course is course:
        return first
    paths = dict.fromkeys(planned.get(span.run.key) for span in course.spans)
    result = timetabled(course)
    for path in paths:
        if path is not None:
            if path.course is course:
                return path
            result = path.moved_to(result)
    return result
