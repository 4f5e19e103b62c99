"""`dispatcher journal`: export or back up a service's store, also while it runs."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

State = Annotated[Path, typer.Argument(metavar="STATE", help="The --state folder of `serve`.")]


def register(app: typer.Typer) -> None:
    journal = typer.Typer(help="Export or back up a service's journal.", no_args_is_help=True)
    journal.command()(export)
    journal.command()(backup)
    app.add_typer(journal, name="journal")


def export(
    state: State,
    output: Annotated[Path | None, typer.Option(help="Default: standard output.")] = None,
    core: Annotated[str | None, typer.Option(help="That core's events, not the railway's.")] = None,
) -> None:
    """Write the accepted events as an events.jsonl that `replay` and `publish` read."""
    from events.journal import export_events
    from events.topics import TRAFFIC, core_stream
    from models.files import write_file

    stream = core_stream(core) if core else TRAFFIC
    if output is None:
        count = export_events(state, sys.stdout.buffer, stream)
    else:
        lines = io.BytesIO()
        count = export_events(state, lines, stream)
        write_file(output, lines.getvalue())
    print(f"{count} events exported", file=sys.stderr)


def backup(
    state: State, target: Annotated[Path, typer.Argument(help="A new folder for the copy.")]
) -> None:
    """Copy the store consistently. To restore it, give the copy as --state."""
    from events.journal import back_up

    back_up(state, target)
    print(f"copied to {target}", file=sys.stderr)
