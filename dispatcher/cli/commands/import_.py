"""`dispatcher import FORMAT`: make an area from a railway's own data."""

import typer

from dispatcher.cli.sources import add_sources


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, subcommand_metavar="FORMAT FILE")
    add_sources(group, "register_import")
    app.add_typer(group, name="import", help="Make an area from a railway's own data.")
