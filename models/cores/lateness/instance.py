"""The waiting jobs as whole numbers, and the archive of their best orders."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from models.cores.floor import Floor
from models.cores.lateness.problem import LatenessProblem

Ints = NDArray[np.int64]
Order = list[int]


class Instance:
    def __init__(self, problem: LatenessProblem) -> None:
        self.floor = floor = Floor(problem)
        self.machine = problem.machine
        self.jobs = [job for job in problem.jobs if job.id not in floor.begun]
        ready = [floor.ready(job) for job in self.jobs]
        spans = floor.closed.get(problem.machine, [])
        self.release = [math.ceil(moment) for moment in ready]
        self.duration = [job.duration for job in self.jobs]
        self.due = [job.due for job in self.jobs]
        self.closed = _whole_spans(spans)
        self.whole = self.release == ready and self.closed == spans
        """No time was rounded, so what is proven here holds for the problem."""

    def point(self, order: Sequence[int]) -> tuple[int, int]:
        """The maximum lateness and the makespan of an order that is not empty."""
        end, worst = 0, -(1 << 62)
        for job in order:
            start = max(end, self.release[job])
            for shut, reopened in self.closed:
                if start < reopened and shut < start + self.duration[job]:
                    start = reopened
            end = start + self.duration[job]
            worst = max(worst, end - self.due[job])
        return worst, end


class Archive:
    """The orders that no other beats on both lateness and makespan."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.orders: dict[tuple[int, int], Order] = {}

    def add(self, order: Order) -> tuple[int, int]:
        late, end = point = self.instance.point(order)
        if not any(a <= late and b <= end for a, b in self.orders):
            self.orders = {(a, b): o for (a, b), o in self.orders.items() if a < late or b < end}
            self.orders[point] = order
        return point


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def _whole_spans(spans: Sequence[tuple[float, float]]) -> list[tuple[int, int]]:
    whole: list[tuple[int, int]] = []
    for start, end in spans:
        joins = whole and math.floor(start) < whole[-1][1]
        whole.append((whole.pop()[0] if joins else math.floor(start), math.ceil(end)))
    return whole
