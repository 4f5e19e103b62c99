"""The engine against DISPLIB's records, and against CP-SAT on the same cores and time."""

import argparse
import csv
import gc
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from statistics import mean, median

from benchmarks.figures import show
from models.engine import checker, displib
from models.engine.problem import Problem
from models.engine.schedule import Schedule
from models.engine.solver import compile_kernels, solve

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "displib"

Trace = list[tuple[float, int]]
"""The seconds and the cost of each improvement."""


@dataclass
class Row:
    name: str
    record: int
    lower_bound: int
    is_held_back: bool
    """Every third instance of the list is left out when the search is tuned."""
    runs: list[Trace] = field(default_factory=list)
    baseline: Trace = field(default_factory=list)

    @property
    def cost(self) -> int:
        return self.runs[0][-1][1]

    @property
    def family(self) -> str:
        return self.name.rsplit("_", 1)[0]

    def gap(self, cost: int) -> float:
        return 100 * (cost - self.record) / self.record


def main() -> None:
    options = _options()
    if not options.data.is_dir():
        print(f"skipped: --data {options.data} is not a folder of DISPLIB problems and records")
        return
    compile_kernels()
    with (options.data / "records.csv").open() as file:
        rows = [
            Row(
                line["instance"], int(line["record"]), int(line.get("lower_bound") or 0), n % 3 == 2
            )
            for n, line in enumerate(csv.DictReader(file))
        ]
    rows = [row for row in rows if any(fnmatch(row.name, p) for p in options.patterns)]
    files = {row.name: options.data / "problems" / f"{row.name}.json.gz" for row in rows}
    for row in rows:
        _measure(row, displib.read_problem(files[row.name]), options)
    _summarise(rows, options)
    largest = max(files.values(), key=lambda path: path.stat().st_size)
    megabytes = _peak_megabytes(largest, options.time_limit)
    show(f"peak memory of `dispatcher solve`, {largest.name}", f"{megabytes:.0f} MB", "600 MB")
    if options.plot:
        _plot(rows, options.time_limit, options.plot)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="such as 'wab_*'")
    parser.add_argument("--data", type=Path, default=DATA, help="records.csv and problems/")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--no-baseline", dest="baseline", action="store_false")
    parser.add_argument("--plot", type=Path, help="a picture of cost against time")
    parser.add_argument("--short", action="store_true", help="two small instances, for CI")
    options = parser.parse_args()
    if options.short:
        options.patterns, options.time_limit = ["nor1_critical_4", "smi_close_4"], 0.2
    return options


def _measure(row: Row, problem: Problem, options: argparse.Namespace) -> None:
    row.runs = [_search(problem, options.time_limit, seed) for seed in range(options.seeds)]
    if options.baseline:
        row.baseline = _baseline(problem, options.time_limit)
    costs = " ".join(f"{run[-1][1]:7}" for run in row.runs)
    rival = f"  CP-SAT {row.baseline[-1][1]:8}" if row.baseline else ""
    print(f"{row.name:16} {costs}  record {row.record:7}{rival}", flush=True)


def _search(problem: Problem, seconds: float, seed: int) -> Trace:
    gc.collect()
    trace: Trace = []
    began = time.perf_counter()

    def note(schedule: Schedule) -> None:
        trace.append((time.perf_counter() - began, schedule.objective))

    result = solve(problem, time_limit=seconds, seed=seed, on_improvement=note)
    checker.check(problem, result.schedule)
    return trace


def _baseline(problem: Problem, seconds: float) -> Trace:
    """CP-SAT gets the engine's first schedule, as it finds none of its own on large instances."""
    from benchmarks.cp_sat import solve_cp_sat

    hint = solve(problem, work_limit=0).schedule
    trace = [(0.0, hint.objective)]
    workers = len(os.sched_getaffinity(0))
    solve_cp_sat(problem, seconds, workers, hint=hint, on_solution=lambda *at: trace.append(at))
    return trace


def _standing(rows: list[Row], seed: int = 0) -> str:
    costs = [(row, row.runs[seed][-1][1]) for row in rows]
    signs = [(cost > row.record) - (cost < row.record) for row, cost in costs]
    text = f"{signs.count(-1)} below, {signs.count(0)} equal, {signs.count(1)} above"
    gaps = [row.gap(cost) for row, cost in costs if row.record]
    return text + (f"; mean {mean(gaps):+.2f}%, worst {max(gaps):+.2f}%" if gaps else "")


def _families(rows: list[Row]) -> dict[str, list[Row]]:
    families = defaultdict(list)
    for row in rows:
        families[row.family].append(row)
    return families


def _summarise(rows: list[Row], options: argparse.Namespace) -> None:
    for family, members in _families(rows).items():
        show(family, _standing(members))
    targets = {
        10: "of 74: all at or below; mean -4%",
        1: "of 74: 72 at or below; worst +2%",
    }
    for seed in range(options.seeds):
        standing = _standing(rows, seed)
        show(f"against the records, seed {seed}", standing, targets.get(options.time_limit, ""))
    if held_back := [row for row in rows if row.is_held_back]:
        show("those held back from tuning, seed 0", _standing(held_back))
    if proven := [row for row in rows if row.record == row.lower_bound]:
        show("those whose record meets its lower bound, seed 0", _standing(proven))
    show("slowest first schedule", f"{max(row.runs[0][0][0] for row in rows):.3f} s", "0.5 s")
    if options.baseline:
        worse = sum(row.cost > row.baseline[-1][1] for row in rows)
        better = sum(row.cost < row.baseline[-1][1] for row in rows)
        show("against CP-SAT", f"better on {better}, worse on {worse}", "never worse")
    if options.seeds > 1:
        costs = [[run[-1][1] for run in row.runs] for row in rows if row.record]
        spread = median((max(each) - min(each)) / min(each) for each in costs)
        show("median of (worst seed - best) / best", f"{spread:.1%}", "5% on wab")


def _peak_megabytes(problem: Path, seconds: float) -> float:
    # A child's own high-water mark, since `getrusage` counts the parent's from before the exec.
    script = (
        "import atexit, sys; from dispatcher.cli.app import main;"
        "atexit.register(lambda: print(open('/proc/self/status').read())); main(sys.argv[1:])"
    )
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["solve", problem, "--time-limit", str(seconds), "--output", Path(folder, "s")]
        run = subprocess.run(
            [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
        )
    return int(run.stdout.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def _plot(rows: list[Row], seconds: float, path: Path) -> None:
    import numpy as np
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    def curve(members: list[Row], traces: list[Trace]) -> list[float]:
        def gap(row: Row, trace: Trace, time: float) -> float:
            return min((row.gap(cost) for at, cost in trace if at <= time), default=np.inf)

        return [mean(gap(*pair, t) for pair in zip(members, traces, strict=True)) for t in times]

    times = np.geomspace(0.01, 1.01 * seconds, 200)
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.set_prop_cycle(color=colormaps["tab20"].colors)
    for family, members in _families([row for row in rows if row.record]).items():
        (line,) = axes.plot(times, curve(members, [row.runs[0] for row in members]), label=family)
        if members[0].baseline:
            rival = curve(members, [row.baseline for row in members])
            axes.plot(times, rival, ":", color=line.get_color())
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xscale="log", ylim=(-30, 60), xlabel="Seconds", ylabel="Mean gap to the record (%)")
    axes.set_title("The engine (solid) and CP-SAT (dotted)" if rows[0].baseline else "The engine")
    axes.legend(ncols=2, fontsize="small")
    axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main()
