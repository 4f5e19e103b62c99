"""The commands for Trafikverket's open data."""

from collections.abc import AsyncGenerator
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.groups import with_groups
from dispatcher.cli.sources import FeedOptions, ImportOptions, IntervalOption
from models.errors import InputError

API_URL = "https://api.trafikinfo.trafikverket.se/v2/data.json"
KEY_VARIABLE = "DISPATCHER_TRAFIKVERKET_KEY"


def register_import(app: typer.Typer) -> None:
    app.command("trafikverket")(with_groups(import_trafikverket))


def register_feed(app: typer.Typer) -> None:
    app.command("trafikverket")(with_groups(feed_trafikverket))


def import_trafikverket(
    file: Annotated[Path, typer.Argument(help="JSON Lines or the API's answer, plain or gzipped.")],
    importing: ImportOptions,
    stations: Annotated[
        Path | None, typer.Option(help="TrainStation rows: names and positions for the draft.")
    ] = None,
) -> None:
    """Sweden's TrainAnnouncement rows. Actual times and cancellations become events.jsonl."""
    from events.feeds.trafikverket.importer import import_file
    from events.feeds.trafikverket.stations import read_places

    places = read_places(stations) if stations else {}
    importing.finish(import_file(file, importing.layout(), places), file)


def feed_trafikverket(
    feeding: FeedOptions,
    key_file: Annotated[
        Path | None, typer.Option(help=f"Holds your API key. Or set {KEY_VARIABLE}.")
    ] = None,
    url: Annotated[str, typer.Option(help="The API's address.")] = API_URL,
    interval: IntervalOption = 10,
    download: Annotated[
        Path | None, typer.Option(help="Only save the rows to this file, for the import.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=14, help="To download, from today.")] = 2,
) -> None:
    """Follow Sweden's train announcements at the area's stations."""
    import asyncio
    import datetime as dt

    from dispatcher.service.logs import configure_logs
    from events.feeds.monitor import FeedMonitor
    from events.feeds.polling import WebSource
    from events.feeds.trafikverket import feed
    from events.feeds.trafikverket.announcements import SWEDEN
    from events.feeds.trafikverket.api import Api
    from events.schemas import Event
    from events.secrets import read_secret
    from infrastructure.area import Area, read_area
    from models.files import write_file

    key = read_secret(KEY_VARIABLE, key_file)
    if key is None:
        raise InputError(f"the API needs your key: set {KEY_VARIABLE}, or give --key-file")

    async def batches(area: Area, monitor: FeedMonitor) -> AsyncGenerator[list[Event], None]:
        async with WebSource(attempts=4 if feeding.once else None) as source:
            api = Api(source, url, key, area.network.station)
            async for batch in feed.follow(api, area, monitor, interval, patient=not feeding.once):
                yield batch

    async def save(path: Path) -> None:
        async with WebSource(attempts=4) as source:
            api = Api(source, url, key, read_area(feeding.area).network.station)
            today = dt.datetime.now(SWEDEN).date()
            lines = await feed.download(api, [today + dt.timedelta(n) for n in range(days)])
        write_file(path, lines)
        print(f"Wrote {len(lines.splitlines())} rows to {path}")

    if download is None:
        feeding.run("trafikverket", batches)
    else:
        configure_logs()
        asyncio.run(save(download))
