"""The recorded Swedish day: replay time, forecast error, and the strategies in closed loop.

The short form takes the night's first hours, or the example area where the data is absent.
"""

import argparse
import json
import runpy
import tempfile
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.figures import show
from benchmarks.releases import (
    DATA,
    PRESENT,
    ROOT,
    Release,
    Usage,
    add_option,
    checked_out,
    show_ratio,
)

SHARED = DATA.parent
DAY = DATA / "sweden/karlskrona-malmo-arrivals-2025-10-06.jsonl.gz"
COUNTRY = DATA / "sweden/all-arrivals-2025-10-06.jsonl.gz"
SHORT_EVENTS = 40


def imported(release: Release, asked: argparse.Namespace, folder: Path) -> Path:
    if not asked.day.exists():
        return ROOT / "examples/meet"
    network = () if asked.country else ("--network", "karlskrona-malmo")
    release.dispatcher("import", "trafikverket", asked.day.resolve(), *network, "--output", folder)
    events = folder / "events.jsonl"
    lines = events.read_bytes().splitlines(True)
    if asked.until:
        first = datetime.fromisoformat(json.loads(lines[len(lines) // 2])["time"])
        end = first.replace(hour=0, minute=0, second=0) + timedelta(hours=asked.until)
        lines = [line for line in lines if datetime.fromisoformat(json.loads(line)["time"]) < end]
    events.write_bytes(b"".join(lines[:SHORT_EVENTS] if asked.short else lines))
    return folder


def show_against(ours: Usage, asked: argparse.Namespace) -> None:
    with checked_out(asked.against) as release, tempfile.TemporaryDirectory() as scratch:
        area = imported(release, asked, Path(scratch, "day"))
        theirs = release.dispatcher("replay", area, "--report", Path(scratch, "report"))
    target = "at most 0.25" if asked.country else ""
    show_ratio("seconds", ours.seconds, theirs.seconds, release.name, target)
    show_ratio("CPU seconds", ours.cpu_seconds, theirs.cpu_seconds, release.name)
    show_ratio("peak MB", ours.peak_bytes / 1e6, theirs.peak_bytes / 1e6, release.name)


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
    parser.add_argument("--day", type=Path, help="a file of Trafikverket's rows")
    parser.add_argument("--country", action="store_true", help="all Sweden, not just one line")
    parser.add_argument("--until", type=float, metavar="HOUR", help="stop at this hour of the day")
    parser.add_argument("--no-check", action="store_true", help="skip the independent checker")
    parser.add_argument("--counterfactual", action="store_true", help="also compare strategies")
    add_option(parser)
    asked = parser.parse_args()
    asked.day = asked.day or (COUNTRY if asked.country else DAY)
    if not asked.short and not asked.day.exists():
        parser.error(f"{asked.day} is missing; name a recorded day with --day")
    with tempfile.TemporaryDirectory() as scratch:
        area, report = imported(PRESENT, asked, Path(scratch, "day")), Path(scratch, "report")
        used = PRESENT.dispatcher("replay", area, "--report", report)
        summary = json.loads((report / "summary.json").read_bytes())
        figure = f"{used.seconds:.1f} s; {used.cpu_seconds:.1f} s of CPU"
        target = "" if asked.country else "120 s a day"
        show(f"replay of {summary['events_applied']} events", figure, target)
        show("peak memory", f"{used.peak_bytes / 1e6:.0f} MB", "at most 1000 MB")
        if asked.against:
            show_against(used, asked)
        show("plans not found", str(summary["planning_failures"]), "0")
        show_forecasts(summary)
        if SHARED.is_dir() and not asked.no_check:
            show_soundness(area, report)
        if asked.counterfactual:
            used = PRESENT.dispatcher("replay", area, "--report", report, "--counterfactual")
            show("replay with all strategies", f"{used.seconds:.0f} s")
            show_strategies(json.loads((report / "summary.json").read_bytes()))


if __name__ == "__main__":
    main()
