"""The command for railML."""

from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from dispatcher.cli.groups import with_groups
from dispatcher.cli.sources import DateOption, DaysOption, ImportOptions
from models.errors import InputError


def register_import(app: typer.Typer) -> None:
    app.command("railml")(with_groups(import_railml))


def import_railml(
    file: Annotated[Path, typer.Argument(help="railML 2.x or 3.x, plain or gzipped.")],
    importing: ImportOptions,
    timezone: Annotated[
        str | None, typer.Option(help="Of the timetable, such as Europe/Oslo. Default: UTC.")
    ] = None,
    date: DateOption = None,
    days: DaysOption = None,
) -> None:
    """railML infrastructure, a timetable, or both. Routes are derived from the switches."""
    from events.feeds.railml.importer import import_file
    from infrastructure.area.limits import YEARS

    try:
        ZoneInfo(timezone or "UTC")
    except (KeyError, ValueError, OSError):
        raise InputError(f'--timezone "{timezone}" is not one such as "Europe/Oslo"') from None
    if date and date.year not in YEARS:
        raise InputError(f"--date must be in the years {YEARS[0]} to {YEARS[-1]}")
    first = date.date() if date else None
    importing.finish(import_file(file, importing.layout(), timezone, first, days), file)
