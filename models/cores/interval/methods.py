"""The methods of the interval core: Algorithms 2 and 3, and the orders to compare them to."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from models.cores.data import Task
from models.cores.floor import Floor
from models.cores.interface import Options
from models.cores.interval.box import (
    Floats,
    Ints,
    independent_parts,
    inverse_widths,
    optimality_box,
)
from models.cores.interval.descent import descend
from models.cores.interval.problem import IntervalProblem, IntervalResult, Segment, UncertainJob
from models.cores.interval.tree import ENDS, Group, Tree
from models.cores.names import listed

WORK_IN_ALL = 600_000
LEAST_WORK = 60_000
FEW_JOBS = 40
"""With more jobs than these the tree is less likely to finish, and gets less of the work."""
MOST_WORK = 3_000_000
"""Even the paper's algorithms stop here, as the tree is kept in memory."""
MOST_CROWDING = 16
MOST_JOBS_PROVED = 1000
"""With more, a part that the quick search could not prove has too many others to share with."""
MOST_SEGMENTS_IN_A_FRACTION = 30


class _OutOfWorkError(Exception):
    pass


class _Budget:
    def __init__(self, options: Options, work: int) -> None:
        self.options, self.left = options, work

    def spend(self) -> None:
        self.left -= 1
        if self.left < 0 or (self.left % 256 == 0 and self.options.expired()):
            self.left = 0
            raise _OutOfWorkError


class _Waiting:
    def __init__(self, problem: IntervalProblem) -> None:
        self.problem, self.floor = problem, Floor(problem)
        self.jobs = [job for job in problem.jobs if job.id not in self.floor.begun]
        self.low = np.array([job.shortest for job in self.jobs], float)
        self.high = np.array([job.longest for job in self.jobs], float)
        self.expected = self.at_fraction(problem.expected_fraction)

    def at_fraction(self, fraction: float) -> Floats:
        return np.asarray(np.minimum(self.low + fraction * (self.high - self.low), self.high))


def _greatest_perimeter(problem: IntervalProblem, options: Options) -> IntervalResult:
    """A quick search first, so that one hard part cannot leave the others without any."""
    best = _most_stable(problem, options, by_position=False, patient=False)
    if best.optimal or options.expired() or len(problem.jobs) > MOST_JOBS_PROVED:
        return best
    patient = _most_stable(problem, options, by_position=False, patient=True)
    return max(patient, best, key=lambda result: (result.optimal, result.objective))


