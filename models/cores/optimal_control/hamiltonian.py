"""The maximum principle: adjoint variables as priorities, and the assignment that they favour."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.optimize import linear_sum_assignment

from models.cores.optimal_control.plant import Floats, Plant, Trajectory, lateness
from models.cores.optimal_control.sweep import Pair, Sweep


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    plant: Plant
    work_value: Floats
    """By operation and step: the adjoint of its progress."""
    time_value: Floats
    """By machine: the adjoint of its working time, which is constant."""
    may_idle: bool = False
    """Leave out work whose term is not positive."""
    not_before: Mapping[int, int] = field(default_factory=dict)

    @classmethod
    def along(cls, plant: Plant, trajectory: Trajectory, end_weights: Floats | None = None) -> Self:
        """Set the end values from what was left undone, and integrate backwards.

        Each operation gains, before any step, what its successors earned in that step.
        """
        left, weights = np.array(trajectory.left, dtype=float), plant.weights
        final = (weights.unfinished if end_weights is None else end_weights) * left
        final += np.where(left > 0, weights.missed / np.maximum(plant.volumes, 1e-9), 0)
        for order in plant.orders:
            if lateness(plant, order, trajectory.ends):
                volume = plant.volumes[order.operations].sum()
                final[order.operations] += (order.weight + order.late_cost) / max(volume, 1e-9)
        time_value = weights.balance * (plant.steps - np.array(trajectory.busy))
        adjoint = cls(plant, np.repeat(final[:, None], plant.steps, axis=1), time_value)
        earned = np.zeros(len(left))
        for step in reversed(range(len(trajectory.control))):
            adjoint.work_value[:, step] += earned
            for index, machine, flow in trajectory.control[step]:
                gain = adjoint.worth(index, machine, step) * flow
                for node in (node for clause in plant.works[index].needs for node in clause):
                    before = (
                        [node] if node < len(left) else plant.orders[node - len(left)].operations
                    )
                    earned[before] += gain / np.maximum(plant.volumes[before], 1e-9)
        return adjoint

    def worth(self, index: int, machine: int, step: int) -> float:
        """Of one unit of volume."""
        plant = self.plant
        timed = self.time_value.item(machine) - plant.per_step.item(index, step)
        value = self.work_value.item(index, step) - plant.per_unit.item(index, step)
        return value + timed / plant.works[index].speeds[machine]

    def values(self, trajectory: Trajectory) -> Floats:
        """The Hamiltonian at each step of a schedule."""
        values = np.zeros(self.plant.steps)
        for step, acting in enumerate(trajectory.control):
            values[step] = sum(self.worth(i, machine, step) * flow for i, machine, flow in acting)
        return values

    def assign(self, state: Sweep) -> list[Pair]:
        """The best matching of ready operations and free machines, by the Hungarian method."""
        ready = [
            index for index in sorted(state.ready) if self.not_before.get(index, 0) <= state.step
        ]
        terms = np.full((len(ready), len(self.plant.channels)), np.nan)
        for row, index in enumerate(ready):
            for machine in state.options(index):
                term = self.worth(index, machine, state.step) * state.reach(index, machine)
                terms[row, machine] = term / (1 + state.setup_left(index, machine))
        allowed = terms > 0 if self.may_idle else ~np.isnan(terms)
        if not allowed.any():
            return []
        scale = max(np.abs(terms[allowed]).max(), 1e-9)
        gains = terms / scale + (0 if self.may_idle else 2 * len(self.plant.channels))
        # On a tie, work stays where it is, and then the first listed goes first.
        gains -= 1e-13 * np.arange(len(ready))[:, None]
        for machine, index in state.acting.items():
            if index in ready:
                gains[ready.index(index), machine] += 1e-10
        rows, machines = linear_sum_assignment(np.where(allowed, gains, 0), maximize=True)
        matched = [
            (r, m) for r, m in zip(rows.tolist(), machines.tolist(), strict=True) if allowed[r, m]
        ]
        return [
            (ready[row], machine) for row, machine in sorted(matched, key=lambda at: -terms[at])
        ]

    def assign_on_triggers(self, state: Sweep) -> list[Pair]:
        """Keep the last matching until something happens, or a machine and work both wait."""
        kept = [
            (i, m) for m, i in state.acting.items() if i in state.ready and m in state.options(i)
        ]
        both_wait = len(kept) < min(len(state.ready), len(state.free))
        return self.assign(state) if state.triggered or both_wait else kept

    def sweep(self, on_triggers: bool = False) -> Trajectory:
        policy = self.assign_on_triggers if on_triggers else self.assign
        return Sweep(self.plant).run(policy, self.worth)
