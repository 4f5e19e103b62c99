"""Checks the deadlines, and prices the schedule afresh by walking through the tariff."""

from models.cores.checking import TOLERANCE, differs, new_tasks
from models.cores.energy.problem import EnergyProblem, EnergyResult


def faults(problem: EnergyProblem, result: EnergyResult) -> list[str]:
    jobs = {job.id: job for job in problem.jobs}
    found = [
        f"job {task.job} ends after {limit}"
        for task in new_tasks(problem, result.tasks)
        for limit in (jobs[task.job].deadline, problem.horizon)
        if limit is not None and task.end > limit + TOLERANCE
    ]
    cycle = sum(period.duration for period in problem.tariff)
    bill = sum(jobs[t.job].power * _price(problem, cycle, t.start, t.end) for t in result.tasks)
    last = max((task.end for task in result.tasks), default=0)
    found += differs("bill", result.objective, bill * problem.time_unit / 3600)
    return found + differs("makespan", result.makespan, last)


def _price(problem: EnergyProblem, cycle: float, start: float, end: float) -> float:
    clock, price = start // cycle * cycle, 0.0
    while clock < end:
        for period in problem.tariff:
            price += period.price * max(0, min(end, clock + period.duration) - max(start, clock))
            clock += period.duration
    return price
