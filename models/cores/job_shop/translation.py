"""A job shop as the engine's problem, and back.

Each machine is two resources. Its *place* is held from an operation's start until the job leaves.
Its *work* is held only during the operation, and is what a downtime closes: a job may stand on a
machine that is down.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.cores.data import Task
from models.cores.floor import Floor
from models.cores.job_shop.problem import JobShopProblem, Route
from models.engine import problem as engine
from models.engine import schedule as solved


class Visit(NamedTuple):
    """One machine that can do one of a job's operations."""

    operation: str
    machine: str
    duration: int
    work: int
    """The engine's operation that does it."""
    wait: int | None
    """The engine's operation in which the job then waits, if that is another."""


class Translation:
    def __init__(self, shop: JobShopProblem) -> None:
        self._shop, self._floor = shop, Floor(shop)
        self._place = {machine: 2 * k for k, machine in enumerate(shop.all_machines())}
        self.jobs = [
            j for j in shop.jobs if (j.id, str(len(j.operations))) not in self._floor.fixed
        ]
        """Those with work left to start."""
        built = [self._operations(job) for job in self.jobs]
        self._operations_of = [operations for operations, _ in built]
        self._visits = [visits for _, visits in built]
        self._closures = [
            engine.Closure(self._place[machine] + 1, int(start), int(end))
            for machine, spans in self._floor.closed.items()
            for start, end in spans
        ]

    def tardiness_problem(self, due: Sequence[tuple[int, int]]) -> engine.Problem:
        """With a due time and a weight for each of `jobs`."""
        jobs = [
            engine.Job.of([*ops[:-1], ops[-1]._replace(costs=[engine.Cost(time, weight)])])
            for ops, (time, weight) in zip(self._operations_of, due, strict=True)
        ]
        return engine.Problem(jobs, closures=self._closures)

    def tasks(self, schedule: solved.Schedule) -> list[Task]:
        tasks = list(self._floor.fixed.values())
        for job, visits, route in zip(self.jobs, self._visits, schedule.routes, strict=False):
            starts = dict(zip(route.operations.tolist(), route.starts.tolist(), strict=True))
            tasks += [
                Task(
                    job=job.id,
                    operation=v.operation,
                    machine=v.machine,
                    start=at,
                    end=at + v.duration,
                )
                for v in visits
                if (at := starts.get(v.work)) is not None
            ]
        return tasks

    def warm_start(self, tasks: Sequence[Task]) -> list[solved.Route | None]:
        """As much of an earlier schedule as still applies."""
        known = {(task.job, task.operation, task.machine): task for task in tasks}
        routes: list[solved.Route | None] = []
        for job, visits, ops in zip(self.jobs, self._visits, self._operations_of, strict=True):
            starts, end = {0: 0}, 0
            for visit in visits:
                if task := known.get((job.id, visit.operation, visit.machine)):
                    starts[visit.work], end = int(task.start), int(task.end)
                    if visit.wait is not None:
                        starts[visit.wait] = end
            starts[len(ops) - 1] = end
            route = solved.Route(*np.array(list(starts.items()), dtype=np.int64).T.copy())
            routes.append(route if end else None)
        return routes

    def _operations(self, job: Route) -> tuple[list[engine.Operation], list[Visit]]:
        operations, visits = [self._entry(job)], []
        frontier = [0]

        def append(after: Sequence[int], duration: int, resources: Sequence[int]) -> int:
            for op in after:
                successors = [*operations[op].successors, len(operations)]
                operations[op] = operations[op]._replace(successors=successors)
            operations.append(engine.Operation(duration, [], [engine.Use(r) for r in resources]))
            return len(operations) - 1

        for number, able in enumerate(job.operations, 1):
            if (job.id, str(number)) in self._floor.fixed:
                continue
            ends = []
            for machine, duration in able.items():
                place, closes = self._place[machine], machine in self._floor.closed
                work = append(frontier, duration, [place, place + 1] if closes else [place])
                wait = None
                if number < len(job.operations) and (closes or not self._shop.blocks(machine)):
                    wait = append([work], 0, [place] if self._shop.blocks(machine) else [])
                visits.append(Visit(str(number), machine, duration, work, wait))
                ends.append(work if wait is None else wait)
            frontier = ends
        append(frontier, 0, [])
        return operations, visits

    def _entry(self, job: Route) -> engine.Operation:
        now, started = int(self._shop.now), self._shop.started
        own = [work for work in started if work.job == job.id]
        if not own:
            return engine.Operation(0, [], start_lb=int(self._floor.ready(job)))
        last = max(own, key=lambda work: int(work.operation))
        if self._shop.held_by(job.id) is None:
            return engine.Operation(0, [], start_lb=max(now, int(last.end)))
        holds = [engine.Use(self._place[last.machine])]
        return engine.Operation(max(0, int(last.end) - now), [], holds, now, now)
