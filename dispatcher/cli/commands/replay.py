"""`dispatcher replay`: run recorded events offline, and report on them."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli import options


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    area: options.AreaArgument,
    report: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("report"),
    events: Annotated[Path | None, typer.Option(help="Default: AREA/events.jsonl.")] = None,
    strategy: options.Strategy = "search",
    every: Annotated[int, typer.Option(min=1, help="Seconds between the plans kept.")] = 600,
    replan: Annotated[int, typer.Option(min=0, help="Seconds for which reports gather.")] = 60,
    work_limit: Annotated[int, typer.Option(min=0, help="Search nodes for each plan.")] = 2000,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Run an area's recorded events offline, and score the plans as forecasts."""
    import json

    from dispatcher.cli.compiling import compile_engine
    from dispatcher.planning import Settings
    from dispatcher.replay.recording import events_file, read_events
    from dispatcher.replay.session import run_replay
    from dispatcher.replay.shadow import Pace
    from infrastructure.area import read_area

    settings = Settings(strategy=strategy, seed=seed, workers=1)
    loaded = read_area(area)
    recorded = read_events(events_file(loaded, events))
    compile_engine()
    summary = run_replay(loaded, recorded, report, settings, Pace(every, replan, work_limit))
    print(json.dumps(summary, indent=2))
