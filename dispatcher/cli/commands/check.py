"""`dispatcher check`: list an area's faults, and its timetable's own conflicts."""

import json
import sys
from typing import Annotated

import typer

from dispatcher.cli import options

CONFLICTS_FOUND = 1
_SHOWN = 100


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(
    area: options.AreaArgument,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit 1 if there are conflicts or warnings.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print all findings as JSON.")] = False,
) -> None:
    """List every fault in an area's files (exit 2), or else the timetable's own conflicts."""
    from infrastructure.area.review import review_area

    review = review_area(area)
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
