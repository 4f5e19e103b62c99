"""`dispatcher export`: a moment's plan or problem, for other programs."""

import datetime as dt
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dispatcher.cli import options

if TYPE_CHECKING:
    from dispatcher.planning import Model
    from infrastructure.area import Area


class Format(StrEnum):
    CSV = "csv"
    JSON = "json"
    GTFS_RT = "gtfs-rt"
    DISPLIB = "displib"
    DECISIONS = "decisions"
    SUMO = "sumo"


def register(app: typer.Typer) -> None:
    app.command()(export)


def export(
    format: Annotated[Format, typer.Argument(metavar="csv|json|gtfs-rt|displib|decisions|sumo")],
    area: options.AreaArgument,
    at: Annotated[
        str | None, typer.Option(help="08:30 or 2026-03-14T08:30. Default: the last event's time.")
    ] = None,
    events: Annotated[Path | None, typer.Option(help="Default: AREA/events.jsonl.")] = None,
    plan: Annotated[
        Path | None, typer.Option(help="Convert this published plan, in place of making one.")
    ] = None,
    lines: Annotated[bool, typer.Option("--lines", help="In CSV, a row per block too.")] = False,
    horizon: Annotated[int, typer.Option(min=60, max=86_400, help="In seconds.")] = 5400,
    time_limit: Annotated[
        float, typer.Option(min=0, max=86_400, help="Seconds to improve the plan.")
    ] = 1,
    work_limit: Annotated[
        int | None,
        typer.Option(min=0, max=10**9, help="Search nodes instead. It then plans as replay does."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31, help="For the search.")] = 0,
    output: Annotated[
        Path | None, typer.Option(help="Default: standard output. For sumo, a folder.")
    ] = None,
    date: Annotated[
        dt.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="For sumo: whose trains. Default: the busiest."),
    ] = None,
) -> None:
    """Write the plan at a moment as CSV, JSON or GTFS-Realtime, or its problem as DISPLIB.

    `decisions` is a CSV table of who decided what. `sumo` is the network and a day's trains.
    """
    from dispatcher.exports.decisions import decisions_csv
    from dispatcher.exports.table import plan_csv
    from events.feeds.gtfs.output import TripUpdatesWriter
    from events.feeds.gtfs.references import read_references
    from infrastructure.area import read_area
    from infrastructure.plan import plan_json, read_plan
    from models.errors import InputError

    if plan and (format is Format.DISPLIB or at or events):
        raise InputError(
            "--plan is converted as it is: it goes with none of displib, --at, --events"
        )
    if format is Format.SUMO:
        if plan or at or events or output is None:
            raise InputError("sumo needs --output FOLDER, and takes none of --plan, --at, --events")
        _sumo(read_area(area), date, output)
        return
    if date:
        raise InputError("--date is for sumo; give --at for the moment of a plan")
    loaded = read_area(area)
    if plan:
        made = read_plan(plan)
        if made.area != loaded.name:
            raise InputError(f'{plan}: is a plan of "{made.area}", not of "{loaded.name}"')
    else:
        from dispatcher.cli.compiling import compile_engine
        from dispatcher.exports.moment import wind
        from dispatcher.loop import Loop
        from dispatcher.planning import Settings
        from dispatcher.proposals import with_proposals

        if events is None and loaded.folder and (loaded.folder / "events.jsonl").exists():
            events = loaded.folder / "events.jsonl"
        compile_engine()
        loop = Loop(loaded, Settings(horizon=horizon, seed=seed))
        for refusal in wind(loop, events, at, work_limit):
            print(f"warning: {refusal}", file=sys.stderr)
        if format is Format.DISPLIB:
            loop.repair()
            _write(_displib(loop.planner.model(), loaded.network.timezone), output)
            return
        made = loop.plan(time_limit if work_limit is None else None, work_limit)
        made = with_proposals(loop, made) if format is Format.JSON else made
    if format is Format.GTFS_RT:
        message = TripUpdatesWriter(loaded, read_references(loaded)).message(made)
        _write(message.SerializeToString(), output)
    elif format is Format.DECISIONS:
        _write(decisions_csv(made), output)
    elif format is Format.CSV:
        _write(plan_csv(made, loaded.network, lines), output)
    else:
        _write(plan_json(made) + b"\n", output)


def _sumo(area: "Area", date: dt.datetime | None, folder: Path) -> None:
    from dispatcher.simulation.sumo.export import CONFIGURATION, sumo_files
    from dispatcher.study.days import busiest_date
    from models.files import write_file

    for name, content in sumo_files(area, date.date() if date else busiest_date(area)).items():
        write_file(folder / name, content)
    print(f"Open it with: sumo-gui -c {folder / CONFIGURATION}", file=sys.stderr)


def _displib(model: "Model", timezone: str) -> bytes:
    from dispatcher.exports.problem import export_problem
    from infrastructure.plan.times import iso

    exported = export_problem(model.tfd_problem)
    scaled = "cost" if model.tfd_scale == 1 else f"cost / {model.tfd_scale}"
    print(
        f"Time 0 is {iso(exported.origin, timezone)}. TFD+3 = {scaled} + {model.tfd_offset}.",
        file=sys.stderr,
    )
    if count := exported.arcs_left_out:
        problem = "which DISPLIB cannot express, are left out; its optimum may be lower"
        print(f"warning: {count} fixed orders between trains, {problem}", file=sys.stderr)
    return exported.content


def _write(content: bytes, output: Path | None) -> None:
    if output is None:
        sys.stdout.buffer.write(content)
    else:
        from models.engine.displib import write

        write(output, content)
