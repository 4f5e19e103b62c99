"""One study, from its days to the files of its report."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import orjson

from dispatcher.planning import Settings
from dispatcher.replay.counterfactual.comparison import Contest
from dispatcher.replay.counterfactual.scenario import Scenario
from dispatcher.replay.counterfactual.trial import SUMO
from dispatcher.replay.counterfactual.workers import run_trials
from dispatcher.replay.report.sheets import STRATEGY_COLUMNS, csv_text
from dispatcher.replay.session import Progress, no_progress
from dispatcher.study.estimates import CONFIDENCE, SUMO_AVERAGED, SUMO_SUMMED, results_of
from dispatcher.study.ledger import Ledger
from dispatcher.study.report import study_page
from models.files import write_file


def run_study(
    days: Sequence[Scenario],
    report: Path,
    settings: Settings,
    contest: Contest,
    about: Mapping[str, Any],
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """`about` says how the days were made. Returns the summary."""
    began, ledger = time.monotonic(), Ledger(report / "runs.jsonl")
    keys: dict[str, list[str]] = {name: [] for name in contest.strategies}
    missing = {}
    for day in days:
        for name in contest.strategies:
            trial = contest.trial(day, settings, name)
            keys[name].append(key := ledger.key(trial))
            if key not in ledger.results:
                missing[key] = trial
    resumed = sum(key in ledger.results for some in keys.values() for key in some)
    if missing:
        step = progress(
            f"Simulating ({resumed} resumed)" if resumed else "Simulating", len(missing)
        )
        for key, result in run_trials(missing.items(), contest.workers, contest.cluster):
            ledger.add(key, result)
            step()

    figures = {name: [ledger.results[key].figures for key in some] for name, some in keys.items()}
    spent = {name: sum(ledger.results[key].seconds for key in some) for name, some in keys.items()}
    summary = {
        "format": 1,
        "settings": {
            **about,
            "simulator": contest.simulator,
            **({"speed_advice": contest.follows_advice} if contest.simulator == SUMO else {}),
            "runs": len(days),
            "seed": settings.seed,
            "horizon": settings.horizon,
            "work_limit": contest.work_limit,
            "replan": contest.patience,
            "confidence": CONFIDENCE,
        },
        "results": results_of(figures),
        "timings": {
            "seconds": round(time.monotonic() - began, 2),
            "trials_run": len(missing),
            "trials_resumed": resumed,
            "seconds_by_strategy": {name: round(seconds, 2) for name, seconds in spent.items()},
        },
    }
    columns = STRATEGY_COLUMNS + (contest.simulator == SUMO) * (SUMO_AVERAGED + SUMO_SUMMED)
    rows = (
        (day.name, len(day.disturbances), name, *(figures[name][i][c] for c in columns))
        for i, day in enumerate(days)
        for name in contest.strategies
    )
    head = "day", "disturbances", "strategy", *columns
    write_file(report / "runs.csv", csv_text([head, *rows]))
    write_file(report / "report.html", study_page(summary))
    style = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
    write_file(report / "summary.json", orjson.dumps(summary, option=style))
    return summary
