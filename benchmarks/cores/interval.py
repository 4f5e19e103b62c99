"""The interval core's speed, and the error of its orders against the best in hindsight."""

from itertools import product

import numpy as np

from benchmarks.figures import is_short, show, timed
from models.cores.interval import generator
from models.cores.interval.core import CORE

METHODS = ("perimeter", "algorithm-3", "expected", "midpoint")
HISTORY = 200
"""Earlier jobs, from which the expected fraction has been learnt."""


def speed(draws: np.random.Generator) -> None:
    lows = draws.uniform(1, 1000, 10_000)
    problems = {
        "one block": generator.one_block(10_000, 5, draws),
        "4 blocks, 2 non-fixed": generator.several_blocks(10_000, 4, 2, draws),
        "2 blocks, 8 non-fixed": generator.several_blocks(10_000, 2, 8, draws),
        "scattered": generator.from_rows(np.c_[lows, lows + draws.uniform(0, 5, 10_000)].tolist()),
    }
    for name, problem in problems.items():
        result, seconds = timed(CORE, problem, time_limit=60)
        show(f"10,000 jobs, {name}", f"{seconds:.2f} s, proven: {result.optimal}", "1 s")


def errors(sizes: tuple[int, ...], runs: int, skewed: bool, learnt: bool) -> str:
    draws, rows = np.random.default_rng(0), []
    for count, percent, _ in product(sizes, (1, 5, 10), range(runs)):
        problem = generator.one_block(count, percent, draws)
        history = generator.real_fractions(HISTORY, draws, skewed).mean()
        problem = problem.model_copy(update={"expected_fraction": history if learnt else 0.5})
        real = generator.real_fractions(count, draws, skewed)
        orders = [CORE.solve(problem, method, time_limit=60).order for method in METHODS]
        rows.append([generator.percent_error(problem, order, real) for order in orders])
    return ", ".join(f"{m} {e:.4f}%" for m, e in zip(METHODS, np.mean(rows, axis=0), strict=True))


def main() -> None:
    short = is_short(__doc__)
    speed(np.random.default_rng(0))
    sizes, runs = ((1000,), 2) if short else ((100, 500, 1000, 5000, 10_000), 10)
    show("class 1, three laws, learnt", errors(sizes, runs, True, True), "below midpoint")
    show("class 1, three laws, nothing learnt", errors(sizes[:3], runs, True, False))
    show("class 1, uniform law (midpoint is optimal)", errors(sizes[:3], runs, False, True))


if __name__ == "__main__":
    main()
