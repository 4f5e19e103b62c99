"""Each train's part of the plan, from its set's path; and the way back."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from infrastructure.area import Line
from infrastructure.plan import Held, Movement, Plan, TrainPlan
from infrastructure.traffic import Run, RunKey, Situation, Step, TrainState
from infrastructure.translation.reasons.waits import WaitFinder
from infrastructure.translation.solution import Solution
from infrastructure.translation.traffic.positions import Position
from infrastructure.translation.trains.course import Course, Span
from infrastructure.translation.trains.path import Path, timetabled
from infrastructure.translation.trains.roster import Roster


class Entry(NamedTuple):
    """A set's trains, and what they were made from."""

    source: tuple[object, ...]
    trains: list[TrainPlan]


class Timetables:
    """The horizon cuts all trains at one moment, so that each holds its last track alone."""

    def __init__(self, solution: Solution, earlier: "Timetables | None") -> None:
        self.solution, self.until = solution, solution.translation.until
        self.entries: dict[RunKey, Entry] = {}
        finder, far = WaitFinder(solution), solution.translation.far
        for position, path in solution.paths.items():
            working = position.working
            if working.trains[0].left is not None:
                continue
            cut = self.until if path.times[-1] >= self.until else None
            held_since = solution.translation.now if path.times[-1] >= far else None
            source = path, working.trains, working.timing, cut, held_since
            entry = earlier.entries.get(working.key) if earlier else None
            if entry is None or entry.source != source:
                trains = list(self._trains(position, finder))
                old = entry.trains if entry else []
                entry = Entry(source, [old[old.index(t)] if t in old else t for t in trains])
            self.entries[working.key] = entry
        self.all = [train for entry in self.entries.values() for train in entry.trains]
        self.listed = tuple(train for train in self.all if train.movements)
        """Without those that take their first track beyond the horizon."""

    def held(self) -> Iterator[Held]:
        situation = self.solution.translation.situation
        ends = {closure.event: closure.end for closure in situation.closures}
        for train in self.all:
            for wait in train.waits:
                closed = wait.kind == "closure" and (wait.event or "") in ends
                if wait.seconds is None or closed:
                    until = ends.get(wait.event or "")
                    yield Held(train.train, train.date, wait.section, wait.text, wait.event, until)
                    break

    def _trains(self, position: Position, finder: WaitFinder) -> Iterator[TrainPlan]:
        path = self.solution.paths[position]
        for train, span in zip(position.working.trains, path.course.spans, strict=True):
            yield TrainPlan(
                train=train.key.train,
                date=train.key.date,
                delay=self.solution.delay(position, span),
                movements=self._movements(path, span),
                next_train=train.forms.train if train.forms else None,
                weight=train.run.train.weight,
                reported=train.reported,
                estimated=train.estimated,
                stale=train.stale,
                waits=tuple(finder.waits(position, span)),
            )

    def _movements(self, path: Path, span: Span) -> tuple[Movement, ...]:
        course = path.course
        times = path.times[span.start : span.end + 2]
        if span is not course.spans[0]:
            times[0] = _handover(path, span)
        if span is not course.spans[-1]:
            times[-1] = _handover(path, course.spans[course.spans.index(span) + 1])
        shown = bisect_left(times, self.until)
        leaves: list[int | None] = [*times[1:shown], None]
        tracks = path.track_numbers[span.start : span.start + shown]
        return tuple(
            Movement(section, names[track], enter, leave, *planned)
            for (section, names, planned), track, enter, leave in zip(
                _blank_movements(course, span), tracks, times, leaves, strict=False
            )
        )


_Planned = tuple[int | None, int | None, int | None, str | None, bool]
_Blank = tuple[str, tuple[str, ...], _Planned]
# By course, which lasts only while it is planned. The calendar keeps a run for days.
_blanks: WeakKeyDictionary[Course, dict[Span, list[_Blank]]] = WeakKeyDictionary()


def _blank_movements(course: Course, span: Span) -> list[_Blank]:
    """Per step: the section, its tracks, and the fields that do not depend on the plan."""
    known = _blanks.setdefault(course, {})
    if span not in known:
        steps = span.run.steps[span.start - span.shift : span.end - span.shift + 1]
        known[span] = [_blank(span.run, step) for step in steps]
    return known[span]


def _blank(run: Run, step: Step) -> _Blank:
    section, call = run.area.network.section[step.section], run.calls[step.call]
    if isinstance(section, Line):
        block = step.block if section.blocks > 1 else None
        return section.id, section.tracks, (block, None, None, None, False)
    planned = None, step.planned, run.departure(step.call), call.track, call.stop
    return section.id, section.tracks, planned


def _handover(path: Path, span: Span) -> int:
    """When a set that turns round becomes this train."""
    step = span.run.steps[span.start - span.shift]
    takes_track = span.run.departure(step.call) - step.min_time
    return min(max(path.times[span.start], takes_track), path.times[span.start + 1])


def paths_in(plan: Plan, situation: Situation, roster: Roster) -> dict[RunKey, Path]:
    """The decisions of a published plan, as far as they fit the trains of a situation."""
    paths = {}
    for published in plan.trains:
        key = RunKey(published.train, published.date)
        if (train := situation.trains.get(key)) and published.movements:
            paths[key] = _path_of(published, train, roster, plan.horizon or plan.now)
    return paths


def _path_of(published: TrainPlan, train: TrainState, roster: Roster, horizon: int) -> Path:
    base = timetabled(roster.course((train,)))
    course, tracks, enters = base.course, base.tracks.copy(), base.enters.copy()
    step = -1
    for movement in published.movements:
        section = course.network.section.get(movement.section)
        block = movement.block or (1 if isinstance(section, Line) else None)
        steps = (s - train.first for s in train.run.steps_at.get((movement.section, block), ()))
        found = next((s for s in steps if step < s < course.length), None)
        if found is not None and section and movement.track in section.tracks:
            step = found
            tracks[step : course.visits[step].stop] = section.tracks.index(movement.track)
            enters[step] = movement.enter
            enters[step + 1] = movement.leave or max(horizon, enters[step + 1])
    return Path(course, tracks, np.maximum.accumulate(enters))
