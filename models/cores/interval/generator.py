"""Random problems after the paper's Section 6, their real durations, and an order's error."""

from collections.abc import Iterable, Sequence

import numpy as np

from models.cores.interval.box import Floats
from models.cores.interval.problem import IntervalProblem, UncertainJob

GAMMA_LAWS = ((9, 42.31), (4, 26.12))
"""Shapes, with a scale of 2, and their 99.9th percentiles. The paper does not say how a gamma law
meets an interval: here that percentile is the interval's end."""


def from_rows(rows: Iterable[Sequence[float]]) -> IntervalProblem:
    """Jobs "1", "2", ... from (shortest, longest)."""
    jobs = [UncertainJob(id=str(i), shortest=a, longest=b) for i, (a, b) in enumerate(rows, 1)]
    return IntervalProblem(jobs=jobs)


def one_block(count: int, percent: float, draws: np.random.Generator) -> IntervalProblem:
    """Class 1: intervals of ±percent, shifted until a random point of each coincides."""
    rows = np.outer(draws.integers(1, 101, count), [1 - percent / 100, 1 + percent / 100])
    points = draws.uniform(rows[:, 0], rows[:, 1])
    return from_rows((rows + (points.max() - points)[:, None]).tolist())


def several_blocks(
    count: int, blocks: int, non_fixed: int, draws: np.random.Generator
) -> IntervalProblem:
    """In the spirit of classes 3 to 7, which the paper only sketches."""
    centres = 30 * draws.integers(1, blocks + 1, count - non_fixed)
    fixed = centres[:, None] + draws.uniform(1, 10, (len(centres), 2)) * [-1, 1]
    wide = [30, 30 * blocks] + draws.uniform(1, 15, (non_fixed, 2)) * [-1, 1]
    return from_rows(np.vstack([fixed, wide]).tolist())


def real_fractions(count: int, draws: np.random.Generator, skewed: bool = True) -> Floats:
    """How far into its interval each duration falls: by any of the three laws, or uniformly."""
    laws = [draws.random(count)]
    laws += [draws.gamma(shape, 2, count).clip(max=end) / end for shape, end in GAMMA_LAWS]
    return np.asarray(np.choose(draws.integers(3 if skewed else 1, size=count), laws))


def percent_error(problem: IntervalProblem, order: Sequence[str], fractions: Floats) -> float:
    """The total completion time above that of the best order in hindsight."""
    real = {
        job.id: job.shortest + fraction * (job.longest - job.shortest)
        for job, fraction in zip(problem.jobs, fractions, strict=True)
    }
    durations = np.array([real[name] for name in order])
    return float(100 * (durations.cumsum().sum() / np.sort(durations).cumsum().sum() - 1))
