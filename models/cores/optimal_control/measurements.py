"""How measured progress, a breakdown and a change of capacity enter the problem."""

import math

from models.cores.data import Started
from models.cores.optimal_control.problem import (
    CapacityChanged,
    ControlProblem,
    Derating,
    Job,
    Machine,
    Operation,
    Resource,
)
from models.errors import InputError

Fields = dict[str, object]


def operation_of(problem: ControlProblem, work: Started) -> Operation:
    job = next(job for job in problem.jobs if job.id == work.job)
    return next(each for each in job.operations if each.id == work.operation)


def running_on(problem: ControlProblem, work: Started, done: float, at: float) -> Fields:
    """The work stays fixed, and ends when the rest of its volume would."""
    operation = operation_of(problem, work)
    steps = math.ceil((operation.volume - done) / problem.speeds(operation)[work.machine])
    new = work.model_copy(update={"end": max(at, work.start) + steps})
    return {
        "jobs": _with_operation(problem, work, done=done),
        "started": [new if each == work else each for each in problem.started],
    }


def paused(problem: ControlProblem, work: Started, done: float, at: float, stays: bool) -> Fields:
    """The rest of the work is planned afresh: on the same machine, if it `stays`."""
    operation = operation_of(problem, work)
    speeds = (
        {work.machine: problem.speeds(operation)[work.machine]} if stays else operation.machines
    )
    tool = {"family": operation.family or operation.id, "idle_since": math.ceil(at)}
    return {
        "jobs": _with_operation(problem, work, done=done, machines=speeds),
        "started": [each for each in problem.started if each != work],
        "machines": [
            m.model_copy(update=tool) if m.id == work.machine else m for m in problem.machines
        ],
    }


def likely_done(problem: ControlProblem, work: Started, at: float) -> float:
    """Judged from the forecast end. Work that is not reported finished has a step left."""
    operation = operation_of(problem, work)
    left = problem.speeds(operation)[work.machine] * max(work.end - at, 1)
    return max(operation.done, operation.volume - left)


def derated(problem: ControlProblem, event: CapacityChanged, at: float) -> Fields:
    if event.until is not None and event.until <= at:
        raise InputError(f'"until" ({event.until}) must be after the event ({at:g})')
    new = Derating(start=math.ceil(at), end=event.until, factor=event.factor)

    def changed(item: Machine | Resource) -> Machine | Resource:
        if item.id != event.name:
            return item
        kept = [old for old in item.deratings if old.end is None or old.end > at]
        if event.until is None:
            kept = []
        return item.model_copy(update={"deratings": [*kept, new]})

    return {
        "machines": [changed(each) for each in problem.machines],
        "resources": [changed(each) for each in problem.resources],
    }


def without_job(problem: ControlProblem, name: str) -> Fields:
    """Its successors wait for it no longer, and what it has drawn stays spent."""
    job = next(job for job in problem.jobs if job.id == name)
    started = {work.operation for work in problem.started if work.job == name}
    drawn = [(op.uses, op.volume if op.id in started else op.done) for op in job.operations]
    resources = [
        each.model_copy(
            update={"spent": each.spent + sum(uses.get(each.id, 0) * done for uses, done in drawn)}
        )
        for each in problem.resources
    ]
    complete = len(started) == len(job.operations)
    jobs = [_unlinked(other, name, complete) for other in problem.jobs if other is not job]
    wanted = problem.attainable
    if wanted and name in wanted.axes:
        axes = tuple("volume" if axis == name else axis for axis in wanted.axes)
        wanted = wanted.model_copy(update={"axes": axes})
    return {"jobs": jobs, "resources": resources, "attainable": wanted}


def _unlinked(job: Job, name: str, complete: bool) -> Job:
    after = [other for other in job.after if other != name]
    satisfied = complete and name in job.after_any
    after_any = [] if satisfied else [other for other in job.after_any if other != name]
    return job.model_copy(update={"after": after, "after_any": after_any})


def _with_operation(problem: ControlProblem, work: Started, **fields: object) -> list[object]:
    def changed(job: Job) -> object:
        operations = [
            dict(each) | fields if each.id == work.operation else each for each in job.operations
        ]
        return dict(job) | {"operations": operations}

    return [changed(job) if job.id == work.job else job for job in problem.jobs]
