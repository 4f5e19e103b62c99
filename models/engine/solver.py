"""The engine's entry point: a first schedule at once, then one search per core."""

import os
import threading
import time
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from models.engine.budget import Budget
from models.engine.builder import Builder
from models.engine.kernels import analysis, annealing, construction, insertion, merging, scope
from models.engine.kernels.search import BY_COST, BY_HINT
from models.engine.packing import hints_from, pack, unpack
from models.engine.problem import Job, Operation, Problem
from models.engine.schedule import Route, Schedule
from models.engine.team import Team
from models.engine.workspace import new_insertion, new_merger, new_search
from models.jit.kernels import is_compiled
from models.jit.structs import view

MAX_WORKERS = 16


@dataclass(frozen=True)
class Result:
    schedule: Schedule
    lower_bound: int
    """The sum of what each job would cost at least, if it ran alone."""
    work: int
    seconds: float

    @property
    def optimal(self) -> bool:
        return self.schedule.objective <= self.lower_bound


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    work_limit: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    warm_start: Sequence[Route | None] | None = None,
    min_gain: int = 0,
    on_improvement: Callable[[Schedule], None] | None = None,
    cancel: threading.Event | None = None,
    focus: Collection[int] = (),
) -> Result:
    """Search until a limit is reached, the lower bound is met, or `cancel` is set.

    `time_limit` is in seconds, 10 if neither limit is given. `work_limit` is in search nodes, and
    gives the same result for the same seed and `workers`. A limit of 0 asks for the first schedule
    only. `workers` defaults to one per core, but to 1 under a work limit alone.

    The first schedule keeps the routes and orders of `warm_start` where it can. Its routes may be
    partial, and their times only give the order. After that, a change is kept only if it gains at
    least `min_gain`. `on_improvement` gets the first schedule and better ones, in this thread.

    The search goes first to the jobs numbered in `focus`, such as those that a new disturbance has
    touched, with up to half of its time. Then it turns to all jobs.

    Raises `NoScheduleError` without a first schedule, and `InputError` for a malformed problem.
    """
    budget = Budget(time_limit, work_limit, cancel)
    if unknown := [job for job in focus if not 0 <= job < len(problem.jobs)]:
        raise ValueError(f"`focus` names job {unknown[0]}, but there are {len(problem.jobs)} jobs")
    if not problem.jobs:
        if on_improvement:
            on_improvement(Schedule([], 0))
        return Result(Schedule([], 0), 0, 0, 0.0)
    arrays = pack(problem)
    floor = int(view(arrays.job_floor).sum())
    workers = workers or (1 if budget.seconds is None else min(_cores(), MAX_WORKERS))
    seeds = np.random.SeedSequence(seed % (1 << 64)).spawn(workers + 1)
    search = new_search(arrays, seeds.pop())
    builder = Builder(search, len(problem.jobs))
    hints = None if warm_start is None else hints_from(warm_start, problem, arrays)
    builder.build(hints, BY_COST if hints is None else BY_HINT, lambda: budget.allows(search.work))
    schedule = unpack(search.graph.now, len(problem.jobs))
    if on_improvement:
        on_improvement(schedule)
    work = search.work
    if schedule.objective > floor and budget.allows(work):
        with ThreadPoolExecutor(workers, "search") as threads:
            team = Team(search.graph, seeds, min_gain, threads, budget.after(work))
            if warm_start is None:
                team.start_afresh()
            first = np.isin(np.arange(arrays.jobs), list(focus)) if len(focus) else None
            for best in team.improvements(on_improvement is not None, first):
                # A merged schedule may still wait for a job that has since moved away.
                is_tidy = not budget.is_cancelled() and builder.follow(best)
                is_tidy = is_tidy and search.graph.cost <= team.best_cost
                found = unpack(search.graph.now if is_tidy else best, len(problem.jobs))
                if found.objective < schedule.objective:
                    schedule = found
                    if on_improvement:
                        on_improvement(schedule)
        work += team.work
    return Result(schedule, floor, work, time.perf_counter() - budget.began)


def compile_kernels(announce: Callable[[], None] | None = None) -> None:
    """Load the machine code. If it must be compiled first, `announce` is called beforehand."""
    entry_points: tuple[Callable[..., object], ...] = (
        analysis.analyse,
        annealing.anneal,
        construction.place,
        construction.resolve,
        construction.loosen,
        insertion.insert,
        merging.merge,
        scope.confine,
        scope.find_parts,
    )
    if announce and not all(map(is_compiled, entry_points)):
        announce()
    search = new_search(pack(Problem([Job.of([Operation(0, [])])])), np.random.SeedSequence(0))
    construction.place(search, 0)
    construction.loosen(search, 0, True)
    insertion.insert(new_insertion(search), 0, False)
    construction.resolve(search, 0, 1, 0)
    annealing.anneal(search, 0, 0)
    scope.confine(search.graph, search.scope)
    scope.find_parts(search.graph, scope.Parts.sized(1))
    merging.merge(new_merger(search.graph.now, 0), search.graph.now)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
