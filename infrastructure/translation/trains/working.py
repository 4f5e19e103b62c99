"""A set's work: where tracking has it, and what was last planned from there."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from infrastructure.traffic import RunKey, TrainState
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.terms import Start
from infrastructure.translation.trains.timing import TimeLoss, Timing

OUTSIDE = -1
"""The step of a set that has yet to take its first track."""
SLIP_STEP = 30


class Working:
    """The trains that one set runs in turn; mostly just one."""

    def __init__(self, trains: Sequence[TrainState], timing: Timing, before: Path) -> None:
        self.trains, self.timing, self.course = trains, timing, timing.course
        self.key: RunKey = trains[0].key
        self.before = before
        """As it was last planned, or else as timetabled."""
        self.step = len(trains[0].past) - 1 if trains[0].left is None else self.course.length
        """The one that it is on."""
        self.known = trains[0].known - 1 if trains[0].left is None else self.step
        """The last step that reports vouch for."""
        self.past = self._past()
        """Up to `step` as it has run, and then as last planned, but no faster than it can run."""
        self.on_track = OUTSIDE < self.step < self.course.length
        self._waits: tuple[Path, tuple[int, tuple[tuple[int, int], ...]]] | None = None

    @property
    def track(self) -> int:
        return self.past.track_numbers[self.step]

    @cached_property
    def resource(self) -> int:
        return self.block + self.track

    @cached_property
    def block(self) -> int:
        """The resource of the first track, where it is."""
        return self.course.resource[self.step]

    @property
    def entered(self) -> int:
        """When it entered its section."""
        return self.past.times[self.course.visits[self.step].start]

    @property
    def next_report(self) -> int:
        for train, span in zip(self.trains, self.course.spans, strict=True):
            if train.next_report <= train.last:
                after_turn = span.start + 1 if span is not self.course.spans[0] else 0
                return max(train.next_report + span.shift, after_turn, self.step + 1)
        return self.course.length + 1

    def waits_before_report(self, path: Path) -> tuple[int, tuple[tuple[int, int], ...]]:
        """When a path has it make its next step, and each later wait up to its next report."""
        if self._waits is None or self._waits[0] is not path:
            times, timing, waits = path.times, self.timing, []
            for step in range(self.step + 2, min(self.next_report, self.course.length) + 1):
                done = times[step - 1] + timing.stay_time(step - 1, path.track_numbers[step - 1])
                if times[step] > (ready := max(done, int(timing.earliest[step]))):
                    waits.append((ready, times[step]))
            self._waits = path, (times[self.step + 1], tuple(waits))
        return self._waits[1]

    def stop_losses_ahead(self, losses: frozenset[TimeLoss]) -> set[TimeLoss]:
        """Those of unplanned stops at stations that it has yet to reach."""
        return {loss for loss in losses if loss.event is None and loss.step > self.step + 1}

    def start(self, now: int) -> Start:
        step, track, entered, ready = start = self._soonest_start
        if entered <= now <= ready:
            return start
        return Start(step, track, min(entered, now), self._not_before(ready, now))

    @cached_property
    def _soonest_start(self) -> Start:
        timing = self.timing
        if self.step == OUTSIDE:
            return Start(OUTSIDE, 0, 0, int(timing.earliest[0]))
        entered = self.past.times[self.step]
        done = entered + timing.stay_time(self.step, self.track)
        return Start(self.step, self.track, entered, max(done, int(timing.earliest[self.step + 1])))

    def _not_before(self, ready: int, now: int) -> int:
        """A waiting or overdue train slips in steps. In between, its plan stays as it is."""
        if ready >= now:
            return ready
        next_step = -(now // -SLIP_STEP) * SLIP_STEP
        planned = self.past.times[self.step + 1]
        if planned >= now:
            return min(planned, next_step)
        on_line = self.step != OUTSIDE and self.course.blocks[self.step] is not None
        return next_step if on_line or self.trains[0].stale else now

    def _past(self) -> Path:
        course, stays = self.course, self.trains[0].past[: self.course.length]
        tracks = self.before.tracks.copy()
        bounds = np.maximum(self.before.enters, self.timing.earliest)
        for entry in self.timing.locked:
            tracks[entry : course.visits[entry].stop] = self.timing.options[entry][0]
        if stays:
            bounds[: len(stays)] = [stay.enter for stay in stays]
            taken = [
                s.tracks.index(stay.track) for s, stay in zip(course.sections, stays, strict=False)
            ]
            tracks[: len(stays)] = taken
            tracks[len(stays) : course.visits[len(stays) - 1].stop] = taken[-1]
        if (left := self.trains[0].left) is not None:
            bounds[len(stays) :] = left
        return Path(course, tracks, self.timing.run_freely(bounds, max(self.step, 0)))
