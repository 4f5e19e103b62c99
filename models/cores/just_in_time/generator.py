"""The paper's random problems (Section 5.1)."""

import random
from collections.abc import Sequence

import numpy as np

from models.cores.just_in_time.problem import FlowJob, JustInTimeProblem

SCENARIOS = ((0.2, 0.6), (0.2, 1.2), (0.4, 0.6), (0.4, 1.2))
"""The tardiness factor T and the due-date range R."""


def from_rows(rows: Sequence[tuple[Sequence[int], int]]) -> JustInTimeProblem:
    """Jobs "1", "2", ... from (durations, due)."""
    jobs = [FlowJob(id=str(i), durations=list(p), due=d) for i, (p, d) in enumerate(rows, 1)]
    return JustInTimeProblem(machines=[f"M{k + 1}" for k in range(len(rows[0][0]))], jobs=jobs)


def random_problem(
    jobs: int, machines: int, scenario: tuple[float, float], seed: int
) -> JustInTimeProblem:
    draws = random.Random(seed)
    durations = [[draws.randint(1, 99) for _ in range(machines)] for _ in range(jobs)]
    bound = taillard_bound(durations)
    tardiness, spread = scenario
    low, high = bound * (1 - tardiness - spread / 2), bound * (1 - tardiness + spread / 2)
    return from_rows([(row, round(draws.uniform(low, high))) for row in durations])


def taillard_bound(durations: Sequence[Sequence[int]]) -> int:
    """Equation 13: no schedule is shorter."""
    table = np.array(durations)
    through, totals = table.cumsum(axis=1), table.sum(axis=1, keepdims=True)
    loads = (through - table).min(axis=0) + table.sum(axis=0) + (totals - through).min(axis=0)
    return int(max(loads.max(), totals.max()))
