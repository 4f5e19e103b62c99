"""A problem's remaining work as arrays, and the way back to a result."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.cores.data import Task
from models.cores.floor import Floor
from models.cores.just_in_time.problem import FlowJob, JustInTimeProblem, JustInTimeResult
from models.cores.just_in_time.timing import Floats, Ints, Shop, time_orders
from models.cores.names import listed

Order = list[int]


class Answer(NamedTuple):
    order: Order
    """Of the jobs that have not begun."""
    held: Order | None = None
    """The jobs that wait for their due dates. None leaves that to the timing adjustment."""
    optimal: bool = False
    least_late: bool = False
    """It is proven that the method's aim allows no less total lateness."""


class Instance:
    def __init__(self, problem: JustInTimeProblem) -> None:
        self.problem, self.floor = problem, Floor(problem)
        machines = problem.machines
        past = {job.id: self._past(job) for job in problem.jobs}
        self.jobs = [job for job in problem.jobs if len(past[job.id]) < len(machines)]
        duration = np.array([job.durations for job in self.jobs], float).reshape(-1, len(machines))
        ready = np.array([self.floor.ready(job) for job in self.jobs], float)
        for index, job in enumerate(self.jobs):
            duration[index, : len(past[job.id])] = 0
            ready[index] = max([ready[index], *(task.end for task in past[job.id])])
        spans = [self.floor.closed.get(machine, []) for machine in machines]
        closed = np.zeros((len(machines), max(map(len, spans)), 2))
        for row, own in zip(closed, spans, strict=True):
            row[: len(own)] = np.reshape(own, (-1, 2))
        self.shop = Shop(duration, ready, np.array([job.due for job in self.jobs], float), closed)
        begun = {i: past[job.id] for i, job in enumerate(self.jobs) if past[job.id]}
        self.leading = sorted(begun, key=lambda i: (-len(begun[i]), begun[i][-1].start))
        """The jobs under way, the furthest on first. Nothing overtakes them."""
        self.free = [index for index in range(len(self.jobs)) if index not in begun]

    def by_due_date(self) -> Order:
        work = self.shop.duration.sum(axis=1)
        return sorted(self.free, key=lambda job: (self.shop.due[job], work[job]))

    def by_slack(self) -> Order:
        work = self.shop.duration.sum(axis=1)
        return sorted(self.free, key=lambda job: (self.shop.due[job] - work[job], work[job]))

    def counts(self, orders: Ints | Sequence[Order], held: Order | None = None) -> Ints:
        return self._timed(orders, held)[0]

    def ends(self, order: Order, held: Order | None = None) -> Floats:
        return self._timed([order], held)[1]

    def _timed(self, orders: Ints | Sequence[Order], held: Order | None) -> tuple[Ints, Floats]:
        rows = np.ascontiguousarray(orders, np.int64)
        if self.leading:
            rows = np.hstack([np.tile(self.leading, (len(rows), 1)), rows])
        return time_orders(self.shop, rows, np.array(held or [], np.int64), held is None)

    def result(self, answer: Answer) -> JustInTimeResult:
        order = self.leading + answer.order
        ends = self.ends(answer.order, answer.held)
        tasks = list(self.floor.fixed.values())
        for job in order:
            for stage in np.flatnonzero(self.shop.duration[job]):
                end = ends[job, stage]
                task = Task(
                    job=self.jobs[job].id,
                    operation=str(stage + 1),
                    machine=self.problem.machines[stage],
                    start=max(0, end - self.shop.duration[job, stage]),
                    end=end,
                )
                tasks.append(task)
        exits = {task.job: task.end for task in tasks if task.machine == self.problem.machines[-1]}
        lateness = {job.id: exits[job.id] - job.due for job in self.problem.jobs}
        count = sum(math.isclose(late, 0, abs_tol=1e-6) for late in lateness.values())
        missed = {job: late for job, late in lateness.items() if late > 1e-6}
        misses = listed(f'job "{job}" by {late:g}' for job, late in missed.items())
        return JustInTimeResult(
            objective=count,
            optimal=answer.optimal,
            bound=count if answer.optimal else None,
            tasks=tasks,
            order=[self.jobs[job].id for job in order],
            lateness=lateness,
            total_lateness=sum(missed.values()),
            least_late=answer.least_late,
            notes=[f"Past the due date: {misses}."] if missed else [],
        )

    def _past(self, job: FlowJob) -> list[Task]:
        keys = [(job.id, str(stage + 1)) for stage in range(len(job.durations))]
        return [self.floor.fixed[key] for key in keys if key in self.floor.fixed]
