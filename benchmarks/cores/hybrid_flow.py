"""The hybrid-flow core against the exact front, and on the paper's plant."""

from statistics import fmean

from benchmarks.figures import is_short, show, timed
from models.cores.hybrid_flow.core import CORE
from models.cores.hybrid_flow.generator import tortilla_plant, varied_plant

METHODS = ("nsga2", "random", "local-search")


def against_exact(jobs: int, products: int, runs: int) -> None:
    problems = [varied_plant(jobs, seed, products) for seed in range(runs)]
    exact = [CORE.solve(problem, "branch-and-bound", time_limit=600) for problem in problems]
    assert all(result.whole_front for result in exact)
    for method in METHODS:
        gaps = []
        for problem, best in zip(problems, exact, strict=True):
            own = CORE.solve(problem, method, time_limit=60).front
            gaps.append(100 * (own[0].makespan / best.front[0].makespan - 1))
            gaps.append(100 * (own[-1].energy / best.front[-1].energy - 1))
        figure = f"ends: mean {fmean(gaps):+.2f}%, worst {max(gaps):+.2f}%"
        target = "1%" if method == "nsga2" and jobs <= 8 else ""
        show(f"{runs} plants of {jobs} jobs, {method}", figure, target)


def plant(machines: int, time_limit: float) -> None:
    for method in METHODS:
        result, seconds = timed(CORE, tortilla_plant(machines), method, time_limit=time_limit)
        fastest, frugal = result.front[0].makespan / 60, result.front[-1].energy
        figure = f"{fastest:.2f} h (bound {result.bound / 60:.2f}), energy {frugal:.0f}"
        show(f"tortilla plant, m = {machines}, {method}", f"{figure}, {seconds:.1f} s")


def main() -> None:
    short = is_short(__doc__)
    result = CORE.solve(tortilla_plant(2, [1]))
    show("one batch", f"{result.objective:.3f} min", "78.747")
    against_exact(8, 4, 1 if short else 20)
    if not short:
        against_exact(20, 8, 5)
    for machines in (2,) if short else (2, 4, 6):
        plant(machines, 0.5 if short else 60)


if __name__ == "__main__":
    main()
