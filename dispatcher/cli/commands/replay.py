"""`dispatcher replay`: run recorded events offline, and report on them."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli import contest, options
from dispatcher.cli.groups import with_groups


def register(app: typer.Typer) -> None:
    app.command()(with_groups(replay))


def replay(
    area: options.AreaArgument,
    report: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("report"),
    events: Annotated[Path | None, typer.Option(help="Default: AREA/events.jsonl.")] = None,
    strategy: options.Strategy = "search",
    every: Annotated[int, typer.Option(min=1, help="Seconds between the plans kept.")] = 600,
    replan: contest.Replan = 120,
    horizon: contest.Horizon = 5400,
    work_limit: contest.WorkLimit = 10_000,
    time_limit: Annotated[
        float | None,
        typer.Option(min=0, max=3600, help="Seconds a search instead; not reproducible."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31)] = 0,
    counterfactual: Annotated[
        bool,
        typer.Option("--counterfactual", help="Also simulate the day under each strategy."),
    ] = False,
    *,
    comparing: contest.ContestOptions,
    as_json: Annotated[bool, typer.Option("--json", help="Print summary.json.")] = False,
) -> None:
    """Run an area's recorded events offline: score the plans, and trace the delays."""
    from dispatcher.cli.progress import showing_progress
    from dispatcher.pacing import Pace
    from dispatcher.planning import Settings
    from dispatcher.replay.recording import events_file, read_events
    from dispatcher.replay.report.text import describe
    from dispatcher.replay.session import run_replay
    from infrastructure.area import read_area
    from models.errors import InputError

    # The recorded trains did not turn short, so only simulated ones can.
    counterfactual |= comparing.accept_proposals
    if comparing.simulator is contest.SimulatorName.SUMO and not counterfactual:
        raise InputError("--simulator needs --counterfactual, as a plain replay simulates nothing")
    settings = Settings(horizon=horizon, strategy=strategy, seed=seed, workers=1)
    pace = Pace(every, replan, work_limit if time_limit is None else None, time_limit)
    rivals = comparing.contest(work_limit, replan)
    loaded = read_area(area)
    recorded = read_events(events_file(loaded, events))
    contest.prepare_planning()
    with showing_progress() as progress:
        summary = run_replay(
            loaded, recorded, report, settings, pace, rivals if counterfactual else None, progress
        ).summary
    for event in summary["rejected"]:
        print(f'warning: event "{event["id"]}" was refused: {event["reason"]}', file=sys.stderr)
    for failure in summary["failures"]:
        print(f"warning: no plan at {failure['time']}: {failure['reason']}", file=sys.stderr)
    lines = *describe(summary), f"Report: {report / 'report.html'}"
    print(json.dumps(summary, ensure_ascii=False) if as_json else "\n".join(lines))