def _most_stable(
    problem: IntervalProblem, options: Options, by_position: bool, patient: bool
) -> IntervalResult:
    """The greatest perimeter, or with segments weighted `by_position` the least F."""
    waiting = _Waiting(problem)
    work = max(LEAST_WORK, WORK_IN_ALL * FEW_JOBS // max(FEW_JOBS, len(waiting.jobs)))
    budget, order, proven = _Budget(options, MOST_WORK if patient else work), list[int](), True
    for part in independent_parts(waiting.low, waiting.high):
        if len(part) == 1:
            order += part.tolist()
            continue
        low, high, expected = waiting.low[part], waiting.high[part], waiting.expected[part]
        weight = partial(_weight, len(waiting.jobs) - len(order) if by_position else None)
        try:
            budget.spend()
            tree = Tree(low, high, weight, budget.spend)
            if tree.crowding() > MOST_CROWDING and not patient:
                raise _OutOfWorkError
            own = _spelled_out(tree, tree.search(), expected, movable=not by_position)
        except _OutOfWorkError:
            own, proven = np.argsort(expected, kind="stable"), False
            weights = np.array([weight(position) for position in range(len(part))], float)
            descend(np.column_stack([low, high, inverse_widths(low, high)]), weights, own)
        order += part[own].tolist()
    return _result(waiting, order, proven and not by_position, proven and by_position)


def _weight(jobs_left: int | None, position: int) -> float:
    return 1 if jobs_left is None else max(1, jobs_left - position)


def _spelled_out(tree: Tree, groups: Sequence[Group], expected: Floats, movable: bool) -> Ints:
    """The box ignores a group's interior, yet that drives the real cost: sort it by expectation."""
    interiors = [
        [job for job in [*fixed.tolist(), *group.non_fixed] if job not in group.ends]
        for fixed, group in zip(tree.fixed, groups, strict=True)
    ]
    roomy = [block for block, group in enumerate(groups) if len(group.ends) == ENDS]
    for block in roomy if movable else ():
        for job in groups[block].non_fixed.difference(groups[block].ends):
            own = [b for b in roomy if tree.blocks.first[job] <= b <= tree.blocks.last[job]]
            nearest = np.abs(tree.blocks.cores[own].mean(axis=1) - expected[job]).argmin()
            interiors[block].remove(job)
            interiors[own[nearest]].append(job)
    order: list[int] = []
    for group, interior in zip(groups, interiors, strict=True):
        order += [*group.ends[:2], *sorted(interior, key=expected.__getitem__), *group.ends[2:]]
    return np.array(order)


def _by_point(problem: IntervalProblem, options: Options, midpoint: bool) -> IntervalResult:
    waiting = _Waiting(problem)
    points = waiting.at_fraction(0.5) if midpoint else waiting.expected
    return _result(waiting, np.argsort(points, kind="stable").tolist(), False, False)


def _result(waiting: _Waiting, order: list[int], optimal: bool, least: bool) -> IntervalResult:
    jobs = [waiting.jobs[index] for index in order]
    low, high = waiting.low[order], waiting.high[order]
    left, right = optimality_box(low, high)
    shares = (right - left) * inverse_widths(low, high)
    owners = np.flatnonzero(right > left)
    perimeter = None
    if len(owners) <= MOST_SEGMENTS_IN_A_FRACTION:
        perimeter = str(sum(_span(left[i], right[i]) / _span(low[i], high[i]) for i in owners))
    tasks = list(waiting.floor.fixed.values())
    tasks += [
        Task(job=job, machine=waiting.problem.machine, start=start, end=end)
        for job, start, end in _timetable(waiting, jobs)
    ]
    total = math.fsum(task.end for task in tasks)
    return IntervalResult(
        objective=shares.sum(),
        optimal=optimal,
        bound=shares.sum() if optimal else None,
        order=[job.id for job in jobs],
        segments=[Segment(job=jobs[i].id, shortest=left[i], longest=right[i]) for i in owners],
        perimeter=perimeter,
        error_function=(1 - shares) @ np.arange(len(jobs), 0, -1),
        least_error_function=least,
        expected_total_completion=total,
        notes=_when_expected_serves_better(waiting, total),
        tasks=tasks,
    )


def _when_expected_serves_better(waiting: _Waiting, total: float) -> list[str]:
    jobs = [waiting.jobs[index] for index in np.argsort(waiting.expected, kind="stable")]
    past = (work.end for work in waiting.problem.started)
    saving = total - math.fsum([*past, *(end for _, _, end in _timetable(waiting, jobs))])
    if saving <= 1e-9 * total:
        return []
    return [
        f'The method "expected" serves better if jobs should end soon on average: it ends them '
        f"{saving / len(jobs):.3g} sooner each, and {saving:.6g} in all. "
        f"Its order is: {listed(job.id for job in jobs)}."
    ]


def _span(left: float, right: float) -> Fraction:
    """By the decimals that the user wrote, not by their binary neighbours."""
    return Fraction(str(right)) - Fraction(str(left))


def _timetable(
    waiting: _Waiting, jobs: Sequence[UncertainJob]
) -> Iterator[tuple[str, float, float]]:
    """With expected durations. The machine never waits for a job while another is there."""
    problem, floor = waiting.problem, waiting.floor
    coming = sorted(((floor.ready(job), rank) for rank, job in enumerate(jobs)), reverse=True)
    there: list[int] = []
    free = max([floor.now, *(work.end for work in problem.started)])
    while coming or there:
        if not there:
            free = max(free, coming[-1][0])
        while coming and coming[-1][0] <= free:
            heapq.heappush(there, coming.pop()[1])
        job = jobs[heapq.heappop(there)]
        duration = problem.expected(job)
        start = floor.earliest(problem.machine, free, duration)
        free = start + duration
        yield job.id, start, free


METHODS: dict[str, Callable[[IntervalProblem, Options], IntervalResult]] = {
    "perimeter": _greatest_perimeter,
    "algorithm-2": partial(_most_stable, by_position=False, patient=True),
    "algorithm-3": partial(_most_stable, by_position=True, patient=True),
    "expected": partial(_by_point, midpoint=False),
    "midpoint": partial(_by_point, midpoint=True),
}
