"""When a search is hot or cold, where, and when it starts again from the best schedule."""

import math
from typing import NamedTuple

import numpy as np

FIRST_HEAT = 0.35
COLD = 0.012
"""Temperatures are shares of the mean avoidable cost of the jobs that have any."""
WORK_PER_ARC_SQUARED = 2.2
"""The first cycle's length. Each arc's move must be retried as its neighbours change."""

LEVELS = 20
"""From the mildest reheat to the strongest. These three ranges grow geometrically with them."""
HEATS = (0.2, 1.4)
WIDTHS = (0.15, 1.0)
LENGTHS = (0.06, 0.45)
"""Per arc that is heated, against the first cycle's length."""
LEAST_WORK = 1000
"""A shorter cycle would not repay loading the best schedule."""
LEAST_PROGRESS = 0.05
"""A gain that makes the reheats mild again, in the unit of the temperatures."""

PARTIAL_SHARE = 0.7
PARTIAL_UNTIL = 0.4
POLISH_FROM = 0.92
QUENCH_FROM = 0.97


class Cycle(NamedTuple):
    heat: float
    length: float
    width: float
    """The share of the waits that it heats. They are neighbours in time."""
    takes_sides: bool
    """Whether some costly jobs count for more than they do, early in the cycle."""


class Step(NamedTuple):
    temperature: float
    return_to_best: bool
    width: float
    take_sides: bool


def first_cycle(arcs: int, largest_part: int) -> float:
    """The work that cools the largest part, while the others get their share of the moves."""
    return WORK_PER_ARC_SQUARED * (arcs + 30) * (largest_part + 30)


class Cooling:
    """One long cycle of geometric cooling, and then shorter ones that reheat the best schedule.

    The reheats grow hotter, wider and longer for as long as they find nothing. The first cycle and
    the last end on the best schedule of all searches, for the smallest terms of the cost.
    """

    def __init__(self, length: float, random: np.random.Generator) -> None:
        self._first = self._cycle = Cycle(FIRST_HEAT, length, 1.0, False)
        self._random = random
        self._began = self._level = 0
        self._cost_before = math.inf
        self._is_polishing = False

    def step(self, work: int, work_left: float, best_cost: int, usual_cost: float) -> Step:
        is_new = work - self._began >= self._cycle.length and work_left > self._cycle.length / 2
        if is_new:
            has_gained = self._cost_before - best_cost >= LEAST_PROGRESS * usual_cost
            self._level = 0 if has_gained else (self._level + 1) % LEVELS
            self._cycle, self._cost_before = self._reheat(work_left), best_cost
            self._began, self._is_polishing = work, False
        cycle, done = self._cycle, work - self._began
        is_last = done + work_left < 1.5 * cycle.length
        length = done + work_left if is_last else cycle.length
        progress = done / max(length, 1)
        polishes = (is_last or cycle is self._first) and progress >= POLISH_FROM
        begins_polish = polishes and not self._is_polishing
        self._is_polishing |= polishes
        # A search with little time could not undo the damage of much heat.
        damping = min(1.0, 4 * length / cycle.length) ** 0.5
        temperature = damping * cycle.heat * (COLD / cycle.heat) ** progress
        return Step(
            temperature=0.0 if progress >= QUENCH_FROM else temperature * usual_cost,
            return_to_best=is_new or begins_polish,
            width=1.0 if self._is_polishing else cycle.width,
            take_sides=cycle.takes_sides and progress < PARTIAL_UNTIL,
        )

    def _reheat(self, work_left: float) -> Cycle:
        heat, width, length = (self._at_level(*limits) for limits in (HEATS, WIDTHS, LENGTHS))
        length = max(LEAST_WORK, min(self._first.length * width * length, work_left))
        return Cycle(heat, length, width, self._random.random() < PARTIAL_SHARE)

    def _at_level(self, low: float, high: float) -> float:
        share = (self._level + self._random.uniform(-LEVELS / 5, LEVELS / 5)) / LEVELS
        return float(low * (high / low) ** min(share, 1.0))
