"""The facility core's speed, and how closely its iterative methods reach the direct optimum."""

from benchmarks.figures import is_short, show, timed
from models.cores.facility.core import CORE
from models.cores.facility.instances import random_network


def main() -> None:
    short = is_short(__doc__)
    for supply in (2000, 1200):
        problems = [random_network(100, seed, supply) for seed in range(1 if short else 10)]
        runs = [timed(CORE, problem) for problem in problems]
        proven, slowest = sum(result.optimal for result, _ in runs), max(s for _, s in runs)
        figure = f"slowest {slowest:.2f} s, {proven} of {len(runs)} proven optimal"
        show(f"100 sites with a supply of {supply}", figure, "5 s")
    cases = [(10, "frank-wolfe"), (10, "benders"), (10, "rosen")]
    for sites, method in (
        cases if short else [*cases, (10, "plain-frank-wolfe"), (100, "frank-wolfe")]
    ):
        problem = random_network(sites, seed=0)
        result, seconds = timed(CORE, problem, method, time_limit=60)
        gap = abs(1 - result.objective / CORE.solve(problem).objective)
        figure = f"{gap:.1e} from direct, {result.iterations} iterations, {seconds:.2f} s"
        show(f"{sites} sites, {method}", figure, "agrees" if method == "frank-wolfe" else "")


if __name__ == "__main__":
    main()
