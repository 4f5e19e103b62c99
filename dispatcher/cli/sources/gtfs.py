"""The commands for GTFS and GTFS-Realtime."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli import options
from dispatcher.cli.sources import (
    LOCAL_BROKER,
    BrokerOption,
    CorridorOption,
    JsonOption,
    NetworkOption,
    OutputOption,
    finish_import,
    layout_from,
)
from models.errors import InputError

KEY_VARIABLE = "DISPATCHER_GTFS_KEY"


def register_import(app: typer.Typer) -> None:
    app.command("gtfs")(import_gtfs)


def register_feed(app: typer.Typer) -> None:
    app.command("gtfs-rt")(feed_gtfs)


def import_gtfs(
    file: Annotated[Path, typer.Argument(help="The feed's zip file, or a folder.")],
    network: NetworkOption = None,
    corridor: CorridorOption = None,
    route: Annotated[
        list[str] | None, typer.Option(help="A route_id to import. Default: all that are rail.")
    ] = None,
    date: Annotated[
        dt.datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The first day to import.")
    ] = None,
    days: Annotated[
        int | None, typer.Option(min=1, max=3660, help="How many. Default: all, within limits.")
    ] = None,
    output: OutputOption = Path("area"),
    as_json: JsonOption = False,
) -> None:
    """A GTFS timetable's rail trips."""
    from events.feeds.gtfs.importer import import_feed

    layout = layout_from(network, corridor, output)
    imported = import_feed(file, layout, date.date() if date else None, days, route or ())
    finish_import(imported, file, output, as_json)


def feed_gtfs(
    area: options.AreaArgument,
    url: Annotated[str, typer.Option(help="The TripUpdates feed, or a file that holds one.")],
    broker: BrokerOption = LOCAL_BROKER,
    key_file: Annotated[
        Path | None, typer.Option(help=f"Holds your API key. Or set {KEY_VARIABLE}.")
    ] = None,
    key_header: Annotated[
        str, typer.Option(help="The header for the key, unless the URL has {key} in it.")
    ] = "Authorization",
    interval: Annotated[float, typer.Option(min=0.1, max=3600, help="Seconds between polls.")] = 30,
    once: Annotated[bool, typer.Option("--once", help="Stop after the first poll.")] = False,
    broker_username: options.BrokerUsername = None,
    broker_password_file: options.BrokerPasswordFile = None,
    broker_ca: options.BrokerCa = None,
    broker_cert: options.BrokerCert = None,
    broker_key: options.BrokerKey = None,
) -> None:
    """Follow a GTFS-Realtime TripUpdates feed."""
    import asyncio
    from urllib.parse import quote

    from dispatcher.service.logs import configure_logs
    from events.feeds.bridge import bridge
    from events.feeds.gtfs.feed import follow
    from events.feeds.polling import WebSource
    from events.secrets import read_secret
    from infrastructure.area import read_area
    from models.files import read_bytes

    configure_logs()
    key = read_secret(KEY_VARIABLE, key_file)
    if key is None and "{key}" in url:
        raise InputError(f"the URL needs your key: set {KEY_VARIABLE}, or give --key-file")
    if not f"{key_header}{key}".isascii():
        raise InputError("the key and its header can only have ASCII characters")
    headers = {key_header: key} if key and "{key}" not in url else {}
    full_url = url.replace("{key}", quote(key or "", safe=""))
    login = broker_username, broker_password_file, broker_ca, broker_cert, broker_key
    address = options.broker_from(broker, *login)
    loaded = read_area(area)

    async def run() -> None:
        async with WebSource(attempts=4 if once else None) as web:

            async def fetch() -> bytes:
                if "://" not in url:
                    return read_bytes(Path(url))
                return await web.fetch("GET", full_url, headers=headers)

            await bridge(follow(fetch, loaded, interval), loaded, address, "gtfs-rt", once)

    asyncio.run(run())
