"""The operations that have not started, as arrays. They are numbered in a topological order."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.cores.data import ShopProblem, ShopResult, Task, jobs_of
from models.cores.floor import Floor
from models.cores.steps import Step

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


class Arrays(NamedTuple):
    """The predecessors of `op` are `before[first_before[op]:first_before[op + 1]]`, and so on."""

    duration: Floats
    """By operation and machine; infinite where the machine cannot do it."""
    ready: Floats
    """By operation and machine: the earliest start that the release and the past allow."""
    job: Ints
    first_before: Ints
    before: Ints
    transfer: Floats
    """Beside `before`. Times the two machines' `coefficient`, it delays the successor."""
    coefficient: Floats
    first_also: Ints
    also: Ints
    first_closed: Ints
    closed: Floats
    """By machine, the (start, end) of each span to avoid."""
    past_end: Floats
    """By job, when its started work ends."""
    deadline: Floats
    makespan: bool
    """Minimise the latest end. Otherwise, the sum of the jobs' ends."""


class Choice(NamedTuple):
    """A schedule without its times: each operation starts as early as this order lets it."""

    order: Ints
    machine: Ints


class Network:
    def __init__(
        self,
        problem: ShopProblem,
        machines: Sequence[str],
        steps: Mapping[str, Sequence[Step]],
        *,
        makespan: bool,
        deadlines: Mapping[str, float] | None = None,
        transfers: Mapping[tuple[str, str, str], float] | None = None,
        coefficients: Floats | None = None,
    ) -> None:
        """`transfers` are by job, predecessor and successor."""
        self.machines = machines
        self.floor = Floor(problem)
        self._jobs = jobs_of(problem)
        self._number = {machine: k for k, machine in enumerate(machines)}
        self.operations = [
            (job.id, step)
            for job in self._jobs
            for step in steps[job.id]
            if (job.id, step.id) not in self.floor.fixed
        ]
        index = {(job, step.id): op for op, (job, step) in enumerate(self.operations)}
        self._transfers = transfers or {}
        self.before = [
            [
                (index[job, before], self._transfers.get((job, before, step.id), 0))
                for before in step.after
                if (job, before) in index
            ]
            for job, step in self.operations
        ]
        """By operation: its predecessors, each with its transfer."""
        self.after: list[list[tuple[int, float]]] = [[] for _ in self.operations]
        for op, arcs in enumerate(self.before):
            for before, transfer in arcs:
                self.after[before].append((op, transfer))
        self.also = [[self._number[name] for name in step.also] for _, step in self.operations]
        self.able = [
            {self._number[name]: step.durations[name] for name in self._in_order(step)}
            for _, step in self.operations
        ]
        """By operation: its duration on each machine that can do it."""
        self.closed = [self.floor.closed.get(machine, []) for machine in machines]
        if coefficients is None:
            coefficients = np.zeros((len(machines), len(machines)))
        self.arrays = self._arrays(makespan, deadlines or {}, coefficients)

    def __len__(self) -> int:
        return len(self.operations)

    def tasks(self, machine: Ints, start: Floats) -> list[Task]:
        planned = zip(self.operations, self.able, machine.tolist(), start.tolist(), strict=True)
        return [
            *self.floor.fixed.values(),
            *(
                Task(
                    job=job,
                    operation=step.id,
                    machine=self.machines[k],
                    also=step.also,
                    start=at,
                    end=at + able[k],
                )
                for (job, step), able, k, at in planned
            ),
        ]

    def resumed(self, previous: ShopResult) -> Choice:
        """The orders and machines of an earlier schedule, with new operations last."""
        known = {(task.job, task.operation): task for task in previous.tasks}
        machine = self.fastest()
        priority = [math.inf] * len(self)
        for op, (job, step) in enumerate(self.operations):
            if task := known.get((job, step.id)):
                priority[op] = max([task.start, *(priority[p] for p, _ in self.before[op])])
                if task.machine in step.durations:
                    machine[op] = self._number[task.machine]
        return Choice(np.argsort(priority, kind="stable"), machine)

    def fastest(self) -> Ints:
        return _ints([min(able, key=able.__getitem__) for able in self.able])

    def _in_order(self, step: Step) -> list[str]:
        return sorted(step.durations, key=self._number.__getitem__)

    def _arrays(self, makespan: bool, deadlines: Mapping[str, float], rates: Floats) -> Arrays:
        job_number = {job.id: j for j, job in enumerate(self._jobs)}
        duration = np.full((len(self), len(self.machines)), np.inf)
        ready = np.empty_like(duration)
        for op, (job, step) in enumerate(self.operations):
            duration[op, list(self.able[op])] = list(self.able[op].values())
            ready[op] = self.floor.ready(self._jobs[job_number[job]])
            for before in step.after:
                if past := self.floor.fixed.get((job, before)):
                    transfer = self._transfers.get((job, before, step.id), 0)
                    arrival = past.end + transfer * rates[self._number[past.machine]]
                    ready[op] = np.maximum(ready[op], arrival)
        past_end = np.zeros(len(self._jobs))
        for past in self.floor.fixed.values():
            past_end[job_number[past.job]] = max(past_end[job_number[past.job]], past.end)
        return Arrays(
            duration=duration,
            ready=ready,
            job=_ints([job_number[job] for job, _ in self.operations]),
            first_before=_offsets(self.before),
            before=_ints([before for arcs in self.before for before, _ in arcs]),
            transfer=np.array([t for arcs in self.before for _, t in arcs], dtype=np.float64),
            coefficient=rates,
            first_also=_offsets(self.also),
            also=_ints([k for held in self.also for k in held]),
            first_closed=_offsets(self.closed),
            closed=np.array([s for own in self.closed for s in own], np.float64).reshape(-1, 2),
            past_end=past_end,
            deadline=np.array([deadlines.get(job.id, np.inf) for job in self._jobs], np.float64),
            makespan=makespan,
        )


def empty_network() -> Network:
    """It has the types of any other, which is enough to compile a kernel."""
    return Network(_NoJobs(), [], {}, makespan=True)


class _NoJobs(ShopProblem):
    jobs: tuple[()] = ()


def _ints(values: Sequence[int]) -> Ints:
    return np.array(values, dtype=np.int64)


def _offsets(groups: Sequence[Sequence[object]]) -> Ints:
    return _ints([0, *accumulate(map(len, groups))])
