"""The strategies over random days on the built-in line, and what a second worker gains."""

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.figures import show
from benchmarks.releases import PRESENT, ROOT

SCALING_RUNS = 10


def study(area: object, runs: int, *options: object) -> tuple[float, dict]:
    with tempfile.TemporaryDirectory() as report:
        command = "study", area, "--runs", runs, "--report", report, *options
        seconds = PRESENT.dispatcher(*command).seconds
        return seconds, json.loads(Path(report, "summary.json").read_bytes())["results"]


def show_strategies(area: object, runs: int) -> None:
    seconds, results = study(area, runs)
    show(f"{runs} days under {len(results)} strategies", f"{seconds:.0f} s")
    for name, result in results.items():
        figure = f"{result['tfd3_seconds']['mean']:.0f} s, {result['unfinished']} unfinished"
        show(f"mean TFD+3: {name}", figure)
        if saves := result.get("search_saves"):
            gain = saves["tfd3_seconds"]
            figure = f"{saves['share'] or 0:.1%}, {gain['low']:.0f} to {gain['high']:.0f} s"
            show("  the search saves", f"{figure}; worse on {saves['worse']} days", "above 0")


def show_scaling(area: object, runs: int) -> None:
    (alone, first), (together, second) = (study(area, runs, "--workers", n) for n in (1, 2))
    figure = f"{alone / together:.2f} times ({alone:.1f} s, {together:.1f} s)"
    show("two workers against one", figure, "1.7 times")
    show("the same results from both", str(first == second), "True")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--runs", type=int, default=100, help="at least 2")
    parser.add_argument("--only", choices=("strategies", "scaling"))
    asked = parser.parse_args()
    area = ROOT / "examples/meet" if asked.short else "karlskrona-malmo"
    if asked.only != "scaling":
        show_strategies(area, 2 if asked.short else max(2, asked.runs))
    if asked.only != "strategies":
        show_scaling(area, 1 if asked.short else SCALING_RUNS)


if __name__ == "__main__":
    main()
