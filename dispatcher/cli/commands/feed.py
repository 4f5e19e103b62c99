"""`dispatcher feed SOURCE`: bridge a railway's live data to an area's broker."""

import typer

from dispatcher.cli.sources import add_sources


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, subcommand_metavar="SOURCE AREA")
    add_sources(group, "register_feed")
    app.add_typer(group, name="feed", help="Bridge a railway's live data to an area's broker.")
