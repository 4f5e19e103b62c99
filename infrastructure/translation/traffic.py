"""All the sets of a situation, as the rules see them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from infrastructure.traffic import RunKey, Situation
from infrastructure.translation.trains.course import Course
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.terms import Start, soonest
from infrastructure.translation.trains.timing import Timing
from infrastructure.translation.trains.working import Working

# What has no end is planned as if it ended this long after the horizon. The schedule then shows
# that every train can finish once it does, and the plan stops well short of that.
FAR = 12 * 3600


class Reach(NamedTuple):
    """How far a set can get, were it alone."""

    timing: Timing
    start: Start
    until: int
    times: list[int]
    """How soon it can enter each step."""
    cut: int
    """The step at which the horizon ends its job."""
    furthest: int
    """The last step that routes lead it to."""
    early_departure: int | None
    """Its first one that is timetabled beyond the horizon, if it could make that within it."""

    @classmethod
    def of(cls, working: Working, now: int, until: int, old: "Reach | None") -> "Reach":
        timing, start = working.timing, working.start(now)
        if old and old.timing is timing and old.until == until and old.start == start:
            return old
        times = soonest(timing, start)
        beyond = start.step + 1 + int(np.searchsorted(times[start.step + 1 :], until))
        cut, furthest = working.course.safe_cut(beyond), timing.furthest(start.step, start.track)
        step = working.course.first_departure_after(until)
        early = step if step is not None and step > start.step and times[step] < until else None
        return cls(timing, start, until, times.tolist(), cut, furthest, early)


@dataclass(frozen=True, eq=False)
class Traffic:
    situation: Situation
    until: int
    """The end of the horizon."""
    resources: Resources
    workings: list[Working]
    reach: Mapping[Working, Reach]
    """Of each set that has something left to do."""
    courses_through: Mapping[str, tuple[Course, ...]]
    """Per section, in no order."""

    def through(self, *sections: str) -> list[Working]:
        """The sets that take one of these sections, in the order of `workings`."""
        numbers, courses = self.numbers, self.courses_through
        found = {numbers[course] for section in sections for course in courses.get(section, ())}
        return [self.workings[number] for number in sorted(found)]

    @cached_property
    def numbers(self) -> dict[Course, int]:
        return {working.course: number for number, working in enumerate(self.workings)}

    @property
    def now(self) -> int:
        return self.situation.now

    @property
    def far(self) -> int:
        return self.until + FAR

    @cached_property
    def by_train(self) -> dict[RunKey, Working]:
        return {train.key: working for working in self.workings for train in working.trains}

    @cached_property
    def deadlocked(self) -> list[Working]:
        return [self.by_train[key] for key in self.situation.deadlocked]

    @cached_property
    def taken(self) -> dict[int, list[Working]]:
        """Per track or block, the sets that are on it."""
        found: dict[int, list[Working]] = {}
        for working in self.workings:
            if working.on_track:
                found.setdefault(working.resource, []).append(working)
        return found


def courses_through(
    workings: Iterable[Working], old: Traffic | None
) -> dict[str, tuple[Course, ...]]:
    """It takes time only for the sets that have come or gone since `old`."""
    courses, before = {working.course for working in workings}, old.numbers.keys() if old else set()
    found = dict(old.courses_through) if old else {}
    for section in {section for course in before - courses for section in course.entries}:
        found[section] = tuple(course for course in found[section] if course in courses)
    for course in courses - before:
        for section in course.entries:
            found[section] = (*found.get(section, ()), course)
    return found
