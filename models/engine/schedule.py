"""A solution to a problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.engine.problem import Ints


class Route(NamedTuple):
    """A job's operations from entry to exit, and the second at which each starts."""

    operations: Ints
    starts: Ints
    ranks: Ints | None = None
    """Orders the starts of different jobs within one second, lowest first. None means all 0."""


class Start(NamedTuple):
    time: int
    job: int
    operation: int


@dataclass(frozen=True, eq=False)
class Schedule:
    routes: Sequence[Route]
    objective: int

    def starts(self) -> list[Start]:
        """Every start, in order of occurrence."""
        if not self.routes:
            return []
        times = np.concatenate([route.starts for route in self.routes])
        operations = np.concatenate([route.operations for route in self.routes])
        jobs = np.repeat(np.arange(len(self.routes)), [len(r.starts) for r in self.routes])
        ranks = np.concatenate(
            [np.zeros_like(r.starts) if r.ranks is None else r.ranks for r in self.routes]
        )
        rows = np.column_stack([times, jobs, operations])[np.lexsort((ranks, times))]
        return [Start(*row) for row in rows.tolist()]
