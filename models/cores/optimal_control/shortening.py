"""The exact method on a horizon that is far longer than the work: solve only its first steps.

Those steps give a bound as well as a schedule. Where the two meet, the later steps cannot help.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.cores.optimal_control.plant import Floats, Plant, Trajectory, evaluate
from models.cores.optimal_control.problem import Weights
from models.cores.optimal_control.programme import Proof, solve_exactly

SPARE_STEPS = 2


def solve_shortened(
    plant: Plant, known: Trajectory, most_size: int, remaining: Callable[[], float]
) -> Proof:
    """From the steps that the known schedule needs, doubled while the programme stays small."""
    proof = Proof(known)
    steps = int(min(max(known.ends, default=0), plant.steps)) + SPARE_STEPS
    while steps < plant.steps and (short := _first_steps(plant, steps)).size <= most_size:
        bound = _bound(plant, short, proof.trajectory, remaining)
        if proof.bound is None or (bound is not None and bound > proof.bound):
            proof = proof._replace(bound=bound)
        if not proof.optimal:
            start = evaluate(short, proof.trajectory.control[:steps])
            found = evaluate(plant, solve_exactly(short, start, remaining).trajectory.control)
            if not any(found.left) and found.cost < proof.trajectory.cost - 1e-7:
                proof = proof._replace(trajectory=found)
        if proof.optimal or remaining() <= 0:
            return proof
        steps *= 2
    return solve_exactly(plant, proof.trajectory, remaining) if plant.size <= most_size else proof


def _first_steps(plant: Plant, steps: int) -> Plant:
    per_step, per_unit = plant.per_step[:, :steps], plant.per_unit[:, :steps]
    return replace(plant, steps=steps, per_step=per_step, per_unit=per_unit)


def _bound(
    plant: Plant, short: Plant, known: Trajectory, remaining: Callable[[], float]
) -> float | None:
    """Work may be left undone, at the least that it could cost later. No schedule pays less."""
    later = _least_later_prices(plant, short.steps)
    relaxed = replace(
        short, per_unit=short.per_unit - later[:, None], weights=Weights(missed=0, unfinished=0)
    )
    start = evaluate(relaxed, known.control[: short.steps])
    bound = solve_exactly(relaxed, start, remaining).bound
    return None if bound is None else min(bound + float(later @ plant.volumes), known.cost)


def _least_later_prices(plant: Plant, steps: int) -> Floats:
    """By operation, for a unit of volume: in any later step, or by never being done."""
    prices = plant.weights.missed / np.maximum(plant.volumes, 1e-9)
    for index, work in enumerate(plant.works):
        for speed in work.speeds.values():
            own = plant.per_unit[index, steps:] + plant.per_step[index, steps:] / speed
            prices[index] = min(prices[index], own.min())
    return np.asarray(prices)
