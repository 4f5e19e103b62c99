"""`dispatcher run-time`: how fast a train can cover a path, and with how much energy."""

import json
from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command("run-time")(run_time)


def run_time(
    stock: Annotated[Path, typer.Argument(help="Rolling stock, in railtoolkit's YAML.")],
    path: Annotated[Path, typer.Argument(help="A running path, in railtoolkit's YAML.")],
    train: Annotated[
        str | None, typer.Option(metavar="ID", help="Which train, if the file has several.")
    ] = None,
    path_id: Annotated[
        str | None, typer.Option(metavar="ID", help="Which path, if the file has several.")
    ] = None,
    reverse: Annotated[bool, typer.Option("--reverse", help="Run from the path's end.")] = False,
    table: Annotated[
        Path | None, typer.Option(help="Write position, time and speed along the way as CSV.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """The least running time and the traction energy of a train, from a stand to a stand."""
    from infrastructure.running import fastest_run
    from infrastructure.running.railtoolkit import read_rolling_stock, read_running_path
    from infrastructure.running.stock import KMH
    from models.files import write_file

    profile = read_running_path(path, path_id)
    way = profile.between(profile.end, profile.start) if reverse else profile
    run = fastest_run(read_rolling_stock(stock, train), way)
    if table is not None:
        positions = profile.end - run.metres if reverse else run.metres
        points = zip(positions, run.times, run.speeds * KMH, strict=True)
        rows = dict.fromkeys(f"{at:.1f},{time:.1f},{kmh:.1f}\n" for at, time, kmh in points)
        write_file(table, "metres,seconds,kmh\n" + "".join(rows))
    figures = {
        "train": run.stock.id,
        "km": round(way.length / 1000, 3),
        "seconds": round(run.seconds, 1),
        "top_kmh": round(float(run.speeds.max()) * KMH, 1),
        "kwh": round(run.energy, 1),
    }
    line = "{train}: {km:g} km in {seconds} s, at up to {top_kmh:g} km/h, with {kwh} kWh"
    print(json.dumps(figures, ensure_ascii=False) if as_json else line.format_map(figures))
