"""The lateness core's speed, and how often each method finds the exact front."""

from itertools import product

from benchmarks.figures import is_short, show, timed
from models.cores.lateness.core import CORE
from models.cores.lateness.generator import random_problem


def main() -> None:
    short = is_short(__doc__)
    for load, slack in product((0.8, 1, 1.5), (50, 300, 3000)):
        problems = [random_problem(1000, seed, load, slack) for seed in range(1 if short else 10)]
        runs = [timed(CORE, problem, time_limit=0.9 if short else 5) for problem in problems]
        proven, slowest = sum(result.optimal for result, _ in runs), max(s for _, s in runs)
        figure = f"slowest {slowest:.2f} s, {proven} of {len(runs)} fronts proven"
        show(f"1,000 jobs, load {load}, slack {slack}", figure, "1 s")
    problems = [random_problem(15, seed, 1.1, 150) for seed in range(10 if short else 200)]
    fronts = {
        method: [[(p.lateness, p.makespan) for p in CORE.solve(q, method).front] for q in problems]
        for method in CORE.methods
    }
    for method, own in fronts.items():
        pairs = list(zip(own, fronts["exact"], strict=True))
        whole, least = sum(a == b for a, b in pairs), sum(a[0][0] == b[0][0] for a, b in pairs)
        show(f"15 jobs, {method}", f"of {len(pairs)}: least lateness {least}, whole front {whole}")


if __name__ == "__main__":
    main()
