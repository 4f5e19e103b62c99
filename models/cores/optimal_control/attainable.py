"""What the plant can still reach with less capacity: jobs ready in time, and a set of states."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from models.cores.optimal_control.plant import NEVER, Floats, Plant, Trajectory, evaluate
from models.cores.optimal_control.problem import Attainability, ControlProblem, Weights
from models.cores.optimal_control.programme import Proof
from models.cores.optimal_control.result import AttainableSet

Solver = Callable[[Plant, int], Proof]
"""Given a plant, and how many solves the remaining time must be shared between."""

NO_WEIGHTS = Weights(missed=0, unfinished=0)


def attainable_sets(
    problem: ControlProblem, wanted: Attainability, plant: Plant, solver: Solver
) -> list[AttainableSet]:
    """Readiness comes first for all scenarios, since it matters most if time runs out."""
    plants = [_scaled(plant, capacity) for capacity in wanted.capacities]
    readiness = [_readiness(each, solver, len(plants) - k + 2) for k, each in enumerate(plants)]
    sets = []
    for k, (ready, instead, proven) in enumerate(readiness):
        attained, outer, exact = _polygon(problem, wanted, plants[k], solver, len(plants) - k - 1)
        names = [job.id for job in problem.jobs]
        sets.append(
            AttainableSet(
                capacity=wanted.capacities[k],
                ready=[names[job] for job in sorted(ready)],
                ready_instead=[names[job] for job in sorted(instead)],
                not_ready=[name for job, name in enumerate(names) if job not in ready | instead],
                attained=attained,
                outer=outer,
                exact=proven and exact,
            )
        )
    return sets


def _scaled(plant: Plant, capacity: float) -> Plant:
    """Penalties per step shrink with the speeds, so that a unit of work costs what it did."""
    works = [
        work._replace(speeds={machine: speed * capacity for machine, speed in work.speeds.items()})
        for work in plant.works
    ]
    return replace(
        plant, works=works, rates=plant.rates * capacity, per_step=plant.per_step * capacity
    )


def _readiness(plant: Plant, solver: Solver, shares: int) -> tuple[set[int], set[int], bool]:
    """A job with no due time is ready if it is complete within the horizon."""
    dues = [min(order.due, plant.steps) for order in plant.orders]

    def ready_when_seeking(jobs: Collection[int], shares: int) -> tuple[set[int], bool]:
        orders = [
            order._replace(due=dues[job], weight=0, late_cost=float(job in jobs))
            for job, order in enumerate(plant.orders)
        ]
        free = np.zeros_like(plant.per_step)
        goal = replace(plant, orders=orders, per_step=free, per_unit=free, weights=NO_WEIGHTS)
        proof = solver(goal, shares)
        ends = [max(proof.trajectory.ends[i] for i in order.operations) for order in orders]
        return {job for job, end in enumerate(ends) if end <= max(dues[job], 0)}, proof.optimal

    everyone = range(len(plant.orders))
    ready, proven = ready_when_seeking(everyone, shares)
    instead: set[int] = set()
    for job in everyone:
        if job not in ready | instead:
            found, optimal = ready_when_seeking([job], shares * (len(everyone) - len(ready)))
            instead |= found - ready
            proven &= optimal
    return ready, instead, proven


def _polygon(
    problem: ControlProblem, wanted: Attainability, plant: Plant, solver: Solver, later: int
) -> tuple[list[tuple[float, float]], list[tuple[float, float]] | None, bool]:
    """Both axes are linear in the flows, so each direction is a problem with other penalties."""
    steps = min(wanted.steps or plant.steps, plant.steps)
    orders = [order._replace(due=NEVER) for order in plant.orders]
    plant = replace(plant, steps=steps, orders=orders, weights=NO_WEIGHTS)
    axes = np.array([_axis(problem, plant, name)[..., :steps] for name in wanted.axes])
    # Without this, an axis with large values would draw every direction towards itself.
    spans = np.maximum(np.abs(axes).sum(axis=1).max(axis=2) @ plant.volumes, 1e-9)

    def value(weights: Floats, trajectory: Trajectory) -> float:
        return evaluate(
            replace(plant, per_step=weights[0], per_unit=weights[1]), trajectory.control
        ).cost

    angles = 2 * math.pi * np.arange(wanted.directions) / wanted.directions
    directions = (
        np.round(np.column_stack((np.cos(angles), np.sin(angles))), 12) * spans.max() / spans
    )
    proofs = []
    for k, direction in enumerate(directions):
        per_step, per_unit = -np.tensordot(direction, axes, axes=1)
        shares = (later + 1) * len(directions) - k
        proofs.append(solver(replace(plant, per_step=per_step, per_unit=per_unit), shares))
    attained = [
        (value(axes[0], each.trajectory), value(axes[1], each.trajectory)) for each in proofs
    ]
    support = np.array([math.nan if each.bound is None else -each.bound for each in proofs])
    outer = None
    if not np.isnan(support).any():
        neighbours = ([k - 1, k] for k in range(len(directions)))
        corners = (np.linalg.solve(directions[pair], support[pair]) for pair in neighbours)
        # Adding 0 turns a negative zero into a plain one.
        outer = list(dict.fromkeys((x, y) for x, y in (np.round(list(corners), 9) + 0).tolist()))
    return attained, outer, all(each.optimal for each in proofs)


def _axis(problem: ControlProblem, plant: Plant, name: str) -> Floats:
    """The axis as penalties: per step and per unit, by operation and step."""
    if name == "penalties":
        return np.array([plant.per_step, plant.per_unit])
    counted = [name in ("volume", problem.jobs[work.job].id) for work in plant.works]
    return np.array([0 * plant.per_step, 0 * plant.per_unit + np.reshape(counted, (-1, 1))])
