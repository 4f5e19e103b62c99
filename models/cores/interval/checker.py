"""Recomputes the box from each job's two neighbours, where the methods use running extremes."""

import math
from itertools import pairwise

from models.cores.checking import TOLERANCE, differs, new_tasks
from models.cores.interval.problem import IntervalProblem, IntervalResult


def faults(problem: IntervalProblem, result: IntervalResult) -> list[str]:
    starts = {task.job: task.start for task in new_tasks(problem, result.tasks)}
    if sorted(result.order) != sorted(starts):
        return ["the order does not hold each waiting job once"]
    by_id = {job.id: job for job in problem.jobs}
    jobs = [by_id[name] for name in result.order]
    found, segments, perimeter, error, highest = [], [], 0.0, 0.0, 0.0
    for at, job in enumerate(jobs):
        if job.longest < (highest := max(highest, job.shortest)):
            found.append(f"job {job.id} follows one that is certainly longer")
        left = max(job.shortest, jobs[at - 1].longest if at else 0)
        right = min(job.longest, jobs[at + 1].shortest if at + 1 < len(jobs) else math.inf)
        share = 0.0
        if left < right:
            segments.append((job.id, left, right))
            share = (right - left) / (job.longest - job.shortest)
        perimeter += share
        error += (1 - share) * (len(jobs) - at)
    if segments != [(own.job, own.shortest, own.longest) for own in result.segments]:
        found.append("the segments are not those of the order")
    there = [starts[job.id] for job in jobs if job.release <= problem.now]
    if any(later < earlier - TOLERANCE for earlier, later in pairwise(there)):
        found.append("the tasks do not follow the order")
    total = math.fsum(task.end for task in result.tasks)
    return [
        *found,
        *differs("perimeter", result.objective, perimeter),
        *differs("error function", result.error_function, error),
        *differs("total completion time", result.expected_total_completion, total),
    ]
