"""`dispatcher study`: compare the strategies over many simulated days."""

import datetime as dt
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli import contest
from dispatcher.cli.groups import with_groups
from models.errors import InputError

INTERRUPTED = 130
_RANDOM = "Random days"


def register(app: typer.Typer) -> None:
    app.command()(with_groups(study))


def study(
    areas: Annotated[
        list[str],
        typer.Argument(metavar="AREA...", envvar="DISPATCHER_AREA", help="Folders, or built in."),
    ],
    report: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("study"),
    recorded: Annotated[
        bool, typer.Option("--recorded", help="Take each AREA's recorded day, not random ones.")
    ] = False,
    runs: Annotated[
        int, typer.Option(min=1, max=100_000, help="For each AREA.", rich_help_panel=_RANDOM)
    ] = 20,
    seed: Annotated[int, typer.Option(min=0, max=2**31)] = 0,
    hours: Annotated[
        float,
        typer.Option(min=0.1, max=24, help="How long disturbances come.", rich_help_panel=_RANDOM),
    ] = 1,
    start: Annotated[
        dt.datetime | None,
        typer.Option(formats=["%H:%M"], help="Default: the busiest.", rich_help_panel=_RANDOM),
    ] = None,
    date: Annotated[
        dt.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Default: the busiest.", rich_help_panel=_RANDOM),
    ] = None,
    per_hour: Annotated[
        float, typer.Option(min=0, max=600, help="Mean disturbances.", rich_help_panel=_RANDOM)
    ] = 4,
    horizon: contest.Horizon = 5400,
    replan: contest.Replan = 120,
    work_limit: contest.WorkLimit = 10_000,
    *,
    comparing: contest.ContestOptions,
    as_json: Annotated[bool, typer.Option("--json", help="Print summary.json.")] = False,
) -> None:
    """Compare the strategies over many simulated days. Run it again to resume."""
    from dispatcher.cli.progress import showing_progress
    from dispatcher.planning import Settings
    from dispatcher.study.days import Window, random_days, recorded_day
    from dispatcher.study.report import describe
    from dispatcher.study.session import run_study
    from infrastructure.area import read_area

    if not hours > 0 or not per_hour >= 0:
        raise InputError("--hours and --per-hour must be numbers")
    rivals = comparing.contest(work_limit, replan)
    loaded = [read_area(area) for area in areas]
    about: dict[str, object] = {"areas": [area.name for area in loaded]}
    if recorded:
        days = [recorded_day(area, horizon) for area in loaded]
        about |= {"days": "recorded"}
    else:
        clock = start.hour * 3600 + start.minute * 60 if start else None
        window = Window(round(hours * 3600), clock, date.date() if date else None)
        days = [day for area in loaded for day in random_days(area, runs, seed, window, per_hour)]
        about |= {"days": "random", "hours": hours, "per_hour": per_hour}
        about |= {"start": start and f"{start:%H:%M}", "date": date and f"{date:%Y-%m-%d}"}
    if not comparing.cluster:
        contest.prepare_planning()
    try:
        with showing_progress() as progress:
            settings = Settings(horizon=horizon, seed=seed)
            summary = run_study(days, report, settings, rivals, about, progress)
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to go on.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    lines = *describe(summary), f"Report: {report / 'report.html'}"
    print(json.dumps(summary, ensure_ascii=False) if as_json else "\n".join(lines))
