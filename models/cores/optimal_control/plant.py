"""The problem as a dynamic system: numbered operations and machines, and steps counted from now."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.cores.optimal_control.problem import Machine, Weights

Floats = NDArray[np.float64]

Control = list[list[tuple[int, int, float]]]
"""For each step: the operations at work, with their machines and the volume that they do."""

DONE = 1e-6
"""An operation with less volume left is finished."""
NEVER = math.inf


class Work(NamedTuple):
    """An operation."""

    job: int
    volume: float
    """What is left to plan: 0 if it has started."""
    speeds: dict[int, float]
    release: int
    needs: list[list[int]]
    """One of each list must be complete. Jobs are numbered after the operations."""
    successors: list[int]
    """Within its job."""
    interruptible: bool
    family: str
    uses: dict[int, float]
    storage: int | None
    room: float
    begun: bool
    fixed_end: float
    """Of started work; otherwise NEVER."""


class Order(NamedTuple):
    """A job."""

    operations: range
    due: float
    weight: float
    late_cost: float


class Channel(NamedTuple):
    """A machine."""

    machine: Machine
    factor: list[float]
    """For each step, the share of its speed that it has: 0 while unavailable."""
    family: str | None
    idle: int
    """Steps that it has had for a setup already."""


@dataclass(frozen=True, eq=False)
class Plant:
    steps: int
    works: Sequence[Work]
    orders: Sequence[Order]
    channels: Sequence[Channel]
    per_step: Floats
    """By operation and step: the penalty for a step's work at full speed."""
    per_unit: Floats
    rates: Floats
    """By resource and step: the most that can be drawn."""
    stocks: Floats
    """By resource and step: the most that can have been drawn by its end."""
    rooms: Sequence[float]
    splitting: bool
    weights: Weights

    @cached_property
    def open_steps(self) -> list[list[int]]:
        """By machine and step: how many earlier steps it was available in."""
        return [[0, *accumulate(f > 0 for f in each.factor)] for each in self.channels]

    @cached_property
    def dependants(self) -> list[list[int]]:
        """By operation, then by job: the operations that name it among their needs."""
        found: list[list[int]] = [[] for _ in (*self.works, *self.orders)]
        for index, work in enumerate(self.works):
            for needed in {node for clause in work.needs for node in clause}:
                found[needed].append(index)
        return found

    @cached_property
    def volumes(self) -> Floats:
        return np.array([work.volume for work in self.works], dtype=float)

    @cached_property
    def durations(self) -> list[float]:
        """Of each operation, at its best speed."""
        return [work.volume / max(work.speeds.values()) for work in self.works]

    @property
    def size(self) -> int:
        """Roughly, the binaries of the exact programme."""
        return sum(len(work.speeds) for work in self.works if work.volume) * self.steps


class Trajectory(NamedTuple):
    control: Control
    left: list[float]
    ends: list[float]
    """By operation."""
    busy: list[float]
    """By machine: its work, in steps at full speed."""
    penalties: float
    cost: float


def evaluate(plant: Plant, control: Control) -> Trajectory:
    left = [work.volume for work in plant.works]
    ends = [work.fixed_end for work in plant.works]
    busy = [0.0] * len(plant.channels)
    penalties = 0.0
    for step, acting in enumerate(control):
        for index, machine, flow in acting:
            time = flow / plant.works[index].speeds[machine]
            busy[machine] += time
            penalties += plant.per_step.item(index, step) * time
            penalties += plant.per_unit.item(index, step) * flow
            left[index] -= flow
            if left[index] < DONE:
                left[index], ends[index] = 0.0, step + 1
    weights = plant.weights
    cost = penalties + weights.balance * sum((plant.steps - time) ** 2 for time in busy) / 2
    cost += sum(weights.missed + weights.unfinished * rest**2 / 2 for rest in left if rest)
    for order in plant.orders:
        if (late := lateness(plant, order, ends)) > 0:
            cost += order.weight * late + order.late_cost
    return Trajectory(control, left, ends, busy, penalties, cost)


def lateness(plant: Plant, order: Order, ends: Sequence[float]) -> float:
    """A job that outlasts the horizon counts as ending one step after it. The past is free."""
    end = min(max(ends[index] for index in order.operations), plant.steps + 1)
    return max(end - order.due, 0) if end > 0 else 0
