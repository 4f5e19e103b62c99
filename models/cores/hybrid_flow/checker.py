"""Checks loads, lots, setups and both objectives from the tasks alone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from models.cores.checking import TOLERANCE, differs, new_tasks
from models.cores.data import Task
from models.cores.hybrid_flow.problem import HybridFlowProblem, HybridFlowResult, Product

Uses = dict[tuple[str, float], list[Task]]
"""The tasks that share a machine and a start."""


def faults(problem: HybridFlowProblem, result: HybridFlowResult) -> list[str]:
    by_id = {product.id: product for product in problem.products}
    products = {job.id: by_id[job.product] for job in problem.jobs}
    new = _uses(new_tasks(problem, result.tasks))
    if found := [fault for use in new.values() for fault in _contents(problem, products, use)]:
        return found
    power = {machine.id: machine.power for stage in problem.stages for machine in stage.machines}
    energy = sum(
        power[machine] * (max(task.end for task in use) - start)
        for uses in (new, _uses(problem.started))
        for (machine, start), use in uses.items()
    )
    points = [(point.makespan, point.energy) for point in result.front]
    if any(a[0] >= b[0] or a[1] <= b[1] for a, b in pairwise(points)):
        found.append("the front holds a dominated point")
    if (result.objective, result.energy) not in points:
        found.append("the schedule is not on the front")
    return [
        *found,
        *_setups(problem, new),
        *_lots(products, new, result.tasks),
        *differs("makespan", result.objective, max((t.end for t in result.tasks), default=0)),
        *differs("energy", result.energy, energy),
    ]


def _uses(tasks: Sequence[Task]) -> Uses:
    uses: Uses = defaultdict(list)
    for task in tasks:
        uses[task.machine, task.start].append(task)
    return uses


def _contents(
    problem: HybridFlowProblem, products: dict[str, Product], use: list[Task]
) -> Iterator[str]:
    first, at = use[0], int(use[0].operation) - 1
    stage, own = problem.stages[at], [products[task.job] for task in use]
    subject = f"the work on {first.machine} at {first.start:g}"
    machine = next((m for m in stage.machines if m.id == first.machine), None)
    if machine is None or any(task.operation != first.operation for task in use):
        yield f"{subject} belongs to another stage"
        return
    if at == 0 and len(use) > machine.capacity:
        yield f"{subject} is over its capacity"
    if len({product.id if at else product.group for product in own}) > 1:
        yield f"{subject} mixes products that may not share it"
    duration = (max if stage.together else sum)([p.duration(at, machine.id) for p in own])
    if any(abs(task.end - task.start - duration) > TOLERANCE for task in use):
        yield f"{subject} does not last {duration}"


def _setups(problem: HybridFlowProblem, new: Uses) -> Iterator[str]:
    free: defaultdict[str, float] = defaultdict(float)
    for work in problem.started:
        free[work.machine] = max(free[work.machine], work.end)
    for (machine, start), use in sorted(new.items()):
        stage = problem.stages[int(use[0].operation) - 1]
        begins = start - stage.setup - stage.setup_per_job * len(use) + TOLERANCE
        down = (d for d in problem.downtimes if d.machine == machine)
        if begins < free[machine] or any(begins < d.end and d.start < start for d in down):
            yield f"the work on {machine} at {start:g} has no time for its setup"
        free[machine] = use[0].end


def _lots(products: dict[str, Product], new: Uses, tasks: Sequence[Task]) -> Iterator[str]:
    """After the first stage, a load's jobs of one product neither part nor join others."""
    places = {(task.job, int(task.operation)): (task.machine, task.start) for task in tasks}
    seen: set[tuple[tuple[str, float], str]] = set()
    for (machine, start), use in new.items():
        if (stage := int(use[0].operation)) > 1:
            sources = {(places[task.job, stage - 1], products[task.job].id) for task in use}
            if len(sources) > 1 or sources & seen:
                yield f"the work on {machine} at {start:g} is not one whole lot"
            seen |= sources
