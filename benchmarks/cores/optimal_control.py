"""Optimal control's gaps to the optimum on small cases, and its speed on 100 jobs."""

from statistics import mean

from benchmarks.figures import is_short, show, timed
from models.cores.optimal_control.core import CORE
from models.cores.optimal_control.instances import flow_shop, small_random
from tests.models.cores.optimal_control.oracle import optimum


def main() -> None:
    short = is_short(__doc__)
    problems = [small_random(seed) for seed in range(3 if short else 200)]
    optima = [optimum(problem) for problem in problems]
    for method in (name for name in CORE.methods if name != "exact"):
        costs = [CORE.solve(problem, method, time_limit=60).objective for problem in problems]
        gaps = [(cost - best) / abs(best) for cost, best in zip(costs, optima, strict=True)]
        figure = (
            f"mean {mean(gaps):.2%}, worst {max(gaps):.1%}, {sum(g < 1e-9 for g in gaps)} optimal"
        )
        show(f"{len(problems)} small cases, {method}", figure, "2%" if method == "auto" else "")
    for seed in range(1 if short else 3):
        problem = flow_shop(100, 10, seed)
        result, seconds = timed(CORE, problem, time_limit=1 if short else None)
        rule = CORE.solve(problem, "fifo").objective
        figure = f"{seconds:.2f} s, cost {result.objective:.0f} (fifo {rule:.0f})"
        show(f"100 jobs on 10 machines, {result.indicators.throughput} complete", figure, "5 s")


if __name__ == "__main__":
    main()
