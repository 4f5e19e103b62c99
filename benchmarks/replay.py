"""The recorded Swedish day: replay time, forecast error, and the strategies in closed loop.

The short form takes the night's first hours, or the example area where the data is absent.
"""

import argparse
import json
import runpy
import subprocess
import sys
import tempfile
import time
import tomllib
from datetime import datetime
from pathlib import Path

from benchmarks.figures import show

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
DAY = SHARED / "data/sweden/karlskrona-malmo-arrivals-2025-10-06.jsonl.gz"
SHORT_EVENTS = 40


def dispatcher(*arguments: object) -> float:
    """Returns its wall-clock seconds, from the start of the process."""
    began = time.monotonic()
    command = [sys.executable, "-m", "dispatcher", *map(str, arguments)]
    subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
    return time.monotonic() - began


def imported(day: Path, folder: Path, short: bool) -> Path:
    dispatcher("import", "trafikverket", day, "--network", "karlskrona-malmo", "--output", folder)
    if short:
        events = folder / "events.jsonl"
        events.write_bytes(b"".join(events.read_bytes().splitlines(True)[:SHORT_EVENTS]))
    return folder


def show_forecasts(summary: dict) -> None:
    for source in ("forecast", "advice") if summary["forecast_pairs"] else ():
        error, persistence = summary[f"{source}_mae_seconds"], summary["persistence_mae_seconds"]
        figure = f"{error} s against {persistence} s: {error / persistence - 1:+.1%}"
        target = "-15% or better" if source == "forecast" else ""
        show(f"{source} error on {summary['forecast_pairs']} pairs", figure, target)


def show_soundness(area: Path, report: Path) -> None:
    faults_of = runpy.run_path(str(SHARED / "tools/check_plan.py"))["faults"]
    network = tomllib.loads((area / "network.toml").read_text(encoding="utf-8"))
    seen: dict[tuple[str, str], list[datetime]] = {}
    for event in map(json.loads, (area / "events.jsonl").read_bytes().splitlines()):
        if event["type"] in ("arrival", "departure"):
            times = seen.setdefault((event["date"], event["train"]), [])
            times.append(datetime.fromisoformat(event["time"]))
    faults = missing = 0
    with (report / "plans.jsonl").open("rb") as file:
        for plan in map(json.loads, file):
            now = datetime.fromisoformat(plan["now"])
            running = {key for key, times in seen.items() if min(times) <= now < max(times)}
            missing += len(running - {(train["date"], train["train"]) for train in plan["trains"]})
            faults += len(faults_of(network, plan))
    show("faults that the independent checker finds", str(faults), "0")
    show("running trains missing from a plan", str(missing), "0")


def show_strategies(summary: dict) -> None:
    for name, found in summary["counterfactual"].items():
        saves = found.get("search_saves_share")
        figure = f"{found['tfd3_seconds']} s, {found['unfinished']} unfinished"
        figure += "" if saves is None else f"; search saves {saves:.1%}"
        show(
            f"TFD+3 in closed loop: {name}", figure, "" if name == "search" else "above the search"
        )
        check = found["check"]
        figure = f"{check['tfd3_seconds']} s; recorded {summary['recorded']['tfd3_seconds']} s"
        show("  at the recording's last reports (a check, no saving)", figure)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--day", type=Path, default=DAY, help="a file of Trafikverket's rows")
    parser.add_argument("--counterfactual", action="store_true", help="also compare strategies")
    asked = parser.parse_args()
    if not asked.short and not asked.day.exists():
        parser.error(f"{asked.day} is missing; name a recorded day with --day")
    with tempfile.TemporaryDirectory() as scratch:
        area, report = ROOT / "examples/meet", Path(scratch, "report")
        if asked.day.exists():
            area = imported(asked.day.resolve(), Path(scratch, "day"), asked.short)
        seconds = dispatcher("replay", area, "--report", report)
        summary = json.loads((report / "summary.json").read_bytes())
        show(f"replay of {summary['events_applied']} events", f"{seconds:.1f} s", "120 s a day")
        show("plans not found", str(summary["planning_failures"]), "0")
        show_forecasts(summary)
        if SHARED.is_dir():
            show_soundness(area, report)
        if asked.counterfactual:
            seconds = dispatcher("replay", area, "--report", report, "--counterfactual")
            show("replay with all strategies", f"{seconds:.0f} s")
            show_strategies(json.loads((report / "summary.json").read_bytes()))


if __name__ == "__main__":
    main()
