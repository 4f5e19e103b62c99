"""The commands for Fintraffic's Digitraffic."""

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

FEED_URL = "wss://rata.digitraffic.fi:443/mqtt"
REST_URL = "https://rata.digitraffic.fi/api/v1"


def register_import(app: typer.Typer) -> None:
    app.command("digitraffic")(import_digitraffic)


def register_feed(app: typer.Typer) -> None:
    app.command("digitraffic")(feed_digitraffic)


def import_digitraffic(
    file: Annotated[Path, typer.Argument(help="A REST answer or JSON Lines, plain or gzipped.")],
    network: NetworkOption = None,
    corridor: CorridorOption = None,
    stations: Annotated[
        Path | None, typer.Option(help="/metadata/stations: names and positions for the draft.")
    ] = None,
    output: OutputOption = Path("area"),
    as_json: JsonOption = False,
) -> None:
    """Finland's trains. Actual times, estimates and cancellations become events.jsonl."""
    from events.feeds.digitraffic.importer import import_file
    from events.feeds.digitraffic.trains import read_places

    places = read_places(stations) if stations else {}
    imported = import_file(file, layout_from(network, corridor, output), places)
    finish_import(imported, file, output, as_json)


def feed_digitraffic(
    area: options.AreaArgument,
    broker: BrokerOption = LOCAL_BROKER,
    source: Annotated[
        str, typer.Option(help="Digitraffic's broker: wss://, ws://, mqtt:// or mqtts://.")
    ] = FEED_URL,
    rest: Annotated[
        str | None,
        typer.Option(help="Its REST API. Default: Digitraffic's, unless --source is elsewhere."),
    ] = None,
    circuits: Annotated[
        Path | None, typer.Option(help="A table that puts track sections on the network.")
    ] = None,
    once: Annotated[bool, typer.Option("--once", help="Only load the state by REST.")] = False,
    broker_username: options.BrokerUsername = None,
    broker_password_file: options.BrokerPasswordFile = None,
    broker_ca: options.BrokerCa = None,
    broker_cert: options.BrokerCert = None,
    broker_key: options.BrokerKey = None,
) -> None:
    """Follow Finland's trains and track circuits."""
    import asyncio

    from dispatcher.service.logs import configure_logs
    from events.feeds.bridge import bridge
    from events.feeds.digitraffic import feed
    from events.feeds.digitraffic.tracking import read_circuits
    from events.feeds.polling import WebSource, host_of
    from events.mqtt.address import Broker
    from infrastructure.area import read_area

    configure_logs()
    login = broker_username, broker_password_file, broker_ca, broker_cert, broker_key
    address, origin = options.broker_from(broker, *login), Broker.from_url(source)
    # A recording on another broker must not be mixed with today's trains.
    rest = rest or (REST_URL if origin.host.endswith(".digitraffic.fi") else None)
    if rest:
        host_of(rest)
    elif once:
        raise InputError("--once reads only the REST API: give --rest")
    loaded = read_area(area)
    placed = read_circuits(circuits, loaded.network) if circuits else {}

    async def run() -> None:
        async with WebSource(first_pause=2 * feed.REQUEST_PAUSE, attempts=4) as web:
            api = feed.Rest(web, rest) if rest else None
            batches = (
                feed.load_once(loaded, api)
                if api and once
                else feed.follow(loaded, origin, api, placed)
            )
            await bridge(batches, loaded, address, "digitraffic", once)

    asyncio.run(run())
