"""From a problem, with its precedence graph and its past, to the dynamic system."""

import math
from collections.abc import Sequence

import numpy as np

from models.cores.data import Started
from models.cores.optimal_control.plant import NEVER, Channel, Floats, Order, Plant, Work
from models.cores.optimal_control.problem import (
    ControlProblem,
    Derating,
    Job,
    Machine,
    Resource,
    Window,
)


def plant_of(problem: ControlProblem) -> Plant:
    now = math.ceil(problem.now)
    steps = np.arange(now, now + problem.horizon)
    operations = [each for job in problem.jobs for each in job.operations]
    per_step, per_unit = np.zeros((2, len(operations), len(steps)))
    for index, operation in enumerate(operations):
        for penalty in operation.penalties:
            per_step[index] += penalty.per_step * _within(penalty, steps)
            per_unit[index] += penalty.per_unit * _within(penalty, steps)
    works: list[Work] = []
    orders: list[Order] = []
    started = {(work.job, work.operation): work for work in problem.started}
    job_nodes = {job.id: len(operations) + place for place, job in enumerate(problem.jobs)}
    for job in problem.jobs:
        own = range(len(works), len(works) + len(job.operations))
        works += _works(problem, job, len(orders), own, started, job_nodes)
        orders.append(
            Order(own, NEVER if job.due is None else job.due - now, job.weight, job.late_cost)
        )
    limits = [_limits(problem, resource, started, steps) for resource in problem.resources]
    rates, stocks = np.reshape(limits, (-1, 2, len(steps))).swapaxes(0, 1)
    return Plant(
        steps=problem.horizon,
        works=works,
        orders=orders,
        channels=[_channel(problem, machine, steps) for machine in problem.machines],
        per_step=per_step,
        per_unit=per_unit,
        rates=rates,
        stocks=stocks,
        rooms=list(problem.storages.values()),
        splitting=problem.splitting,
        weights=problem.weights,
    )


def _within(window: Window, steps: np.ndarray) -> np.ndarray:
    return (steps >= window.start) & (steps < (math.inf if window.end is None else window.end))


def _share(deratings: Sequence[Derating], steps: np.ndarray) -> Floats:
    """Where deratings overlap, the last one listed holds."""
    share = np.ones(len(steps))
    for derating in deratings:
        share[_within(derating, steps)] = derating.factor
    return share


def _channel(problem: ControlProblem, machine: Machine, steps: np.ndarray) -> Channel:
    factor = _share(machine.deratings, steps)
    if machine.shifts is not None:
        factor *= sum(_within(shift, steps).astype(int) for shift in machine.shifts) > 0
    for start, end, name in (
        *((down.start, down.end, down.machine) for down in problem.downtimes),
        *((work.start, work.end, work.machine) for work in problem.started),
    ):
        if name == machine.id:
            factor[(steps + 1 > start) & (steps < end)] = 0
    family, end = problem.last_work(machine)
    return Channel(machine, factor.tolist(), family, max(0, int(steps[0]) - math.ceil(end)))


def _works(
    problem: ControlProblem,
    job: Job,
    number: int,
    own: range,
    started: dict[tuple[str, str], Started],
    job_nodes: dict[str, int],
) -> list[Work]:
    now = math.ceil(problem.now)
    index = {operation.id: place for operation, place in zip(job.operations, own, strict=True)}
    machines = {machine.id: place for place, machine in enumerate(problem.machines)}
    resources = {resource.id: place for place, resource in enumerate(problem.resources)}
    begun = [each.done > 0 or (job.id, each.id) in started for each in job.operations]
    # A job that has begun is evidently there, and past whatever it had to wait for.
    outside = [] if any(begun) else [*([name] for name in job.after), job.after_any]
    needs = [
        [
            [index[name] for name in names]
            for names in (*zip(job.predecessors(place)), each.after_any)
        ]
        for place, each in enumerate(job.operations)
    ]
    works = []
    for place, operation in enumerate(job.operations):
        fixed = started.get((job.id, operation.id))
        clauses = needs[place] + [[job_nodes[name] for name in names] for names in outside]
        works.append(
            Work(
                job=number,
                volume=0.0 if fixed else operation.volume - operation.done,
                speeds={machines[name]: speed for name, speed in problem.speeds(operation).items()},
                release=0 if any(begun) else max(0, math.ceil(job.release) - now),
                needs=[clause for clause in clauses if clause],
                successors=[
                    other
                    for other, before in zip(own, needs, strict=True)
                    if any(own[place] in clause for clause in before)
                ],
                interruptible=operation.interruptible,
                family=operation.family or operation.id,
                uses={resources[name]: amount for name, amount in operation.uses.items()},
                storage=list(problem.storages).index(operation.storage)
                if operation.storage
                else None,
                room=operation.volume,
                begun=begun[place],
                fixed_end=math.ceil(fixed.end) - now if fixed else NEVER,
            )
        )
    return works


def _limits(
    problem: ControlProblem,
    resource: Resource,
    started: dict[tuple[str, str], Started],
    steps: np.ndarray,
) -> tuple[Floats, Floats]:
    """What is left of the rate and of the stock, once started work has had its share."""
    rate = np.full(len(steps), math.inf)
    if resource.rate is not None:
        rate = resource.rate * _share(resource.deratings, steps)
    stock = (math.inf if resource.stock is None else resource.stock) - resource.spent
    stocks = stock + resource.refill * (steps + 1.0)
    for time, amount in resource.deliveries.items():
        stocks += amount * (steps >= time)
    for job in problem.jobs:
        for operation in job.operations:
            if use := operation.uses.get(resource.id):
                work = started.get((job.id, operation.id))
                stocks -= use * (operation.volume if work else operation.done)
                if work:
                    rate -= use * problem.speeds(operation)[work.machine] * (steps < work.end)
    return np.maximum(rate, 0), np.maximum(stocks, 0)
