"""How reports from the floor change the started work and the downtimes.

Reports outrank the model. A report also settles what must have come before it, so that the
predecessors of started work are always finished.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from models.cores.data import Downtime, ShopProblem, Started
from models.cores.events import JobFinished, JobStarted
from models.cores.steps import Step, operations_of
from models.errors import InputError

ASSUMED_REPAIR_SECONDS = 3600


def start(
    problem: ShopProblem, steps: Sequence[Step], event: JobStarted, at: float
) -> list[Started]:
    own = _work_of(problem, event.job)
    if event.operation is not None:
        step = _step(steps, event.operation)
    elif waiting := [step for step in steps if step.id not in own]:
        step = waiting[0]
    else:
        raise InputError(f'every operation of job "{event.job}" has already started')
    known = own.get(step.id)
    if event.machine is None and known is None and len(step.durations) > 1:
        raise InputError(f'name the "machine", one of: {", ".join(step.durations)}')
    machine = _machine(step, event.machine, known)
    # A start may be reported after its own finish.
    finished = known is not None and known.finished
    end = max(at, known.end) if known and finished else at + step.durations[machine]
    own[step.id] = _work(event.job, step, machine, at, end, finished)
    _settle_before(own, steps, event.job, step)
    return _with_work(problem, event.job, own)


def finish(
    problem: ShopProblem, steps: Sequence[Step], event: JobFinished, at: float
) -> list[Started]:
    own = _work_of(problem, event.job)
    if event.operation is None:
        inner = {before for step in steps for before in step.after}
        ending = [step for step in steps if step.id not in inner]
    else:
        ending = [_step(steps, event.operation)]
    for step in ending:
        known = own.get(step.id)
        if known and known.finished and event.operation is None:
            continue
        if known and at < known.start:
            raise InputError(f'job "{event.job}" cannot finish before its start at {known.start:g}')
        machine = _machine(step, event.machine, known)
        began = known.start if known else _likely_start(own, step, machine, at)
        own[step.id] = _work(event.job, step, machine, began, at, True)
        _settle_before(own, steps, event.job, step)
    return _with_work(problem, event.job, own)


def reforecast(
    problem: ShopProblem, job: str, old: Sequence[Step], new: Sequence[Step]
) -> list[Started]:
    """A running operation whose duration was changed keeps its start, and gets a new end."""
    own = _work_of(problem, job)
    before = {step.id: step.durations for step in old}
    for step in new:
        work = own.get(step.id)
        if work and not work.finished and step.durations != before.get(step.id):
            end = work.start + step.durations[work.machine]
            own[step.id] = work.model_copy(update={"end": end})
    return _with_work(problem, job, own)


def take_down(problem: ShopProblem, machine: str, at: float, until: float | None) -> list[Downtime]:
    if until is not None and until <= at:
        raise InputError(f'"until" ({until:g}) must be after the event ({at:g})')
    end = _assumed_end(problem) if until is None else until
    down = Downtime(machine=machine, start=at, end=end, assumed=until is None)
    return [*bring_up(problem, machine, at), down]


def bring_up(problem: ShopProblem, machine: str, at: float) -> list[Downtime]:
    """End the present downtime. Those booked for later stay."""
    kept = []
    for down in problem.downtimes:
        if down.machine != machine or not down.start <= at < down.end:
            kept.append(down)
        elif down.start < at:
            kept.append(Downtime(machine=machine, start=down.start, end=at))
    return kept


def caught_up(problem: ShopProblem) -> dict[str, object]:
    """What has not been reported over is still going on."""
    started = [
        work.model_copy(update={"end": problem.now})
        if not work.finished and work.end < problem.now
        else work
        for work in problem.started
    ]
    downtimes = [
        down.model_copy(update={"end": max(down.end, _assumed_end(problem))})
        if down.assumed
        else down
        for down in problem.downtimes
    ]
    return {"started": started, "downtimes": downtimes}


def validated(
    problem: ShopProblem, steps: Mapping[str, Sequence[Step]], place: str
) -> list[Started]:
    """The started work, with its operations spelt as in the `steps` of each job."""
    names = {job: operations_of(job, own) for job, own in steps.items()}
    started, by_job = [], defaultdict(list)
    for index, work in enumerate(problem.started):
        if (operation := names[work.job].find(work.operation)) is None:
            raise InputError(
                f"{place}: started[{index}]: {names[work.job].absence(work.operation)}"
            )
        if operation != work.operation:
            work = work.model_copy(update={"operation": operation})
        started.append(work)
        by_job[work.job].append(work)
    for job, own in by_job.items():
        _check_job(own, steps[job], place)
    return started


def _check_job(started: Sequence[Started], steps: Sequence[Step], place: str) -> None:
    job, own = started[0].job, {work.operation: work for work in started}
    by_id = {step.id: step for step in steps}
    if len(own) < len(started):
        raise InputError(f'{place}: an operation of job "{job}" is listed twice as started')
    for work in own.values():
        subject = f'{place}: operation "{work.operation}" of job "{job}" has started'
        step = by_id[work.operation]
        if work.machine not in step.durations:
            raise InputError(f'{subject} on "{work.machine}", which cannot do it')
        if work.end < work.start:
            raise InputError(f"{subject}, and cannot end before its start")
        if missing := [before for before in step.after if before not in own]:
            raise InputError(f'{subject}, but its predecessor "{missing[0]}" has not')


def _settle_before(own: dict[str, Started], steps: Sequence[Step], job: str, last: Step) -> None:
    due = dict.fromkeys(last.after, own[last.id].start)
    for step in reversed(steps):
        if step.id not in due:
            continue
        work = own.get(step.id)
        if work is None or not work.finished:
            machine = _machine(step, None, work)
            began = work.start if work else _likely_start(own, step, machine, due[step.id])
            work = own[step.id] = _work(job, step, machine, began, max(began, due[step.id]), True)
        for before in step.after:
            due[before] = min(due.get(before, math.inf), work.start)


def _likely_start(own: dict[str, Started], step: Step, machine: str, end: float) -> float:
    known = [own[before] for before in step.after if before in own]
    earliest = max((work.end if work.finished else work.start for work in known), default=0)
    return min(end, max(earliest, end - step.durations[machine]))


def _machine(step: Step, named: str | None, known: Started | None) -> str:
    if named is None:
        return known.machine if known else next(iter(step.durations))
    if named not in step.durations:
        able = ", ".join(step.durations)
        raise InputError(f'operation "{step.id}" cannot run on "{named}", only on: {able}')
    return named


def _step(steps: Sequence[Step], operation: str) -> Step:
    return next(step for step in steps if step.id == operation)


def _work(job: str, step: Step, machine: str, start: float, end: float, finished: bool) -> Started:
    return Started(
        job=job,
        operation=step.id,
        machine=machine,
        also=step.also,
        start=start,
        end=end,
        finished=finished,
    )


def _work_of(problem: ShopProblem, job: str) -> dict[str, Started]:
    return {work.operation: work for work in problem.started if work.job == job}


def _with_work(problem: ShopProblem, job: str, own: dict[str, Started]) -> list[Started]:
    return [*(work for work in problem.started if work.job != job), *own.values()]


def _assumed_end(problem: ShopProblem) -> float:
    return problem.now + math.ceil(ASSUMED_REPAIR_SECONDS / problem.time_unit)
