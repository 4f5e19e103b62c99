"""The energy core on the paper's plant and generator."""

from benchmarks.figures import is_short, show, timed
from models.cores.energy.core import CORE
from models.cores.energy.generator import plant, random_problem


def main() -> None:
    short = is_short(__doc__)
    for method in ("best", "gih-f"):
        result, _ = timed(CORE, plant((15, 35, 10), days=12), method)
        show(f"60 jobs, {method}", f"{result.objective:.4f}", "at most 447.95")
    cases = [(100, method) for method in ("best", "gih-f", "gih2", "gih")] + [(5000, "best")]
    for count, method in cases + (
        [] if short else [(5000, "gih-f"), (1000, "gih2"), (1000, "gih")]
    ):
        for slack in (2,) if short else (1.2, 1.5, 2, 3):
            # The default would use all of a longer limit.
            limit = 1 if (count, method) == (100, "best") else 60
            result, seconds = timed(CORE, random_problem(count, slack, 0), method, time_limit=limit)
            gap = 100 * (result.objective / result.bound - 1)
            figure = f"{seconds:.2f} s, {result.objective:.0f}, {gap:.3f}% over the bound"
            show(f"{count} jobs, e = {slack}, {method}", figure, "1 s" if count == 5000 else "")


if __name__ == "__main__":
    main()
