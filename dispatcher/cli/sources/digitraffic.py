"""The commands for Fintraffic's Digitraffic."""

from collections.abc import AsyncGenerator
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.groups import with_groups
from dispatcher.cli.sources import FeedOptions, ImportOptions
from models.errors import InputError

FEED_URL = "wss://rata.digitraffic.fi:443/mqtt"
REST_URL = "https://rata.digitraffic.fi/api/v1"


def register_import(app: typer.Typer) -> None:
    app.command("digitraffic")(with_groups(import_digitraffic))


def register_feed(app: typer.Typer) -> None:
    app.command("digitraffic")(with_groups(feed_digitraffic))


def import_digitraffic(
    file: Annotated[Path, typer.Argument(help="A REST answer or JSON Lines, plain or gzipped.")],
    importing: ImportOptions,
    stations: Annotated[
        Path | None, typer.Option(help="/metadata/stations: names and positions for the draft.")
    ] = None,
) -> None:
    """Finland's trains. Actual times, estimates and cancellations become events.jsonl."""
    from events.feeds.digitraffic.importer import import_file
    from events.feeds.digitraffic.trains import read_places

    places = read_places(stations) if stations else {}
    imported = import_file(file, importing.layout(), places)
    importing.finish(imported, file)


def feed_digitraffic(
    feeding: FeedOptions,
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
) -> None:
    """Follow Finland's trains and track circuits."""
    from events.feeds.digitraffic import feed
    from events.feeds.digitraffic.rest import REQUEST_PAUSE, Rest
    from events.feeds.digitraffic.tracking import read_circuits
    from events.feeds.monitor import FeedMonitor
    from events.feeds.polling import WebSource, host_of
    from events.mqtt.address import Broker
    from events.schemas import Event
    from infrastructure.area import Area

    origin = Broker.from_url(source)
    # A recording on another broker must not be mixed with today's trains.
    rest = rest or (REST_URL if origin.host.endswith(".digitraffic.fi") else None)
    if rest:
        host_of(rest)
    elif feeding.once:
        raise InputError("--once reads only the REST API: give --rest")

    async def batches(area: Area, monitor: FeedMonitor) -> AsyncGenerator[list[Event], None]:
        placed = read_circuits(circuits, area.network) if circuits else {}
        async with WebSource(first_pause=2 * REQUEST_PAUSE, attempts=4) as web:
            api = Rest(web, rest, monitor) if rest else None
            async for batch in (
                feed.load_once(area, api, monitor)
                if api and feeding.once
                else feed.follow(area, origin, api, placed, monitor)
            ):
                yield batch

    feeding.run("digitraffic", batches)
