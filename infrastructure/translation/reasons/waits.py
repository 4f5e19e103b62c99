"""Finds the train or restriction behind each wait."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from infrastructure.area import Line
from infrastructure.plan import Wait
from infrastructure.plan.model import WaitKind
from infrastructure.plan.times import clock
from infrastructure.translation.reasons.words import duration, place_name
from infrastructure.translation.solution import Solution
from infrastructure.translation.traffic.positions import Position
from infrastructure.translation.trains.course import Span
from infrastructure.translation.trains.working import OUTSIDE
from models.engine.problem import Ints

_TIME_BITS = 36


class Cause(NamedTuple):
    kind: WaitKind
    text: str
    train: str | None = None
    event: str | None = None


class _Moves:
    """Finds the stays that enter, or that leave, a resource at a time."""

    def __init__(self, resources: Ints, times: Ints) -> None:
        keys = (resources << _TIME_BITS) + times
        self._order = np.argsort(keys)
        self._keys = keys[self._order].data

    def at(self, resource: int, time: int) -> list[int]:
        key = (resource << _TIME_BITS) + time
        first = bisect_left(self._keys, key)
        return sorted(self._order[first : bisect_right(self._keys, key, first)].tolist())


class WaitFinder:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.translation = solution, solution.translation
        self.network = solution.translation.situation.area.network

    def waits(self, position: Position, span: Span) -> Iterator[Wait]:
        """Those of one train that have yet to end, and that begin within the horizon."""
        path, course, timing = (
            self.solution.paths[position],
            position.course,
            position.working.timing,
        )
        first = max(position.step, span.start)
        last = span.end if span is course.spans[-1] else span.end - 1
        if position.step == OUTSIDE and span.start == 0:
            yield from self._before_entering(position, span)
        elif position.step <= span.start and span.start:
            yield from self._for_its_set(position, span)
        ready = np.maximum(path.enters[:-1] + timing.stay_times(path.tracks), course.earliest[1:])
        late = np.flatnonzero(path.enters[1:] > np.maximum(ready, self.translation.now))
        for step in late.tolist():
            if first <= step <= last and path.times[step] < self.translation.until:
                yield from self._explain(position, span, step, int(ready[step]))

    def _before_entering(self, position: Position, span: Span) -> Iterator[Wait]:
        """Taking the first track late is a wait only if it delays the departure."""
        timing, enters = position.working.timing, self.solution.paths[position].times[0]
        if enters > self.translation.now and enters + timing.min_time[0] > timing.earliest[1]:
            yield from self._explain(position, span, OUTSIDE, int(position.course.earliest[0]))

    def _for_its_set(self, position: Position, span: Span) -> Iterator[Wait]:
        course, step = position.course, span.start
        ready = self.solution.paths[position].times[step] + int(course.min_time[step])
        if step < span.end and ready > (due := int(course.earliest[step + 1])):
            name = course.name_at(step)
            cause = Cause("turnaround", f"its set, which arrives as {name}", name)
            yield self._wait(position, span, step, due, ready, cause)

    def _explain(self, position: Position, span: Span, step: int, ready: int) -> Iterator[Wait]:
        leaves = self.solution.paths[position].times[step + 1]
        hold = position.working.timing.holds.get(step + 1)
        if hold and hold.time > ready:
            if hold.time > self.translation.now:
                text = "its reported delay" if hold.kind == "delay" else f"its {hold.kind}"
                cause = Cause("delay", text, event=hold.event)
                yield self._wait(position, span, step, ready, hold.time, cause)
            ready = hold.time
        if leaves > ready and (found := next(self._causes(position, step + 1, leaves), None)):
            yield self._wait(position, span, step, ready, leaves, found)

    def _wait(
        self, position: Position, span: Span, step: int, start: int, end: int, cause: Cause
    ) -> Wait:
        course, here = position.course, max(step, 0)
        seconds = end - start if end < self.translation.far else None
        where = "outside" if step == OUTSIDE else "at" if course.blocks[step] is None else "on"
        verb = "is held" if seconds is None else f"waits {duration(seconds)}"
        text = f"{span.run.key.train} {verb} {where} {course.place(here)} for {cause.text}"
        section = course.sections[here].id
        return Wait(section, start, seconds, cause.kind, text, cause.train, cause.event)

    def _causes(self, position: Position, step: int, time: int) -> Iterator[Cause]:
        """Whatever lets a set enter a step only at that time."""
        translation = self.translation
        if position in translation.deadlocked:
            names = [
                p.course.name_at(p.step + 1) for p in translation.deadlocked if p is not position
            ]
            yield Cause("train", f"the deadlock with {', '.join(names)}", next(iter(names), None))
        if translation.waiting_places.get(position) == step - 1:
            obstacle = translation.barriers[position].obstacle
            kind: WaitKind = "train" if obstacle.train else "closure"
            yield Cause(kind, obstacle.text, obstacle.train, obstacle.event)
        yield from self._links(position, step, time)
        if step < position.course.length:
            yield from self._closures(position, step, time)
            yield from self._trains(position, step, time)

    def _links(self, position: Position, step: int, time: int) -> Iterator[Cause]:
        for link in self.translation.links:
            if link.second is position and link.second_step == step:
                name = link.first.course.name_at(link.first_step)
                first = self.solution.paths[link.first].times[link.first_step]
                # A locked order is the reason even where the track clears later than that.
                if link.kind == "lock" and first >= self.translation.job_of[position].soonest[step]:
                    yield Cause("lock", f"{name}, which is locked to go first", name, link.event)
                elif link.kind == "connection" and first + link.gap == time:
                    yield Cause("connection", f"the connection from {name}", name)

    def _closures(self, position: Position, step: int, time: int) -> Iterator[Cause]:
        section, far = position.course.sections[step].id, self.translation.far
        for closed in self.translation.situation.closures:
            if closed.section == section and min(closed.end or far, far) == time:
                text = f"the closure of {place_name(self.network, section, closed.track)}"
                if closed.end is not None:
                    text += f" until {clock(closed.end, self.network.timezone)}"
                yield Cause("closure", text, event=closed.event)
        for blocked in self.translation.situation.blocked:
            if blocked.section == section and time == far:
                place = place_name(self.network, section, blocked.track)
                yield Cause(
                    "closure", f"the unexplained occupation of {place}", event=blocked.event
                )

    def _trains(self, position: Position, step: int, time: int) -> Iterator[Cause]:
        course, resources = position.course, self.solution.paths[position].resources
        section, before = course.sections[step], course.sections[step - 1] if step else None
        enters, leaves = self._stays
        for name in self._users(position, resources[step], leaves, time - section.clear_time):
            yield Cause("train", f"{name} to clear {course.place(step)}", name)
        if isinstance(section, Line) and section.headway:
            for name in self._users(position, resources[step], enters, time - section.headway):
                yield Cause("train", f"the headway behind {name}", name)
        if isinstance(before, Line) and before.headway:
            for name in self._users(position, resources[step - 1], leaves, time - before.headway):
                yield Cause("train", f"the headway behind {name}", name)

    def _users(self, asker: Position, resource: int, moves: _Moves, time: int) -> Iterator[str]:
        for stay in moves.at(int(resource), time):
            index = bisect_right(self._first_stays, stay) - 1
            position = self.translation.positions[index]
            if position is not asker:
                yield position.course.name_at(stay - self._first_stays[index] + 1)

    @cached_property
    def _stays(self) -> tuple[_Moves, _Moves]:
        """The entry and the exit of every step of every path."""
        paths = self.solution.paths.values()
        resources = np.concatenate([path.resources for path in paths])
        return (
            _Moves(resources, np.concatenate([path.enters[:-1] for path in paths])),
            _Moves(resources, np.concatenate([path.enters[1:] for path in paths])),
        )

    @cached_property
    def _first_stays(self) -> list[int]:
        return [0, *accumulate(path.course.length for path in self.solution.paths.values())]
