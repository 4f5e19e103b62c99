"""The earliest-due-date rule (ED, after Jackson and Schrage), and what its schedules reveal."""

import heapq
from typing import NamedTuple

import numpy as np

from models.cores.lateness.instance import Ints
from models.jit.kernels import entry_point


@entry_point
def earliest_due(release: Ints, duration: Ints, due: Ints, preempt: bool) -> tuple[Ints, Ints]:
    """The jobs in order of completion, and their ends in that order. Ties go to the longest.

    With preemption the maximum lateness is the least possible, and so a bound.
    """
    count = len(release)
    arrivals = np.argsort(release)
    order, ends = np.empty(count, np.int64), np.empty(count, np.int64)
    waiting = [(due[job], -duration[job], job) for job in arrivals[:0]]
    now = arrived = done = 0
    while done < count:
        if len(waiting) == 0:
            now = max(now, release[arrivals[arrived]])
        while arrived < count and release[arrivals[arrived]] <= now:
            job = arrivals[arrived]
            heapq.heappush(waiting, (due[job], -duration[job], job))
            arrived += 1
        urgency, negated_work, job = heapq.heappop(waiting)
        end = now - negated_work
        if preempt and arrived < count and release[arrivals[arrived]] < end:
            now = release[arrivals[arrived]]
            heapq.heappush(waiting, (urgency, now - end, job))
        else:
            order[done], ends[done], now = job, end, end
            done += 1
    return order, ends


class Analysis(NamedTuple):
    """An ED schedule, seen from its latest job."""

    order: Ints
    lateness: int
    kernel: Ints
    """The longest run that ends in the overflow job and holds no less urgent job."""
    emerging: Ints
    """The less urgent jobs before the kernel in its block. The last is the delaying job."""

    @property
    def optimal(self) -> bool:
        """Nothing delays the kernel, so no schedule has less lateness (Observation 1)."""
        return len(self.emerging) == 0


def analyse(release: Ints, duration: Ints, due: Ints) -> Analysis:
    order, ends = earliest_due(release, duration, due, False)
    lateness = ends - due[order]
    worst = int(lateness.max())
    # A block opens where all that follows is released no sooner: a gap, perhaps of no length.
    opens = np.minimum.accumulate(release[order][::-1])[::-1] >= ends - duration[order]
    blocks = np.cumsum(opens)
    critical = np.flatnonzero(lateness == worst)
    overflow = critical[blocks[critical] == blocks[critical[0]]][-1]
    first = int(np.searchsorted(blocks, blocks[overflow]))
    emerging = first + np.flatnonzero(due[order[first:overflow]] > due[order[overflow]])
    kernel = order[emerging[-1] + 1 if len(emerging) else first : overflow + 1]
    return Analysis(order, worst, kernel, order[emerging])


def activated(release: Ints, due: Ints, analysis: Analysis, job: int) -> Ints:
    """The releases under which ED gives the complementary schedule, with `job` after the kernel.

    The less urgent jobs that followed the kernel are held too, or one would take its place.
    """
    overflow = analysis.kernel[-1]
    after = analysis.order[np.flatnonzero(analysis.order == overflow)[0] + 1 :]
    held = np.append(after[due[after] > due[overflow]], job)
    raised = release.copy()
    raised[held] = np.maximum(release[held], release[analysis.kernel].min())
    return raised
