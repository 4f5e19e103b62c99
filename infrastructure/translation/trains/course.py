"""The steps that one set has to make, and what the timetable says about each."""

from bisect import bisect_left
from functools import cached_property
from typing import NamedTuple

import numpy as np

from infrastructure.area import Line, Station
from infrastructure.traffic import Run, RunKey
from infrastructure.translation.trains.operations import Crossing
from infrastructure.translation.trains.resources import Resources
from models.engine.problem import Ints

# On single track, a job runs this many passing places beyond the horizon. The schedule then shows
# that the trains can get past each other from where the plan leaves them.
PASSING_PLACES_AHEAD = 2


class Part(NamedTuple):
    """The steps `first` to `last` of a run."""

    run: Run
    first: int
    last: int


class Span(NamedTuple):
    """A train's share of a course: the course's steps `start` to `end`, both stations."""

    run: Run
    start: int
    end: int
    shift: int
    """A step's number in the course, less its number in the run."""
    due: int
    """The planned arrival at `end`."""


class Course:
    """One train, or several that a set forms in turn. A turnaround is one step, shared by both."""

    def __init__(self, parts: tuple[Part, ...], resources: Resources) -> None:
        self.parts = parts
        self.network = resources.network
        self.spans: list[Span] = []
        self.sections: list[Station | Line] = []
        self.blocks: list[int | None] = []
        self.visits: list[range] = []
        """Per step, all the steps of that visit to its section."""
        self.forward: list[bool] = []
        self.stops: list[bool] = []
        self.options: list[tuple[int, ...]] = []
        """Per step, the tracks that it may use."""
        self.usual: list[tuple[int, ...]] = []
        """Per step, the tracks that the timetable or the line's custom gives it, if any."""
        self.too_short: dict[int, tuple[int, ...]] = {}
        """Per step but the first, the tracks that it is longer than, where there are any."""
        self._likely_tracks: list[int] = []
        self._times: list[tuple[int, int, int]] = []
        for part in parts:
            self._add(part)
        last = self.spans[-1]
        leaves = last.run.departure(last.run.steps[last.end - last.shift].call)
        planned, earliest, min_time = np.array([*self._times, (leaves, 0, 0)], dtype=np.int64).T
        self.planned: Ints = planned.copy()
        """Per step, and then for the exit, as are `earliest` and `usual_track`."""
        self.earliest: Ints = earliest.copy()
        self.min_time: Ints = min_time[:-1].copy()
        self.usual_track: Ints = np.array([*self._likely_tracks, 0], dtype=np.int64)
        self.resource: list[int] = [
            resources.block(section.id, block)
            for section, block in zip(self.sections, self.blocks, strict=True)
        ]
        """Per step, that of the first track."""
        self.length = len(self.sections)

    @cached_property
    def entries(self) -> dict[str, list[int]]:
        """Per section, the steps that enter it."""
        entries: dict[str, list[int]] = {}
        for step in self.entry_steps:
            entries.setdefault(self.sections[step].id, []).append(step)
        return entries

    @cached_property
    def entry_steps(self) -> list[int]:
        return [step for step, visit in enumerate(self.visits) if step == visit.start]

    @cached_property
    def line_entries(self) -> Ints:
        return np.array([s for s in self.entry_steps if self.blocks[s] is not None], dtype=np.int64)

    @cached_property
    def passages(self) -> Ints:
        """A column per section: the step, whether it is a line, and a number for its first track.

        That number is the same in both directions.
        """
        resource, visits = self.resource, self.visits
        columns = [
            (step, self.blocks[step] is not None, min(resource[step], resource[visits[step][-1]]))
            for step in self.entry_steps
        ]
        return np.array(columns, np.int64).T.copy()

    @cached_property
    def resource_array(self) -> Ints:
        return np.array(self.resource, dtype=np.int64)

    @cached_property
    def clear_times(self) -> Ints:
        return np.array([section.clear_time for section in self.sections], dtype=np.int64)

    @cached_property
    def crossings(self) -> tuple[Crossing, ...]:
        return tuple(
            Crossing(self.sections[step].id, self.forward[step], self.too_short.get(step, ()))
            for step in self.entry_steps
        )

    @cached_property
    def stop_steps(self) -> Ints:
        """The stops that it arrives at."""
        return np.flatnonzero(self.stops[1:]) + 1

    @cached_property
    def costly_passes(self) -> list[tuple[int, int]]:
        """The stations that it is to pass, and the seconds that a stop there would lose."""
        return [
            (step + shift, seconds)
            for run, start, end, shift, _ in self.spans
            for step in run.call_steps
            if start < step + shift < end and (seconds := run.stop_loss(step))
        ]

    @cached_property
    def passes(self) -> list[int]:
        """The stations that it is to run through."""
        ends = {step for span in self.spans for step in (span.start, span.end)}
        is_brief = (np.diff(self.planned) <= self.min_time).tolist()
        return [
            step
            for step in self.entry_steps
            if self.blocks[step] is None
            and is_brief[step]
            and not (self.stops[step] or step in ends)
        ]

    def line_beside(self, step: int, by: int) -> int | None:
        """The same train's next line, or with -1 its last. Both steps are those that enter them."""
        span = self.span_at(step)
        beside = self.visits[step].stop + 1 if by > 0 else step - 2
        return self.visits[beside].start if span.start < beside < span.end else None

    @cached_property
    def booked_lines(self) -> Ints:
        """A column per line: its step, the next line's, its span, its first track's number, and
        whether the train has several usual tracks there.
        """
        steps, _, numbers = self.passages[:, self.passages[1] == 1]
        following = np.append(steps[1:], self.length + 1)[: len(steps)]
        spans = np.searchsorted([span.end for span in self.spans], steps)
        has_choice = [len(self.usual[step]) > 1 for step in steps.tolist()]
        return np.array((steps, following, spans, numbers, has_choice), dtype=np.int64)

    def span_at(self, step: int) -> Span:
        """The train that enters a step."""
        return next((span for span in self.spans if step <= span.end), self.spans[-1])

    def name_at(self, step: int) -> str:
        return self.span_at(step).run.key.train

    def label_at(self, step: int) -> str:
        """The train as a dispatcher calls it. `name_at` is its id."""
        return self.span_at(step).run.train.label

    def place(self, step: int) -> str:
        """The section as a dispatcher calls it."""
        return self.spans[0].run.area.network.label(self.sections[step].id)

    def entries_of(self, train: RunKey, section: str) -> list[int]:
        """The steps by which one of its trains enters a section."""
        span = next(span for span in self.spans if span.run.key == train)
        return [step for step in self.entries.get(section, ()) if span.start <= step <= span.end]

    def first_departure_after(self, time: int) -> int | None:
        """The first step onto a line that is timetabled at that time or later."""
        times, steps = self._departures
        index = bisect_left(times, time)
        return steps[index] if index < len(steps) else None

    @cached_property
    def _departures(self) -> tuple[list[int], list[int]]:
        return self.planned[self.line_entries].tolist(), self.line_entries.tolist()

    def fits(self, step: int) -> bool:
        """Whether some track that it may take at a step is long enough for it."""
        return any(track not in self.too_short.get(step, ()) for track in self.options[step])

    def safe_cut(self, step: int) -> int:
        """The first station from a step on where the job may end without hiding a deadlock."""
        passing_places = 0
        for here in range(step, self.length - 1):
            if self.blocks[here] is None and len(self.options[here]) > 1 and self.fits(here):
                if (
                    len(self.sections[here + 1].tracks) > 1
                    or passing_places == PASSING_PLACES_AHEAD
                ):
                    return here
                passing_places += 1
        return self.length - 1

    def _add(self, part: Part) -> None:
        run, first, last = part
        start = max(len(self.sections) - 1, 0)
        turns = bool(self.spans)
        self.spans.append(
            Span(run, start, start + last - first, start - first, run.steps[last].planned)
        )
        index = first
        if turns:
            self._turn_round(run, first)
            index += 1
        while index <= last:
            index += self._add_visit(run, index)
        leaves = run.departure(run.steps[first].call)
        if first and not turns:
            dwell = run.steps[first].min_time
            self._times[0] = (leaves - dwell, leaves - dwell, dwell)
        if last > first:
            planned, _, min_time = self._times[start + 1]
            self._times[start + 1] = (planned, leaves, min_time)

    def _turn_round(self, run: Run, index: int) -> None:
        planned, earliest, dwell = self._times[-1]
        dwell = max(dwell, run.steps[index].min_time, self._time_to_reset_route(run, index))
        self._times[-1] = (planned, earliest, dwell)
        theirs = {self.sections[-1].tracks.index(track) for track in run.tracks(index)}
        self.options[-1] = tuple(t for t in self.options[-1] if t in theirs) or self.options[-1]
        if self._likely_tracks[-1] not in self.options[-1]:
            self._likely_tracks[-1] = self.options[-1][0]

    def _time_to_reset_route(self, run: Run, index: int) -> int:
        """The route time holds between a set's two trains too, if they can share a switch."""
        station = self.network.station[run.steps[index].section]
        if not station.route_time or len(self.sections) < 2 or index + 1 == len(run.steps):
            return 0
        way_in, way_out = (
            {(r.track, name) for r in station.routes if r.line == line for name in r.uses}
            for line in (self.sections[-2].id, run.steps[index + 1].section)
        )
        return station.route_time if way_in & way_out else 0

    def _add_visit(self, run: Run, index: int) -> int:
        step = run.steps[index]
        call, section = run.calls[step.call], self.network.section[step.section]
        if isinstance(section, Line):
            count, forward, stop = section.blocks, call.station == section.end, False
        else:
            count, forward, stop = 1, False, call.stop
            if self.sections and (length := run.train.length) and section.track_length:
                short = [n for n, t in enumerate(section.tracks) if section.is_too_short(t, length)]
                self.too_short |= {len(self.sections): tuple(short)} if short else {}
        # A timetable that no track fits must not stop the planning of every other train.
        options = run.tracks(index) or section.tracks
        number, usual = section.tracks.index, run.booked_tracks(index)
        steps = run.steps[index : index + count]
        self.visits += [range(len(self.sections), len(self.sections) + count)] * count
        self.sections += [section] * count
        self.blocks += [step.block for step in steps]
        self.forward += [forward] * count
        self.stops += [stop] * count
        self.options += [tuple(map(number, options))] * count
        self.usual += [tuple(number(track) for track in usual if track in options)] * count
        self._likely_tracks += [number(run.likely_track(index))] * count
        self._times += [(step.planned, step.earliest, step.min_time) for step in steps]
        return count
