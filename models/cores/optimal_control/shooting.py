"""Searches for the initial adjoints under which every operation is finished. All are heuristics.

An adjoint changes only while its successors run, by when its own operation is over, so it acts as
a constant priority. The end state is a step function of these priorities: derivatives are taken
over wide intervals, and the searches can fail.
"""

from collections.abc import Callable

import numpy as np

from models.cores.optimal_control.approximation import Expired, approximate
from models.cores.optimal_control.hamiltonian import Hamiltonian
from models.cores.optimal_control.plant import Floats, Plant, Trajectory

ITERATIONS = 20
HALVINGS = 6
PENALTY_GROWTH = 10


class Shooting:
    def __init__(self, plant: Plant, expired: Expired) -> None:
        self.plant = plant
        self.expired = expired
        self.iterates: list[Trajectory] = []
        penalties = np.abs(plant.per_step).max(initial=0) + np.abs(plant.per_unit).max(initial=0)
        self.scale = 1 + float(penalties)

    def fire(self, priorities: Floats) -> Trajectory:
        values = np.repeat(priorities[:, None], self.plant.steps, axis=1)
        return Hamiltonian(self.plant, values, np.zeros(len(self.plant.channels)), True).sweep()

    def residual(self, priorities: Floats) -> Floats:
        return np.array(self.fire(priorities).left)

    def jacobian(self, priorities: Floats, residual: Floats) -> Floats:
        width = self.scale + np.ptp(priorities)
        slopes = np.zeros((len(priorities),) * 2)
        for index, unit in enumerate(np.eye(len(priorities))):
            if not self.expired():
                slopes[:, index] = (self.residual(priorities + width * unit) - residual) / width
        # Where no difference shows, a higher priority is taken to help its own operation.
        flat = (residual > 0) & (slopes.diagonal() == 0)
        return np.asarray(slopes - np.diag(flat * residual / width))

    def iterate(self, priorities: Floats, move: Callable[[Floats, Floats], Floats]) -> None:
        for _ in range(ITERATIONS):
            self.iterates.append(self.fire(priorities))
            residual = np.array(self.iterates[-1].left)
            if not residual.any() or self.expired():
                return
            priorities = priorities + move(priorities, residual)

    def shortened(self, priorities: Floats, residual: Floats, move: Floats) -> Floats:
        """Halve the move until the residual falls. On a plateau, take it whole."""
        for halving in range(HALVINGS):
            if self.expired():
                break
            trial = self.residual(priorities + move / 2**halving)
            if trial @ trial < residual @ residual:
                return np.asarray(move / 2**halving)
        return move


def newton(shooting: Shooting, start: Floats, halving: bool = False) -> None:
    def move(priorities: Floats, residual: Floats) -> Floats:
        slopes = shooting.jacobian(priorities, residual)
        whole = -np.linalg.lstsq(slopes, residual, rcond=1e-6)[0].astype(np.float64)
        return shooting.shortened(priorities, residual, whole) if halving else whole

    shooting.iterate(start, move)


def gradient(shooting: Shooting, start: Floats) -> None:
    def move(priorities: Floats, residual: Floats) -> Floats:
        descent = -shooting.jacobian(priorities, residual).T @ residual
        length = (shooting.scale + np.ptp(priorities)) / max(np.abs(descent).max(), 1e-12)
        return shooting.shortened(priorities, residual, length * descent)

    shooting.iterate(start, move)


def subgradient(shooting: Shooting, start: Floats) -> None:
    """No operation overshoots, so a step is halved where the residual comes and goes in turn."""
    steps = shooting.scale / np.maximum(shooting.plant.volumes, 1e-9)
    signs: list[np.ndarray] = []

    def move(_: Floats, residual: Floats) -> Floats:
        signs.append(residual > 0)
        if len(signs) > 2:
            steps[(signs[-1] != signs[-2]) & (signs[-2] != signs[-3])] /= 2
        return steps * residual

    shooting.iterate(start, move)


def penalise(shooting: Shooting, start: Trajectory) -> None:
    """Solve with a free end, again and again, weighting what stays unfinished ever more."""
    weights = np.ones(len(shooting.plant.works))
    for _ in range(HALVINGS):
        iterates = approximate(shooting.plant, start, shooting.expired, end_weights=weights)
        start = min(iterates, key=lambda each: each.cost + weights @ np.square(each.left) / 2)
        shooting.iterates.append(start)
        if not any(start.left) or shooting.expired():
            return
        weights = np.where(start.left, weights * PENALTY_GROWTH * shooting.scale, weights)


def two_phases(shooting: Shooting, start: Trajectory) -> None:
    """The adjoints of the best free-end schedule are the first guess of the subgradient search."""
    free_end = min(approximate(shooting.plant, start, shooting.expired), key=lambda each: each.cost)
    shooting.iterates.append(free_end)
    subgradient(shooting, Hamiltonian.along(shooting.plant, free_end).work_value[:, 0])
