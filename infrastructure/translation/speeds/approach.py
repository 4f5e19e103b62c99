"""A train's run along a line, up to the place where a conflict would stop it."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from infrastructure.area import Line
from infrastructure.area.running import MULTIPLE_UNIT
from infrastructure.plan import TrainPlan
from infrastructure.running.gliding import Motion
from infrastructure.translation.trains.course import Span
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.working import Working

POINTS_PER_BLOCK = 40


@dataclass(frozen=True, eq=False)
class Approach:
    """Steps are those of the course, and metres count from where the train enters the line."""

    working: Working
    path: Path
    span: Span
    line: Line
    blocks: range
    """The steps on the line, as far as it gets."""
    stop: int
    """The step at whose end it would stop: the last of `blocks`, or the station after it."""

    @property
    def clear(self) -> int:
        return self.path.times[self.stop + 1]

    @property
    def ends_at_station(self) -> bool:
        return self.stop == self.blocks.stop

    @property
    def allowance(self) -> int:
        """The seconds that the plan allows for the stop. It may pass that much after `clear`."""
        return self.span.run.stop_loss(self.stop - self.span.shift) if self.ends_at_station else 0

    @property
    def braking(self) -> float:
        return stock.braking if (stock := self.span.run.stock) else MULTIPLE_UNIT

    @property
    def entry(self) -> tuple[object, int]:
        """It tells this passage of the line from others, whatever the course."""
        return self.span.run, self.blocks.start - self.span.shift

    def mark(self, step: int) -> float:
        """Where it enters a step."""
        metres = 1000 * self.path.course.network.line_km[self.line.id]
        return (step - self.blocks.start) * metres / self.line.blocks

    @cached_property
    def fastest(self) -> Motion:
        """From time 0, taking each block's least time, shared within it as the train would."""
        count, run, first = len(self.blocks), self.span.run, self.entry[1]
        metres = np.linspace(0, self.mark(self.blocks.stop), count * POINTS_PER_BLOCK + 1)
        tracks = self.path.track_numbers
        least = np.maximum([self.working.timing.stay_time(s, tracks[s]) for s in self.blocks], 1)
        if over := run.line_run(first):
            shares = np.diff(over.drive.fastest.time_at(over.marks[0] + metres))
        else:
            shares = np.full(len(metres) - 1, least.sum() / (len(metres) - 1))
            if first == 1 or not run.calls[run.steps[first - 1].call].passes:
                shares = np.maximum(shares, np.diff(np.sqrt(2 * metres / MULTIPLE_UNIT)))
        by_block = shares.reshape(count, POINTS_PER_BLOCK)
        seconds = by_block * (least / by_block.sum(axis=1))[:, None]
        return Motion(metres, np.append(0, np.cumsum(seconds)))


def next_approach(working: Working, path: Path, train: TrainPlan) -> Approach | None:
    """To its first wait for a conflict where it has no booked stop, on a line of known length."""
    course = path.course
    span = next(s for s in course.spans if s.run.key == (train.train, train.date))
    for wait in train.waits:
        if wait.seconds is None or wait.kind not in ("train", "closure", "lock"):
            continue
        stop = bisect_left(path.times, wait.start + wait.seconds) - 1
        if not span.start < stop < span.end:
            continue
        on_line = course.blocks[stop] is not None
        if on_line or span.run.calls[span.run.steps[stop - span.shift].call].passes:
            last = stop if on_line else stop - 1
            line = course.network.line[course.sections[last].id]
            if stop > working.known - on_line and course.network.has_length(line):
                blocks = range(course.visits[last].start, last + 1)
                return Approach(working, path, span, line, blocks, stop)
    return None
