"""Checks the rules of blocking machines. No method may use this module."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from models.cores.data import Task
from models.cores.job_shop.problem import JobShopProblem

Move = tuple[Task, Task]
"""A job's task on a blocking machine, and its next task, which has not started."""


def blocking_faults(problem: JobShopProblem, tasks: Sequence[Task]) -> Iterator[str]:
    fixed = {(work.job, work.operation) for work in problem.started}
    new: defaultdict[str, list[Task]] = defaultdict(list)
    for task in tasks:
        if (task.job, task.operation) not in fixed:
            new[task.machine].append(task)
    moves = list(_moves(problem, tasks, fixed))
    for held, following in moves:
        for task in new[held.machine]:
            if task.job != held.job and held.start <= task.start < following.start:
                yield f"job {task.job} enters {held.machine} while job {held.job} is still there"
    yield from _swaps(moves)


def _moves(
    problem: JobShopProblem, tasks: Sequence[Task], fixed: set[tuple[str, str]]
) -> Iterator[Move]:
    """A job has evidently left a machine on which another was reported to start after it."""
    ordered = sorted(tasks, key=lambda task: (task.job, int(task.operation)))
    for held, following in pairwise(ordered):
        if held.job != following.job or (following.job, following.operation) in fixed:
            continue
        displaced = (held.job, held.operation) in fixed and any(
            work.machine == held.machine and work.job != held.job and work.start >= held.start
            for work in problem.started
        )
        if problem.blocks(held.machine) and not displaced:
            yield held, following


def _swaps(moves: Sequence[Move]) -> Iterator[str]:
    """Jobs that move at one moment must be able to go one at a time."""
    at: defaultdict[float, dict[str, list[str]]] = defaultdict(dict)
    for held, following in moves:
        if held.machine != following.machine:
            at[following.start][held.machine] = [following.machine]
    for moment, onward in at.items():
        try:
            TopologicalSorter(onward).prepare()
        except CycleError as error:
            yield f"jobs swap places at {moment:g} on {', '.join(error.args[1][1:])}"
