"""The one problem that the engine solves: DISPLIB's, plus arcs between jobs and closures.

Times are whole seconds from any origin, such as the Unix epoch, and never negative.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

NEVER = 1 << 41
"""Later than any time: the upper bound of an operation that has none."""


class Use(NamedTuple):
    """A resource, held alone until the job's next operation starts, and `release_time` longer."""

    resource: int
    release_time: int = 0


class Cost(NamedTuple):
    """`coeff * (start - threshold) + increment`, for a start at `threshold` or later."""

    threshold: int = 0
    coeff: int = 0
    increment: int = 0


class Operation(NamedTuple):
    min_duration: int
    successors: Sequence[int]
    uses: Sequence[Use] = ()
    start_lb: int = 0
    start_ub: int = NEVER
    costs: Sequence[Cost] = ()


@dataclass(frozen=True, eq=False, slots=True)
class Job:
    """A DAG of operations in topological order, from entry 0 to the exit, which is last.

    The exit never ends, so what it holds is never freed. The operations are packed into arrays,
    so that a job built once joins many problems at almost no cost. The successors of operation
    `i` are `successors[first_successor[i]:first_successor[i + 1]]`; uses and costs likewise.
    """

    min_duration: Ints
    start_lb: Ints
    start_ub: Ints
    first_successor: Ints
    successors: Ints
    first_use: Ints
    uses: Ints
    """One row per `Use`."""
    first_cost: Ints
    costs: Ints
    """One row per `Cost`."""

    @classmethod
    def of(cls, operations: Sequence[Operation]) -> Self:
        return cls(
            min_duration=_ints([op.min_duration for op in operations]),
            start_lb=_ints([op.start_lb for op in operations]),
            start_ub=_ints([op.start_ub for op in operations]),
            first_successor=_offsets([len(op.successors) for op in operations]),
            successors=_ints([after for op in operations for after in op.successors]),
            first_use=_offsets([len(op.uses) for op in operations]),
            uses=_ints([n for op in operations for use in op.uses for n in use]).reshape(-1, 2),
            first_cost=_offsets([len(op.costs) for op in operations]),
            costs=_ints([n for op in operations for cost in op.costs for n in cost]).reshape(-1, 3),
        )

    def __len__(self) -> int:
        return len(self.min_duration)

    def operations(self) -> list[Operation]:
        """The inverse of `of`."""
        successors = self.successors.tolist()
        uses = [Use(*row) for row in self.uses.tolist()]
        costs = [Cost(*row) for row in self.costs.tolist()]
        s, u, c = self.first_successor.tolist(), self.first_use.tolist(), self.first_cost.tolist()
        times = zip(
            self.min_duration.tolist(), self.start_lb.tolist(), self.start_ub.tolist(), strict=True
        )
        return [
            Operation(
                duration,
                successors[s[i] : s[i + 1]],
                uses[u[i] : u[i + 1]],
                start_lb,
                start_ub,
                costs[c[i] : c[i + 1]],
            )
            for i, (duration, start_lb, start_ub) in enumerate(times)
        ]


class Arc(NamedTuple):
    """One job's operation starts at least `gap` (0 or more) after another job's.

    It binds only where both operations are on their jobs' routes. Within one second, the first
    still comes first. With a `price`, the arc may be broken at that cost.
    """

    from_job: int
    from_operation: int
    to_job: int
    to_operation: int
    gap: int = 0
    price: int | None = None


class Closure(NamedTuple):
    """A time in which no job holds the resource, as if an immovable job held it.

    Each hold either ends, with its release time, by `start`, or begins at `end` or later.
    """

    resource: int
    start: int
    end: int


class WaitPrice(NamedTuple):
    """What it costs if an operation lasts longer than its least duration, by however much."""

    job: int
    operation: int
    price: int


@dataclass(frozen=True, eq=False)
class Problem:
    """Resources are numbered from 0; the numbers need not be dense, but index arrays."""

    jobs: Sequence[Job]
    arcs: Sequence[Arc] = ()
    closures: Sequence[Closure] = ()
    wait_prices: Sequence[WaitPrice] = ()
    """Only the search weighs these. A bound that leaves them out still holds."""


def _ints(values: list[int]) -> Ints:
    return np.array(values, dtype=np.int64)


def _offsets(counts: list[int]) -> Ints:
    return _ints([0, *accumulate(counts)])
