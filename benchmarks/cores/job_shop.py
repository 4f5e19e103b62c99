"""The job-shop core on la01 to la40: against the optima, and with blocking against PyJobShop.

PyJobShop's own blocking lets two jobs swap machines, which trains cannot and this core does not.
That can only shorten its schedules, and it also solves it far better, so it is the baseline.
"""

import argparse
import csv
from itertools import pairwise
from pathlib import Path
from statistics import fmean

from models.cores.job_shop.core import CORE
from models.cores.job_shop.problem import JobShopProblem
from models.files import read_text

DATA = Path(__file__).resolve().parents[3] / "shared" / "data" / "jsplib"


def pyjobshop_makespan(problem: JobShopProblem, seconds: float, swaps: bool) -> float:
    """To forbid swaps, a job keeps its machine for one tick after it has taken the next."""
    from pyjobshop import Model

    durations = [time for job in problem.jobs for able in job.operations for time in able.values()]
    # Enough ticks that a chain of hand-overs stays below one unit of time.
    scale, overlap = (1, 0) if swaps else (len(durations) + 1, 1)
    horizon = (sum(durations) + 1) * scale
    model = Model()
    machines = {name: model.add_machine() for name in problem.all_machines()}
    for job in problem.jobs:
        tasks = [model.add_task(latest_end=horizon, allow_idle=True) for _ in job.operations]
        for task, able in zip(tasks, job.operations, strict=True):
            [(machine, duration)] = able.items()
            model.add_mode(task, machines[machine], duration * scale + overlap)
        for task, following in pairwise(tasks):
            model.add_end_at_start(task, following, delay=-overlap)
    makespan = model.solve(time_limit=seconds, display=False).objective
    return makespan // scale if makespan < float("inf") else makespan


def classic(problems: dict[str, JobShopProblem], seconds: float, method: str) -> None:
    with (DATA / "optima.csv").open() as file:
        optima = {row["instance"]: int(row["makespan"]) for row in csv.DictReader(file)}
    gaps = []
    for name, problem in problems.items():
        makespan = CORE.solve(problem, method, time_limit=seconds).objective
        gaps.append(makespan / optima[name] - 1)
        print(f"{name}: {makespan:.0f}, optimum {optima[name]}", flush=True)
    print(f"mean gap at {seconds:g} s: {fmean(gaps):.2%} (target: 1% at 10 s)")
    print(f"optimal: {gaps.count(0)} of {len(gaps)}")


def blocking(problems: dict[str, JobShopProblem], seconds: float, swaps: bool) -> None:
    ours, theirs = [], []
    for name, problem in problems.items():
        ours.append(CORE.solve(CORE.changed(problem, blocking=True), time_limit=seconds).objective)
        theirs.append(pyjobshop_makespan(problem, seconds, swaps))
        print(f"{name} with blocking: {ours[-1]:.0f}, PyJobShop {theirs[-1]:.0f}", flush=True)
    both = [pair for pair in zip(ours, theirs, strict=True) if pair[1] < float("inf")]
    print(f"PyJobShop found a schedule for {len(both)} of {len(ours)}")
    if both:
        mean, target = map(fmean, zip(*both, strict=True))
        print(f"mean makespan of those: {mean:.1f} (target: at most PyJobShop's {target:.1f})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--every", type=int, default=1, help="take every n-th instance")
    parser.add_argument("--only", choices=["classic", "blocking"])
    parser.add_argument("--method", default="auto", help="for the classic shops")
    parser.add_argument("--no-swaps", action="store_true", help="forbid swaps in PyJobShop too")
    options = parser.parse_args()
    if not DATA.is_dir():
        return print(f"skipped: needs JSPLIB's la01 to la40 and optima.csv in {DATA}")
    every, seconds = (15, 0.5) if options.short else (options.every, options.seconds)
    names = [f"la{number:02}" for number in range(1, 41, every)]
    problems = {name: CORE.parse(read_text(DATA / name), name) for name in names}
    if options.only != "blocking":
        classic(problems, seconds, options.method)
    if options.only != "classic":
        blocking(problems, seconds, swaps=not options.no_swaps)
    return None


if __name__ == "__main__":
    main()
