import math

import numpy as np

from models.engine.cooling import LEVELS, Cooling


def widths_of_reheats(gain):
    """The best cost falls by `gain` in each cycle."""
    cooling, widths, cost = Cooling(100_000, np.random.default_rng(0)), [], 10**6
    for work in range(0, 10**7, 500):
        step = cooling.step(work, math.inf, cost, usual_cost=100)
        if step.return_to_best and step.temperature > 10:
            widths.append(step.width)
            cost -= gain
        if len(widths) == LEVELS:
            break
    return widths


def test_reheats_grow_wider_only_while_they_find_nothing():
    stuck, gaining = widths_of_reheats(gain=0), widths_of_reheats(gain=50)

    assert min(stuck[-3:]) > 2 * max(stuck[:3])
    assert min(stuck[-3:]) > 2 * max(gaining)


def test_the_last_cycle_ends_cold_on_the_best_schedule():
    cooling = Cooling(10_000, np.random.default_rng(0))

    steps = [cooling.step(work, 30_000 - work, 500, 100) for work in range(0, 30_000, 10)]

    assert steps[-1].temperature == 0
    assert [step for step in steps if step.return_to_best][-1].temperature < 5
