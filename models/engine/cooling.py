"""When the search is hot or cold, and when it starts again from the best schedule."""

from typing import NamedTuple

import numpy as np

FIRST_HEAT = 0.35
REHEATS = (0.3, 1.2)
COLD = 0.02
"""Temperatures are shares of the mean avoidable cost of the jobs that have any."""

WORK_PER_ARC_SQUARED = 2.5
"""A first cycle's length per worker. Each arc's move must be retried as its neighbours change."""
LATER_SHARE = 0.15
GROWTH = 1.07
PARTIAL_UNTIL = 0.35
POLISH_FROM = 0.92
QUENCH_FROM = 0.97


class Step(NamedTuple):
    temperature: float
    return_to_best: bool
    take_sides: bool
    """Whether some costly jobs should count for more than they do."""


def first_cycle(arcs: int, largest_part: int, workers: int) -> float:
    """The work that cools the largest part, while the others get their share of the moves."""
    return workers * WORK_PER_ARC_SQUARED * (arcs + 30) * (largest_part + 30)


class Cooling:
    """Cycles of geometric cooling, the last of which ends with the budget.

    Reheating the best schedule by varying amounts escapes more local optima than one long cycle.
    Each cycle ends on the best schedule, at last with no heat, for the smallest terms of the cost.
    """

    def __init__(self, length: float, seed: np.random.SeedSequence) -> None:
        self._length = length
        self._random = np.random.default_rng(seed)
        self._heat = FIRST_HEAT
        self._began = 0
        self._is_polishing = False

    def step(self, work: int, work_left: float) -> Step:
        if work - self._began >= self._length and work_left > self._length / 2:
            self._length *= GROWTH if self._began else LATER_SHARE
            self._began, self._is_polishing = work, False
            self._heat = float(np.exp(self._random.uniform(*np.log(REHEATS))))
        done = work - self._began
        length = done + work_left if done + work_left < 1.5 * self._length else self._length
        progress = done / max(length, 1)
        begins_polish = progress >= POLISH_FROM and not self._is_polishing
        self._is_polishing |= begins_polish
        # A search with little time could not undo the damage of much heat.
        damping = min(1.0, 4 * length / self._length) ** 0.5
        temperature = damping * self._heat * (COLD / self._heat) ** progress
        return Step(
            temperature=0.0 if progress >= QUENCH_FROM else temperature,
            return_to_best=begins_polish or done == 0,
            take_sides=self._began > 0 and progress < PARTIAL_UNTIL,
        )
