"""The ten heuristics against the optimum, on the paper's two groups of problems."""

from itertools import product
from statistics import fmean

from benchmarks.figures import is_short, show, timed
from models.cores.interface import Options
from models.cores.just_in_time.core import CORE
from models.cores.just_in_time.generator import SCENARIOS, random_problem
from models.cores.just_in_time.instance import Instance
from models.cores.just_in_time.labels import most_just_in_time

PRINTED_GAPS = (1.6, 1.4, 7.4, 4.0, 0.8, 0.6, 41.9, 16.6, 10.0, 21.4)
"""Of H1 to H10, in the paper's Table 10."""


def small(runs: int) -> None:
    cases = product((5, 6, 7, 8, 10), (2, 3, 5), SCENARIOS, range(runs))
    problems = [random_problem(n, m, s, seed) for seed, (n, m, s, _) in enumerate(cases)]
    optima = [len(most_just_in_time(Instance(p), Options(60)).held or ()) for p in problems]
    for number, printed in enumerate(PRINTED_GAPS, 1):
        counts = [CORE.solve(p, f"h{number}", time_limit=60).objective for p in problems]
        gaps = [100 * (best - own) / (best or 1) for own, best in zip(counts, optima, strict=True)]
        figure = f"{fmean(gaps):.2f}% below, optimal in {100 * gaps.count(0) / len(gaps):.1f}%"
        show(f"group 1 ({len(problems)} problems), H{number}", figure, f"{printed}%")


def large(sizes: tuple[int, ...]) -> None:
    for count in sizes:
        cases = enumerate(product((5, 20), SCENARIOS))
        problems = [random_problem(count, m, scenario, seed) for seed, (m, scenario) in cases]
        for method in ("exact", "h5", "h6"):
            runs = [timed(CORE, problem, method) for problem in problems]
            mean, proven = fmean(r.objective for r, _ in runs), sum(r.optimal for r, _ in runs)
            figure = f"mean {mean:.2f}, {proven} of 8 proven, {fmean(s for _, s in runs):.2f} s"
            show(f"group 2, {count} jobs, {method}", figure)


def main() -> None:
    short = is_short(__doc__)
    small(2 if short else 100)
    large((15,) if short else (15, 30, 50, 100))


if __name__ == "__main__":
    main()
