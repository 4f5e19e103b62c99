"""The paper's tariff, its plant's parts, and its random problems (Section 4)."""

import math
import random
from collections.abc import Iterable

from models.cores.energy.problem import EnergyProblem, Period, PoweredJob

SHANXI_TARIFF = ((3.5, 1.2473), (7, 0.8451), (4.5, 1.2473), (8, 0.4430), (1, 0.8451))
"""Hours and CNY per kWh, from 08:00."""
PARTS = ((2.4, 4.4), (2.6, 4.7), (3.1, 5.3))
"""Hours and kW."""


def from_rows(rows: Iterable[tuple[float, float]], days: int) -> EnergyProblem:
    """Jobs "1", "2", ... from (hours, kW)."""
    return EnergyProblem(
        tariff=[Period(duration=hours, price=price) for hours, price in SHANXI_TARIFF],
        horizon=24 * days,
        jobs=[PoweredJob(id=str(i), duration=t, power=p) for i, (t, p) in enumerate(rows, 1)],
    )


def plant(counts: tuple[int, int, int], days: int) -> EnergyProblem:
    return from_rows([p for p, n in zip(PARTS, counts, strict=True) for _ in range(n)], days)


def random_problem(count: int, slack: float, seed: int) -> EnergyProblem:
    """The horizon is `slack` times the work, rounded up to whole days."""
    draws = random.Random(seed)
    rows = [(draws.randint(30, 210) / 60, draws.uniform(30, 100)) for _ in range(count)]
    return from_rows(rows, math.ceil(slack * sum(hours for hours, _ in rows) / 24))
