"""The measures of a schedule beside its objective."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from models.cores.optimal_control.plant import Plant, Trajectory, lateness
from models.cores.optimal_control.problem import ControlProblem
from models.cores.optimal_control.result import Indicators, JobReport


def _steps_worked(trajectory: Trajectory) -> defaultdict[int, list[tuple[int, float]]]:
    worked = defaultdict(list)
    for step, acting in enumerate(trajectory.control):
        for index, _, flow in acting:
            worked[index].append((step, flow))
    return worked


def interruption_penalty(
    plant: Plant, trajectory: Trajectory, forbidden_only: bool = False
) -> float:
    penalty = 0.0
    for index, steps in _steps_worked(trajectory).items():
        work = plant.works[index]
        done = waited = 0.0
        for (step, flow), (following, _) in pairwise(steps):
            done += flow
            waited += done * (following - step - 1)
        penalty += 0 if forbidden_only and work.interruptible else (work.volume * waited) ** 2
    return penalty


def job_reports(
    problem: ControlProblem, plant: Plant, trajectory: Trajectory, now: int
) -> list[JobReport]:
    worked, reports = _steps_worked(trajectory), []
    for job, order in zip(problem.jobs, plant.orders, strict=True):
        end = max(trajectory.ends[index] for index in order.operations)
        lead = int(max(0, min(end, plant.steps) - plant.works[order.operations[0]].release))
        active = {step for index in order.operations for step, _ in worked[index]}
        for index in order.operations:
            if not plant.works[index].volume:
                active.update(range(int(min(trajectory.ends[index], plant.steps))))
        report = JobReport(
            job=job.id,
            completion=now + int(end) if end <= plant.steps else None,
            tardiness=int(lateness(plant, order, trajectory.ends)),
            lead_time=lead,
            processing_time=len(active),
            waiting_time=lead - len(active),
        )
        reports.append(report)
    return reports


def indicators(
    problem: ControlProblem, plant: Plant, trajectory: Trajectory, jobs: list[JobReport]
) -> Indicators:
    working = np.zeros((len(plant.channels), plant.steps))
    draws = np.zeros_like(plant.rates)
    for step, acting in enumerate(trajectory.control):
        for index, machine, flow in acting:
            working[machine, step] = 1
            for resource, amount in plant.works[index].uses.items():
                draws[resource, step] += amount * flow
    # Sorted, the sum of differences over all pairs is a weighted sum.
    signs = 2 * np.arange(len(working)) - len(working) + 1
    imbalance = signs @ np.sort(working.cumsum(axis=1), axis=0)
    first_step = {index: steps[0][0] for index, steps in _steps_worked(trajectory).items()}
    buffer_time = sum(
        max(0, min(first_step.get(other, plant.steps) for other in work.successors) - max(end, 0))
        for work, end in zip(plant.works, trajectory.ends, strict=True)
        if work.successors and not any(plant.works[other].begun for other in work.successors)
    )
    ends = [job.completion for job in jobs if job.completion is not None]
    names = [resource.id for resource in problem.resources]
    fastest = [max(work.speeds.values()) for work in plant.works]
    return Indicators(
        throughput=len(ends),
        makespan=max(ends, default=0) if len(ends) == len(jobs) else None,
        lead_time=sum(job.lead_time for job in jobs),
        processing_time=sum(job.processing_time for job in jobs),
        waiting_time=sum(job.waiting_time for job in jobs),
        tardiness=sum(job.tardiness for job in jobs),
        penalties=trajectory.penalties,
        time_shortfall=float(np.square(np.divide(trajectory.left, fastest)).sum()),
        volume_shortfall=float(np.square(trajectory.left).sum()),
        imbalance_over_time=imbalance.sum(),
        imbalance_at_end=imbalance[-1],
        peak_draw=dict(zip(names, draws.max(axis=1).tolist(), strict=True)),
        consumption=dict(zip(names, draws.sum(axis=1).tolist(), strict=True)),
        buffer_time=int(buffer_time),
        interruption=interruption_penalty(plant, trajectory),
    )
