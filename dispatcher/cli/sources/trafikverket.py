"""The commands for Trafikverket's open data."""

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

API_URL = "https://api.trafikinfo.trafikverket.se/v2/data.json"
KEY_VARIABLE = "DISPATCHER_TRAFIKVERKET_KEY"


def register_import(app: typer.Typer) -> None:
    app.command("trafikverket")(import_trafikverket)


def register_feed(app: typer.Typer) -> None:
    app.command("trafikverket")(feed_trafikverket)


def import_trafikverket(
    file: Annotated[Path, typer.Argument(help="JSON Lines or the API's answer, plain or gzipped.")],
    network: NetworkOption = None,
    corridor: CorridorOption = None,
    output: OutputOption = Path("area"),
    as_json: JsonOption = False,
) -> None:
    """Sweden's TrainAnnouncement rows. Actual times and cancellations become events.jsonl."""
    from events.feeds.trafikverket.importer import import_file

    finish_import(import_file(file, layout_from(network, corridor, output)), file, output, as_json)


def feed_trafikverket(
    area: options.AreaArgument,
    broker: BrokerOption = LOCAL_BROKER,
    key_file: Annotated[
        Path | None, typer.Option(help=f"Holds your API key. Or set {KEY_VARIABLE}.")
    ] = None,
    url: Annotated[str, typer.Option(help="The API's address.")] = API_URL,
    interval: Annotated[float, typer.Option(min=0.1, max=3600, help="Seconds between polls.")] = 10,
    once: Annotated[bool, typer.Option("--once", help="Stop after the first poll.")] = False,
    download: Annotated[
        Path | None, typer.Option(help="Only save the rows to this file, for the import.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=14, help="To download, from today.")] = 2,
    broker_username: options.BrokerUsername = None,
    broker_password_file: options.BrokerPasswordFile = None,
    broker_ca: options.BrokerCa = None,
    broker_cert: options.BrokerCert = None,
    broker_key: options.BrokerKey = None,
) -> None:
    """Follow Sweden's train announcements at the area's stations."""
    import asyncio
    import datetime as dt

    from dispatcher.service.logs import configure_logs
    from events.feeds.bridge import bridge
    from events.feeds.polling import WebSource
    from events.feeds.trafikverket import feed
    from events.feeds.trafikverket.announcements import SWEDEN
    from events.feeds.trafikverket.api import Api
    from events.secrets import read_secret
    from infrastructure.area import read_area
    from models.files import write_file

    configure_logs()
    key = read_secret(KEY_VARIABLE, key_file)
    if key is None:
        raise InputError(f"the API needs your key: set {KEY_VARIABLE}, or give --key-file")
    login = broker_username, broker_password_file, broker_ca, broker_cert, broker_key
    address = options.broker_from(broker, *login)
    loaded = read_area(area)

    async def run() -> None:
        async with WebSource(attempts=4 if download or once else None) as source:
            api = Api(source, url, key, loaded.network.station)
            if download is None:
                await bridge(
                    feed.follow(api, loaded, interval), loaded, address, "trafikverket", once
                )
                return
            today = dt.datetime.now(SWEDEN).date()
            lines = await feed.download(api, [today + dt.timedelta(n) for n in range(days)])
            write_file(download, lines)
            print(f"Wrote {len(lines.splitlines())} rows to {download}")

    asyncio.run(run())
