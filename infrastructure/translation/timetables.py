"""Each train's part of the plan, from its set's path; and the way back."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from infrastructure.area import Line
from infrastructure.plan import Held, Movement, Plan, TrainPlan
from infrastructure.traffic import Itinerary, Run, RunKey, Situation, Step, TrainState
from infrastructure.translation.reasons.held import HeldTrains
from infrastructure.translation.reasons.waits import WaitFinder
from infrastructure.translation.rules.turnaround import handover
from infrastructure.translation.solution import Solution
from infrastructure.translation.speeds.adviser import SpeedAdviser
from infrastructure.translation.trains.course import Course, Span
from infrastructure.translation.trains.path import Path, timetabled
from infrastructure.translation.trains.roster import Roster
from infrastructure.translation.trains.working import Working


class Entry(NamedTuple):
    """A set's trains, and what they were made from."""

    source: tuple[object, ...]
    trains: list[TrainPlan]


class Timetables:
    """The horizon cuts all trains at one moment, so that each holds its last track alone."""

    def __init__(self, solution: Solution, earlier: "Timetables | None") -> None:
        self.solution, self.until = solution, solution.translation.traffic.until
        self.entries: dict[RunKey, Entry] = {}
        finder, far = WaitFinder(solution), solution.translation.traffic.far
        for working, path in solution.paths.items():
            if working.trains[0].left is not None:
                continue
            cut = self.until if path.times[-1] >= self.until else None
            held_since = solution.translation.traffic.now if path.times[-1] >= far else None
            is_crowded = working.on_track and working.resource in solution.translation.crowded
            source = path, working.trains, working.timing, cut, held_since, is_crowded
            entry = earlier.entries.get(working.key) if earlier else None
            if entry is None or entry.source != source:
                trains = list(self._trains(working, finder, is_crowded))
                old = entry.trains if entry else []
                entry = Entry(source, [old[old.index(t)] if t in old else t for t in trains])
            self.entries[working.key] = entry
        self.adviser: SpeedAdviser = SpeedAdviser(solution, earlier.adviser if earlier else None)
        self.all = [
            train
            for working in solution.paths
            if (entry := self.entries.get(working.key))
            for train in self.adviser.advised(working, entry.trains)
        ]
        self.listed = tuple(train for train in self.all if train.movements)
        """Without those that take their first track beyond the horizon."""
        self._held = HeldTrains(self.all, solution.translation)
        rules = solution.translation.rules
        self.alarms = (*(a for rule in rules for a in rule.findings(finder)), *self._held.alarms())
        """Those that depend on the schedule."""

    def held(self) -> Iterator[Held]:
        return self._held.listed()

    def _trains(
        self, working: Working, finder: WaitFinder, is_crowded: bool
    ) -> Iterator[TrainPlan]:
        path = self.solution.paths[working]
        for train, span in zip(working.trains, path.course.spans, strict=True):
            yield TrainPlan(
                train=train.key.train,
                date=train.key.date,
                delay=self.solution.delay(working, span),
                movements=self._movements(path, span, working.step if is_crowded else None),
                next_train=train.forms.train if train.forms else None,
                weight=train.run.train.weight,
                reported=train.reported,
                estimated=train.estimated,
                stale=train.stale,
                public_name=train.run.train.public_name,
                waits=tuple(finder.waits(working, span)),
            )

    def _movements(self, path: Path, span: Span, crowded: int | None) -> tuple[Movement, ...]:
        course = path.course
        times = path.times[span.start : span.end + 2]
        if span is not course.spans[0]:
            times[0] = handover(path, span, span.start == crowded)
        if span is not course.spans[-1]:
            times[-1] = handover(
                path, course.spans[course.spans.index(span) + 1], span.end == crowded
            )
        shown = bisect_left(times, self.until)
        leaves: list[int | None] = [*times[1:shown], None]
        tracks = path.track_numbers[span.start : span.start + shown]
        movements = [
            Movement(section, names[track], enter, leave, *planned)
            for (section, names, planned), track, enter, leave in zip(
                _blank_movements(course, span), tracks, times, leaves, strict=False
            )
        ]
        for step, switches in path.switches.items():
            if 0 < (index := step - span.start) < len(movements):
                movements[index] = replace(movements[index], switches=switches)
        return tuple(movements)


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


def paths_in(plan: Plan, situation: Situation, roster: Roster) -> dict[RunKey, Path]:
    """The decisions of a published plan, as far as they fit the trains of a situation."""
    paths = {}
    for published in plan.trains:
        train = situation.trains.get(RunKey(published.train, published.date))
        if train and (itinerary := itinerary_of(published, train.run, plan)):
            paths[train.key] = _path_of(itinerary, train, roster)
    return paths


def itinerary_of(published: TrainPlan, run: Run, plan: Plan) -> Itinerary | None:
    """As far as the movements are steps of the run, which a changed area may have altered."""
    moves, sections = published.movements, run.area.network.section
    starts = run.steps_at.get((moves[0].section, None), ()) if moves else ()
    if not starts:
        return None
    first = min(
        starts, key=lambda step: abs(run.steps[step].planned - (moves[0].planned_arrival or 0))
    )
    times, tracks = [moves[0].enter], []
    for move, step in zip(moves, run.steps[first:], strict=False):
        if move.section != step.section or move.track not in sections[step.section].tracks:
            break
        times.append(move.leave or max(plan.horizon or plan.now, move.enter))
        tracks.append(move.track)
    return Itinerary(run, first, times, tracks)


def _path_of(itinerary: Itinerary, train: TrainState, roster: Roster) -> Path:
    base = timetabled(roster.course((train,)))
    course, tracks, enters = base.course, base.tracks.copy(), base.enters.copy()
    for step in range(course.length + 1):
        time, track = itinerary.at(train.run, train.first + step)
        enters[step] = time or enters[step]
        if track and step < course.length:
            tracks[step : course.visits[step].stop] = course.sections[step].tracks.index(track)
    return Path(course, tracks, np.maximum.accumulate(enters))
