"""A set's work as the reports leave it, before the other trains are considered."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from infrastructure.traffic import RunKey, TrainState
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.timing import Timing

OUTSIDE = -1
"""The step of a set that has yet to take its first track."""


class Working:
    """The trains that one set runs in turn; mostly just one."""

    def __init__(self, trains: Sequence[TrainState], timing: Timing, before: Path) -> None:
        self.trains, self.timing, self.course = trains, timing, timing.course
        self.key: RunKey = trains[0].key
        self.before = before
        """As it was last planned, or else as timetabled."""
        self.seen = len(trains[0].past) - 1 if trains[0].left is None else self.course.length
        """The last step that it is known to have entered."""
        self.next_report = self._next_report()
        self.sure_tracks: set[int] = set()
        """The steps whose track was reported."""
        self.expected = self._expected()
        """As reported up to `seen`, and then as last planned, but no faster than it can run."""

    def presumed_step(self, now: int) -> int:
        """It has kept to the plan, as far as it can have done so without a report."""
        reached = bisect_left(self.expected.times, now) - 1
        return max(self.seen, min(reached, self.next_report - 1))

    def _next_report(self) -> int:
        for train, span in zip(self.trains, self.course.spans, strict=True):
            if train.next_report <= train.last:
                after_turn = span.start + 1 if span is not self.course.spans[0] else 0
                return max(train.next_report + span.shift, after_turn, self.seen + 1)
        return self.course.length + 1

    def _expected(self) -> Path:
        course, past = self.course, self.trains[0].past[: self.course.length]
        tracks = self.before.tracks.copy()
        bounds = np.maximum(self.before.enters, self.timing.earliest)
        bounds[: len(past)] = [stay.enter for stay in past]
        for step, stay in enumerate(past):
            if stay.track is not None and step not in self.sure_tracks:
                visit = course.visits[step]
                tracks[visit.start : visit.stop] = course.sections[step].tracks.index(stay.track)
                self.sure_tracks.update(visit)
        for entry in self.timing.locked.keys() - self.sure_tracks:
            tracks[entry : course.visits[entry].stop] = self.timing.options[entry][0]
        if (left := self.trains[0].left) is not None:
            bounds[len(past) :] = left
        return Path(course, tracks, self.timing.run_freely(bounds, max(self.seen, 0)))
