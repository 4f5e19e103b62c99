"""Recomputes the lateness and makespan of the schedule and of every point on the front."""

from itertools import pairwise

from models.cores.checking import differs
from models.cores.lateness.problem import LatenessProblem, LatenessResult, Point


def faults(problem: LatenessProblem, result: LatenessResult) -> list[str]:
    ends = {task.job: task.end for task in result.tasks}
    found = _wrong(problem, ends, result.objective, result.makespan)
    waiting = sorted(ends.keys() - {work.job for work in problem.started})
    for point in result.front:
        if sorted(point.order) != waiting:
            found.append("a point of the front does not order each waiting job once")
        else:
            found += _wrong(problem, _ends(problem, point), point.lateness, point.makespan)
    if any(a.lateness >= b.lateness or a.makespan <= b.makespan for a, b in pairwise(result.front)):
        found.append("the front holds a dominated point")
    if (result.objective, result.makespan) not in [(p.lateness, p.makespan) for p in result.front]:
        found.append("the schedule is not on the front")
    return found


def _wrong(problem: LatenessProblem, ends: dict[str, float], late: float, last: float) -> list[str]:
    lateness = max((ends[job.id] - job.due for job in problem.jobs), default=0)
    return differs("lateness", late, lateness) + differs(
        "makespan", last, max(ends.values(), default=0)
    )


def _ends(problem: LatenessProblem, point: Point) -> dict[str, float]:
    jobs = {job.id: job for job in problem.jobs}
    ends = {work.job: work.end for work in problem.started}
    taken = [
        (down.start, down.end) for down in problem.downtimes if down.machine == problem.machine
    ]
    taken = sorted(taken + [(w.start, w.end) for w in problem.started if w.end > problem.now])
    clock = problem.now
    for job in map(jobs.__getitem__, point.order):
        clock = max(clock, job.release)
        for start, end in taken:
            if max(start, clock) < min(end, clock + job.duration):
                clock = end
        clock = ends[job.id] = clock + job.duration
    return ends
