"""What a solver is asked, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from math import inf
from typing import NamedTuple

from models.exact.mip.linear import Linear


class Solver(StrEnum):
    GUROBI = "gurobi"
    HIGHS = "highs"


class Choice(NamedTuple):
    solver: Solver
    reason: str


class SolverError(RuntimeError):
    """The solver is missing, its licence refuses the model, or it failed."""


class Status(StrEnum):
    OPTIMAL = "optimal"
    """Solved to within the gap that was asked for."""
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"
    """Out of time, with or without a solution."""


class Limits(NamedTuple):
    seconds: float
    absolute_gap: float
    relative_gap: float
    threads: int


@dataclass(frozen=True)
class Solution:
    status: Status
    choice: Choice
    bound: float = -inf
    """No solution costs less."""
    objective: float = inf
    values: Sequence[float] | None = None
    """One per variable, or None if no solution was found."""

    @property
    def optimal(self) -> bool:
        return self.status is Status.OPTIMAL

    def value(self, expression: Linear) -> float:
        if (values := self.values) is None:
            raise ValueError(f"there is no solution to read: the status is {self.status}")
        return expression.constant + sum(c * values[i] for i, c in expression.terms.items())

    def chosen(self, binary: Linear) -> bool:
        return self.value(binary) > 0.5
