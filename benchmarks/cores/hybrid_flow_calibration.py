"""The paper's calibration of NSGA-II: 162 settings, their RIBS (Equation 6), and an ANOVA."""

import argparse
from itertools import product

import numpy as np
from scipy.stats import f as f_distribution

from models.cores.hybrid_flow.core import CORE
from models.cores.hybrid_flow.generator import random_workload, tortilla_plant
from models.cores.hybrid_flow.problem import Genetic

FACTORS = {
    "population": (20, 30, 50),
    "crossover": ("ox", "pmx"),
    "crossover_probability": (0.5, 0.7, 0.9),
    "mutation": ("displacement", "exchange", "insertion"),
    "mutation_probability": (0.05, 0.1, 0.2),
}
SHORT_FACTORS = {name: (levels[0], levels[-1]) for name, levels in FACTORS.items()}


def ribs(factors: dict, workload: list[int], machines: int, generations: int) -> np.ndarray:
    """By setting: the percent above the best setting, averaged over the two objectives."""
    problem, points = tortilla_plant(machines, workload), []
    for seed, levels in enumerate(product(*factors.values())):
        genetic = Genetic(generations=generations, **dict(zip(factors, levels, strict=True)))
        tuned = problem.model_copy(update={"genetic": genetic})
        result = CORE.solve(tuned, "nsga2", time_limit=600, seed=seed)
        points.append((result.objective, result.energy))
    above = 100 * (np.array(points) / np.min(points, axis=0) - 1)
    return above.mean(axis=1).reshape([len(levels) for levels in factors.values()])


def print_anova(factors: dict, table: np.ndarray) -> None:
    """Main effects only, as in the paper. The design is balanced, so their squares add up."""
    means = [
        np.moveaxis(table, a, 0).reshape(n, -1).mean(axis=1) for a, n in enumerate(table.shape)
    ]
    squares = [table.size * own.var() for own in means]
    freedom = table.size - 1 - sum(size - 1 for size in table.shape)
    noise = (table.size * table.var() - sum(squares)) / freedom
    for (name, levels), own, square in zip(factors.items(), means, squares, strict=True):
        ratio = square / (len(levels) - 1) / noise
        chance = f_distribution.sf(ratio, len(levels) - 1, freedom)
        by_level = ", ".join(f"{level}: {x:.3f}%" for level, x in zip(levels, own, strict=True))
        print(f"{name:<22} F = {ratio:7.2f}  p = {chance:.4f}  {by_level}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="32 settings on a tiny workload")
    parser.add_argument("--workloads", type=int, default=30)
    parser.add_argument("--machines", type=int, default=2, choices=(2, 4, 6))
    arguments = parser.parse_args()
    if arguments.short:
        factors, workloads, generations = SHORT_FACTORS, [[20, 5, 2, 2, 2]], 2
    else:
        factors, generations = FACTORS, 50
        workloads = [random_workload(seed) for seed in range(arguments.workloads)]
    tables = [ribs(factors, own, arguments.machines, generations) for own in workloads]
    print_anova(factors, np.mean(tables, axis=0))
    print("the paper chose: 50, pmx, 0.9, displacement, 0.2")


if __name__ == "__main__":
    main()
