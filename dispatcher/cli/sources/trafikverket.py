"""The commands for Trafikverket's open data."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.sources import JsonOption, NetworkOption, OutputOption, finish_import


def register_import(app: typer.Typer) -> None:
    app.command("trafikverket")(import_trafikverket)


def import_trafikverket(
    file: Annotated[Path, typer.Argument(help="JSON Lines or the API's answer, plain or gzipped.")],
    network: NetworkOption = "karlskrona-malmo",
    output: OutputOption = Path("area"),
    as_json: JsonOption = False,
) -> None:
    """Sweden's TrainAnnouncement rows. Actual times and cancellations become events.jsonl."""
    from events.feeds.trafikverket.importer import import_file
    from infrastructure.area import read_network

    finish_import(import_file(file, read_network(network or "")), file, output, as_json)
