"""Finds the train or restriction behind each wait."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from infrastructure.plan import Wait
from infrastructure.translation.rules.rule import Cause
from infrastructure.translation.rules.standstill import Standstills
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.course import Span
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.working import OUTSIDE, Working
from infrastructure.translation.words import duration, train_name


class WaitFinder:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.translation = solution, solution.translation
        self.paths: Mapping[Working, Path] = solution.paths
        self._stays: dict[str, dict[int, list[tuple[list[int], Working, int]]]] = {}

    def waits(self, working: Working, span: Span) -> Iterator[Wait]:
        """Those of one train that have yet to end, and that begin within the horizon."""
        path, course, timing = (
            self.solution.paths[working],
            working.course,
            working.timing,
        )
        first = max(working.step, span.start)
        last = span.end if span is course.spans[-1] else span.end - 1
        if working.step == OUTSIDE and span.start == 0:
            yield from self._before_entering(working, span)
        elif working.step <= span.start and span.start:
            yield from self._for_its_set(working, span)
        ready = np.maximum(path.enters[:-1] + timing.stay_times(path.tracks), course.earliest[1:])
        late = np.flatnonzero(path.enters[1:] > np.maximum(ready, self.translation.traffic.now))
        for step in late.tolist():
            if first <= step <= last and path.times[step] < self.translation.traffic.until:
                yield from self._explain(working, span, step, int(ready[step]))

    def _before_entering(self, working: Working, span: Span) -> Iterator[Wait]:
        """Taking the first track late is a wait only if it delays the departure."""
        timing, enters = working.timing, self.solution.paths[working].times[0]
        if (
            enters > self.translation.traffic.now
            and enters + timing.min_time[0] > timing.earliest[1]
        ):
            yield from self._explain(working, span, OUTSIDE, int(working.course.earliest[0]))

    def _for_its_set(self, working: Working, span: Span) -> Iterator[Wait]:
        course, step = working.course, span.start
        ready = self.solution.paths[working].times[step] + int(course.min_time[step])
        if step < span.end and ready > (due := int(course.earliest[step + 1])):
            name = course.name_at(step)
            cause = Cause("turnaround", f"its set, which arrives as {course.label_at(step)}", name)
            yield self._wait(working, span, step, due, ready, cause)

    def _explain(self, working: Working, span: Span, step: int, ready: int) -> Iterator[Wait]:
        leaves = self.solution.paths[working].times[step + 1]
        hold = working.timing.holds.get(step + 1)
        if hold and hold.time > ready:
            if hold.time > self.translation.traffic.now:
                text = "its reported delay" if hold.kind == "delay" else f"its {hold.kind}"
                cause = Cause("delay", text, event=hold.event)
                yield self._wait(working, span, step, ready, hold.time, cause)
            ready = hold.time
        if leaves > ready and (found := next(self._causes_from(working, step + 1), None)):
            yield self._wait(working, span, step, ready, leaves, found)

    def _causes_from(self, working: Working, step: int) -> Iterator[Cause]:
        """A wait that was moved back to a station has its cause further on."""
        course, times = working.course, self.solution.paths[working].times
        yield from self._causes(working, step, times[step])
        if (
            0 < step < course.length
            and times[step] > self.translation.job_of[working].soonest[step]
        ):
            for ahead in range(step + 1, course.length):
                yield from self._causes(working, ahead, times[ahead])
                if course.stops[ahead]:
                    break

    def _wait(
        self, working: Working, span: Span, step: int, start: int, end: int, cause: Cause
    ) -> Wait:
        course, here = working.course, max(step, 0)
        seconds = end - start if end < self.translation.traffic.far else None
        where = "outside" if step == OUTSIDE else "at" if course.blocks[step] is None else "on"
        verb = "is held" if seconds is None else f"waits {duration(seconds)}"
        text = f"{train_name(span.run)} {verb} {where} {course.place(here)} for {cause.text}"
        section = course.sections[here].id
        return Wait(section, start, seconds, cause.kind, text, cause.train, cause.event)

    def _causes(self, working: Working, step: int, time: int) -> Iterator[Cause]:
        """Whatever lets a set enter a step only at that time."""
        # Only a deadlock keeps a train from leaving the area.
        rules = (
            self.translation.rules
            if step < working.course.length
            else [self.translation.rule(Standstills)]
        )
        return (cause for rule in rules for cause in rule.causes(self, working, step, time))

    def entering(self, resource: int, time: int) -> Iterator[tuple[Working, int]]:
        return self._passing(resource, time, 0)

    def leaving(self, resource: int, time: int) -> Iterator[tuple[Working, int]]:
        return self._passing(resource, time, 1)

    def _passing(self, resource: int, time: int, ahead: int) -> Iterator[tuple[Working, int]]:
        """The stays on a resource at whose start, or `ahead` steps later, it is that time."""
        section = self.translation.traffic.resources.section_of(resource)
        if section not in self._stays:
            stays = self._stays[section] = defaultdict(list)
            for working in self.translation.traffic.through(section):
                course, path = working.course, self.paths[working]
                times, tracks = path.times, path.track_numbers
                for entry in course.entries[section]:
                    for step in course.visits[entry]:
                        stays[course.resource[step] + tracks[step]].append((times, working, step))
        for times, working, step in self._stays[section].get(resource, ()):
            if times[step + ahead] == time:
                yield working, step
