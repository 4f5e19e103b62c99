"""Where a set is, and when, along the whole of its course."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from infrastructure.traffic import Itinerary, RunKey
from infrastructure.translation.trains.course import Course, Span
from models.engine.problem import Ints

TOLERATED_DELAY = 180
"""The 3 of TFD+3, in seconds."""


@dataclass(frozen=True, eq=False)
class Path:
    """The arrays have an item per step, and one more for the exit."""

    course: Course
    tracks: Ints
    enters: Ints
    switches: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    """For each step ahead that several routes lead into: those of the route that it takes."""

    def same_as(self, other: "Path") -> bool:
        return (
            self.course is other.course
            and self.enters.tobytes() == other.enters.tobytes()
            and self.tracks.tobytes() == other.tracks.tobytes()
            and self.switches == other.switches
        )

    @cached_property
    def times(self) -> list[int]:
        """`enters` as a list, which is far quicker to read one at a time."""
        times: list[int] = self.enters.tolist()
        return times

    @cached_property
    def track_numbers(self) -> list[int]:
        numbers: list[int] = self.tracks.tolist()
        return numbers

    @cached_property
    def resources(self) -> Ints:
        return self.course.resource_array + self.tracks[:-1]

    @cached_property
    def passages(self) -> Ints:
        """A column per section: the step, whether it is a line, the track's number, the entry."""
        steps, on_line, numbers = self.course.passages
        return np.array((steps, on_line, numbers + self.tracks[steps], self.enters[steps]))

    @cached_property
    def booked_lines(self) -> Ints:
        """Those of the course's on which it keeps to its tracks, with one more row: its own entry.

        Where it may take either of two tracks, the timetable gives no order, so its own counts.
        """
        steps, following, spans, numbers, has_choice = self.course.booked_lines
        tracks, times = self.tracks[steps], self.enters[steps]
        booked = np.where(has_choice, times, self.course.planned[steps])
        keeps = (has_choice == 1) | (tracks == self.course.usual_track[steps])
        return np.array((steps, following, spans, numbers + tracks, booked, times))[:, keeps]

    @cached_property
    def itineraries(self) -> dict[RunKey, Itinerary]:
        sections = self.course.sections
        names = [s.tracks[track] for s, track in zip(sections, self.track_numbers, strict=False)]
        return {
            run.key: Itinerary(
                run, start - shift, self.times[start : end + 2], names[start : end + 1]
            )
            for run, start, end, shift, _ in self.course.spans
        }

    def on_time_after(self, time: int) -> "Path":
        """The same, except that from a time on it is nowhere ahead of the timetable."""
        late = np.maximum(self.enters, self.course.planned)
        return Path(self.course, self.tracks, np.where(self.enters < time, self.enters, late))

    def track_name(self, step: int) -> str:
        return self.course.sections[step].tracks[self.track_numbers[step]]

    def delay(self, span: Span) -> int:
        return max(0, self.times[span.end] - span.due)

    @cached_property
    def detours(self) -> list[list[int]]:
        """Each row of entries that are off the booked tracks."""
        course = self.course
        runs: list[list[int]] = []
        for step in np.flatnonzero(self.tracks != course.usual_track).tolist():
            usual = course.usual[step] if step < course.length else ()
            if usual and step == course.visits[step].start and self.tracks[step] not in usual:
                follows = runs and step <= course.visits[runs[-1][-1]].stop + (
                    course.blocks[step] is not None and course.blocks[runs[-1][-1]] is not None
                )
                if follows and course.span_at(step) is course.span_at(runs[-1][0]):
                    runs[-1].append(step)
                else:
                    runs.append([step])
        return runs

    @cached_property
    def is_late(self) -> bool:
        """Whether one of its trains ends later than is tolerated."""
        return any(self.delay(span) > TOLERATED_DELAY for span in self.course.spans)

    def moved_to(self, base: "Path") -> "Path":
        """`base`, with this path's tracks and times for the steps that both courses have."""
        tracks, enters = base.tracks.copy(), base.enters.copy()
        for new in base.course.spans:
            for old in self.course.spans:
                if old.run is not new.run:
                    continue
                first = max(old.start - old.shift, new.start - new.shift)
                after = min(old.end - old.shift, new.end - new.shift) + 1
                if first < after:
                    source = slice(first + old.shift, after + old.shift)
                    target = slice(first + new.shift, after + new.shift)
                    arrival = enters[new.start]
                    tracks[target], enters[target] = self.tracks[source], self.enters[source]
                    if new is not base.course.spans[0]:
                        # The set got there as the train before, whenever this one took over.
                        enters[new.start] = arrival
        return Path(base.course, tracks, np.maximum.accumulate(enters))


def timetabled(course: Course) -> Path:
    return Path(course, course.usual_track, course.planned)


def weighted_excess(span: Span, delay: int) -> float:
    """A train's term of TFD+3."""
    return span.run.train.weight * max(0, delay - TOLERATED_DELAY)
