"""The exact front: Carlier's branching decides deadlines, and bisection finds each point."""

from collections.abc import Callable

import numpy as np

from models.cores.interface import Options
from models.cores.lateness.earliest_due import analyse, earliest_due
from models.cores.lateness.instance import Archive, Ints, ints

FIRST_NODE_LIMIT = 100
UNBOUNDED = 1 << 58


def exact_front(archive: Archive, options: Options) -> bool:
    """Complete an archive that holds at least one order, and say whether it is proven.

    Each round allows more nodes, so that one hard point cannot starve the others.
    """
    nodes = FIRST_NODE_LIMIT
    while not options.expired():
        search = _Search(archive, options, nodes)
        search.sweep()
        if search.complete:
            return True
        nodes *= 8
    return False


class _Search:
    def __init__(self, archive: Archive, options: Options, node_limit: int) -> None:
        instance = archive.instance
        self.archive, self.options, self.node_limit = archive, options, node_limit
        # A closed span is a job that has no slack.
        self.release = ints([*instance.release, *(start for start, _ in instance.closed)])
        self.duration = ints([*instance.duration, *(b - a for a, b in instance.closed)])
        self.reopened = ints(end for _, end in instance.closed)
        self.due = ints(instance.due)
        self.complete = True

    def sweep(self) -> None:
        cap, late = UNBOUNDED, -int(self.due.max())
        while self._meets(UNBOUNDED, cap):
            late = self._least_lateness(late, cap)
            cap = self._least_makespan(late) - 1

    def _least_lateness(self, low: int, cap: int) -> int:
        high = min(late for late, end in self.archive.orders if end <= cap)
        return self._least(low, high, lambda late: (late, cap))

    def _least_makespan(self, allowed: int) -> int:
        high = min(end for late, end in self.archive.orders if late <= allowed)
        return self._least(0, high, lambda cap: (allowed, cap))

    def _least(self, low: int, high: int, limits: Callable[[int], tuple[int, int]]) -> int:
        """The preemptive bound is so often the answer that it is the first trial."""
        low += max(0, self._overshoot(self.release, self._deadlines(*limits(low))))
        trial = low
        while low < high:
            if self._meets(*limits(trial)):
                high = trial
            else:
                low = trial + 1
            trial = (low + high) // 2
        return high

    def _deadlines(self, late: int, cap: int) -> Ints:
        return np.concatenate([np.minimum(self.due + late, cap), self.reopened])

    def _overshoot(self, release: Ints, deadline: Ints) -> int:
        order, ends = earliest_due(release, self.duration, deadline, True)
        return int((ends - deadline[order]).max())

    def _meets(self, late: int, cap: int) -> bool:
        """Whether an order within both limits is known or can be found."""
        if any(a <= late and b <= cap for a, b in self.archive.orders):
            return True
        stack = [(self.release, self._deadlines(late, cap))]
        for _ in range(self.node_limit):
            if not stack or self.options.expired():
                break
            release, deadline = stack.pop()
            if self._overshoot(release, deadline) > 0:
                continue
            analysis = analyse(release, self.duration, deadline)
            if analysis.lateness <= 0:
                self.archive.add(analysis.order[analysis.order < len(self.due)].tolist())
                return True
            if not analysis.optimal:
                stack += self._branch(release, deadline, analysis.kernel, analysis.emerging[-1])
        self.complete &= not stack
        return False

    def _branch(
        self, release: Ints, deadline: Ints, kernel: Ints, delaying: int
    ) -> list[tuple[Ints, Ints]]:
        """The delaying job cannot go inside the kernel, so it goes before or after all of it."""
        work = self.duration[kernel].sum()
        opens, closes = release[kernel].min(), deadline[kernel].max()
        too_long = self.duration > closes - opens - work
        too_long[kernel] = False
        follows = too_long & (release + self.duration + work > closes)
        precedes = too_long & (opens + work + self.duration > deadline)
        release = np.where(follows, np.maximum(release, opens + work), release)
        deadline = np.where(precedes, np.minimum(deadline, closes - work), deadline)
        if follows[delaying] or precedes[delaying]:
            return [(release, deadline)]
        later, sooner = release.copy(), deadline.copy()
        later[delaying], sooner[delaying] = opens + work, closes - work
        return [(release, sooner), (later, deadline)]
