"""Running times: how long one takes to compute, and how they compare with TrainRuns.jl's."""

import csv
import random
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.figures import is_short, show
from infrastructure.running import Profile, RollingStock, fastest_run
from infrastructure.running.railtoolkit import read_rolling_stock, read_running_path

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT.parent / "shared" / "data" / "running-times"


def hilly_line() -> Profile:
    """100 km, with another gradient every 250 m and another speed limit every 2 km."""
    chance = random.Random(0)
    limits = [chance.choice((60, 100, 120, 160)) for _ in range(50)]
    rows = ((at, limits[at // 2000], chance.uniform(-8, 8)) for at in range(0, 100_000, 250))
    return Profile(tuple(rows), 100_000)


def milliseconds(work: Callable[[], object], repeats: int) -> float:
    spans = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        spans.append(1000 * (time.process_time() - began))
    return statistics.median(spans)


def show_speed(what: str, stock: RollingStock, profile: Profile, repeats: int) -> None:
    took = milliseconds(lambda: fastest_run(stock, profile).seconds, repeats)
    show(f"{what}, {profile.length / 1000:g} km", f"{took:.1f} ms of CPU", "5 ms for 100 km")


def main() -> None:
    repeats = 3 if is_short(__doc__) else 100
    timber = read_rolling_stock(ROOT / "examples" / "bank" / "timber.yaml")
    show_speed("a freight train on a generated line", timber, hilly_line(), repeats)
    if not REFERENCE.is_dir():
        return
    for case in csv.DictReader((REFERENCE / "expected.csv").read_text().splitlines()):
        stock = read_rolling_stock(REFERENCE / "trains" / f"{case['train']}.yaml")
        profile = read_running_path(REFERENCE / "paths" / f"{case['path']}.yaml")
        seconds, name = fastest_run(stock, profile).seconds, f"{case['train']} on {case['path']}"
        show(name, f"{seconds:.1f} s, {seconds / float(case['seconds']) - 1:+.2%}", "within 1%")
        if profile.length >= 100_000:
            show_speed(name, stock, profile, repeats)


if __name__ == "__main__":
    main()
