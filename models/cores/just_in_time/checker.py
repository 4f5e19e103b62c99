"""Checks that all machines keep one order, and counts the jobs that end when due."""

from models.cores.checking import TOLERANCE, differs, new_tasks
from models.cores.just_in_time.problem import JustInTimeProblem, JustInTimeResult


def faults(problem: JustInTimeProblem, result: JustInTimeResult) -> list[str]:
    found = []
    new = sorted(new_tasks(problem, result.tasks), key=lambda task: task.start)
    for machine in problem.machines:
        queue = [task.job for task in new if task.machine == machine]
        visitors = set(queue)
        if queue != [job for job in result.order if job in visitors]:
            found.append(f"{machine} does not keep the common order")
    exits = {task.job: task.end for task in result.tasks if task.machine == problem.machines[-1]}
    for job in problem.jobs:
        reported = result.lateness.get(job.id, float("nan"))
        found += differs(f"lateness of job {job.id}", reported, exits[job.id] - job.due)
    late = sum(max(0, exits[job.id] - job.due) for job in problem.jobs)
    found += differs("total lateness", result.total_lateness, late)
    count = sum(abs(exits[job.id] - job.due) <= TOLERANCE for job in problem.jobs)
    return found + differs("number of jobs just in time", result.objective, count)
