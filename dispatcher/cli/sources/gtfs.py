"""The commands for GTFS and GTFS-Realtime."""

from collections.abc import AsyncGenerator
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.groups import with_groups
from dispatcher.cli.sources import (
    DateOption,
    DaysOption,
    FeedOptions,
    ImportOptions,
    IntervalOption,
)
from models.errors import InputError

KEY_VARIABLE = "DISPATCHER_GTFS_KEY"


def register_import(app: typer.Typer) -> None:
    app.command("gtfs")(with_groups(import_gtfs))


def register_feed(app: typer.Typer) -> None:
    app.command("gtfs-rt")(with_groups(feed_gtfs))


def import_gtfs(
    file: Annotated[Path, typer.Argument(help="The feed's zip file, or a folder.")],
    importing: ImportOptions,
    route: Annotated[
        list[str] | None, typer.Option(help="A route_id to import. Default: all that are rail.")
    ] = None,
    date: DateOption = None,
    days: DaysOption = None,
) -> None:
    """A GTFS timetable's rail trips."""
    from events.feeds.gtfs.importer import import_feed

    layout = importing.layout()
    imported = import_feed(file, layout, date.date() if date else None, days, route or ())
    importing.finish(imported, file)


def feed_gtfs(
    feeding: FeedOptions,
    url: Annotated[str, typer.Option(help="The TripUpdates feed, or a file that holds one.")],
    key_file: Annotated[
        Path | None, typer.Option(help=f"Holds your API key. Or set {KEY_VARIABLE}.")
    ] = None,
    key_header: Annotated[
        str, typer.Option(help="The header for the key, unless the URL has {key} in it.")
    ] = "Authorization",
    interval: IntervalOption = 30,
    past_is_observed: Annotated[
        bool,
        typer.Option(
            "--past-is-observed",
            help="The publisher replaces each prediction by the real time once it has happened.",
        ),
    ] = False,
) -> None:
    """Follow a GTFS-Realtime TripUpdates feed."""
    from urllib.parse import quote

    from events.feeds.gtfs.feed import follow
    from events.feeds.monitor import FeedMonitor
    from events.feeds.polling import WebSource
    from events.schemas import Event
    from events.secrets import read_secret
    from infrastructure.area import Area
    from models.files import read_bytes

    key = read_secret(KEY_VARIABLE, key_file)
    if key is None and "{key}" in url:
        raise InputError(f"the URL needs your key: set {KEY_VARIABLE}, or give --key-file")
    if not f"{key_header}{key}".isascii():
        raise InputError("the key and its header can only have ASCII characters")
    headers = {key_header: key} if key and "{key}" not in url else {}
    full_url = url.replace("{key}", quote(key or "", safe=""))

    async def batches(area: Area, monitor: FeedMonitor) -> AsyncGenerator[list[Event], None]:
        async with WebSource(attempts=4 if feeding.once else None) as web:

            async def fetch() -> bytes:
                if "://" not in url:
                    return read_bytes(Path(url))
                return await web.fetch("GET", full_url, headers=headers)

            async for batch in follow(fetch, area, interval, monitor, past_is_observed):
                yield batch

    feeding.run("gtfs-rt", batches)
