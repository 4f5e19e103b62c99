"""The rules that schedules of all cores share. No method may use this module."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from models.cores.data import ShopProblem, Task, jobs_of
from models.cores.steps import Step

TOLERANCE = 1e-6

Steps = Mapping[str, Sequence[Step]]
"""By job."""


def all_faults(problem: ShopProblem, steps: Steps, tasks: Sequence[Task]) -> list[str]:
    return list(coverage(steps, tasks)) or [
        *started_work(problem, tasks),
        *durations(problem, steps, tasks),
        *precedences(problem, steps, tasks),
        *releases(problem, tasks),
        *downtimes(problem, tasks),
        *overlaps(problem, tasks),
    ]


def differs(what: str, reported: float, actual: float) -> list[str]:
    if math.isclose(reported, actual, rel_tol=1e-9, abs_tol=TOLERANCE):
        return []
    return [f"the {what} is {actual}, not {reported}"]


def coverage(steps: Steps, tasks: Sequence[Task]) -> Iterator[str]:
    """Each operation is there once. The rules that take `steps` rely on it."""
    counts = Counter((task.job, task.operation) for task in tasks)
    for job, own in steps.items():
        for step in own:
            if (count := counts.pop((job, step.id), 0)) != 1:
                yield f"job {job}, operation {step.id} is scheduled {count} times"
    for job, operation in counts:
        yield f"job {job}, operation {operation} is not in the problem"


def started_work(problem: ShopProblem, tasks: Sequence[Task]) -> Iterator[str]:
    places = {(task.job, task.operation): task for task in tasks}
    for work in problem.started:
        task = places.get((work.job, work.operation))
        if (
            task is None
            or task.machines != work.machines
            or max(abs(task.start - work.start), abs(task.end - work.end)) > TOLERANCE
        ):
            yield f"{_name(work)} had started, and was moved"


def durations(problem: ShopProblem, steps: Steps, tasks: Sequence[Task]) -> Iterator[str]:
    by_key = {(job, step.id): step for job, own in steps.items() for step in own}
    for task in new_tasks(problem, tasks):
        step = by_key[task.job, task.operation]
        if task.machine not in step.durations or set(task.also) != set(step.also):
            yield f"{_name(task)} is on the wrong machine"
        elif abs(task.end - task.start - step.durations[task.machine]) > TOLERANCE:
            yield f"{_name(task)} does not last {step.durations[task.machine]}"


def precedences(problem: ShopProblem, steps: Steps, tasks: Sequence[Task]) -> Iterator[str]:
    ends = {(task.job, task.operation): task.end for task in tasks}
    after = {(job, step.id): step.after for job, own in steps.items() for step in own}
    for task in new_tasks(problem, tasks):
        for before in after[task.job, task.operation]:
            if task.start < ends[task.job, before] - TOLERANCE:
                yield f"{_name(task)} starts before operation {before} ends"


def releases(problem: ShopProblem, tasks: Sequence[Task]) -> Iterator[str]:
    """A job that has started is evidently there, whatever its release says."""
    begun = {work.job for work in problem.started}
    release = {job.id: job.release for job in jobs_of(problem) if job.id not in begun}
    for task in new_tasks(problem, tasks):
        if task.start < (ready := max(problem.now, release.get(task.job, 0))) - TOLERANCE:
            yield f"{_name(task)} starts before {ready}"


def downtimes(problem: ShopProblem, tasks: Sequence[Task]) -> Iterator[str]:
    new = new_tasks(problem, tasks)
    for down in problem.downtimes:
        for task in new:
            shared = min(task.end, down.end) - max(task.start, down.start)
            if shared > TOLERANCE and down.machine in task.machines:
                yield f"{_name(task)} runs while {down.machine} is down"


def overlaps(problem: ShopProblem, tasks: Sequence[Task]) -> Iterator[str]:
    """Two started tasks may overlap, since that is what was reported."""
    fixed = {(work.job, work.operation) for work in problem.started}
    on: defaultdict[str, list[Task]] = defaultdict(list)
    for task in tasks:
        if task.end - task.start > TOLERANCE:
            for machine in task.machines:
                on[machine].append(task)
    for machine, queue in on.items():
        running: list[Task] = []
        for task in sorted(queue, key=lambda task: task.start):
            running = [other for other in running if other.end > task.start + TOLERANCE]
            for other in running:
                if not fixed >= {(task.job, task.operation), (other.job, other.operation)}:
                    yield f"{_name(other)} and {_name(task)} overlap on {machine}"
            running.append(task)


def job_ends(tasks: Iterable[Task]) -> dict[str, float]:
    ends: dict[str, float] = {}
    for task in tasks:
        ends[task.job] = max(ends.get(task.job, 0), task.end)
    return ends


def new_tasks(problem: ShopProblem, tasks: Iterable[Task]) -> list[Task]:
    fixed = {(work.job, work.operation) for work in problem.started}
    return [task for task in tasks if (task.job, task.operation) not in fixed]


def _name(task: Task) -> str:
    return f"job {task.job}, operation {task.operation}"
