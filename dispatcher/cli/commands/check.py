"""`dispatcher check`: list an area's faults, and its timetable's own conflicts."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli import options
from models.errors import InputError

CONFLICTS_FOUND = 1
_SHOWN = 100
_DRAWN = 8


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(
    area: options.AreaArgument,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit 1 if there are conflicts or warnings.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print all findings as JSON.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw stations' tracks and routes: .png, .svg or .pdf.")
    ] = None,
    station: Annotated[
        list[str] | None,
        typer.Option(help=f"A station to draw. Default: the {_DRAWN} with the most routes."),
    ] = None,
) -> None:
    """List every fault in an area's files (exit 2), or else the timetable's own conflicts."""
    from infrastructure.area.review import review_area

    if station and plot is None:
        raise InputError("--station chooses what --plot draws: give --plot FILE too")
    review = review_area(area)
    if plot is not None:
        _plot(area, station or [], plot)
    if as_json:
        print(json.dumps(vars(review), ensure_ascii=False))
    else:
        for kind, findings in (("warning", review.warnings), ("conflict", review.conflicts)):
            for finding in findings[:_SHOWN]:
                print(f"{kind}: {finding}")
            if len(findings) > _SHOWN:
                print(f"… and {len(findings) - _SHOWN} more; --json lists them all")
        print(review.summary())
    if strict and (review.conflicts or review.warnings):
        sys.exit(CONFLICTS_FOUND)


def _plot(area: str, names: list[str], path: Path) -> None:
    from dispatcher.cli.schematics import draw_stations
    from infrastructure.area import read_network
    from infrastructure.area.cutting import find_station

    network = read_network(area)
    switched = [s for s in network.stations if any(route.uses for route in s.routes)]
    detailed = switched or [s for s in network.stations if s.routes] or network.stations
    default = [s.id for s in sorted(detailed, key=lambda s: (-len(s.routes), -len(s.tracks)))][
        :_DRAWN
    ]
    draw_stations(network, [find_station(network, name) for name in names] or default, path)
