"""One module per outside source, found automatically.

A module offers `register_import(app)`, `register_feed(app)` or both, and adds a command that is
named after the source. Every import takes `ImportOptions`, and every feed `FeedOptions`.
"""

import datetime as dt
import importlib
import pkgutil
import re
from collections.abc import AsyncGenerator, Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dispatcher.cli import options
from models.errors import InputError

if TYPE_CHECKING:
    from events.feeds.importing import Imported, Layout
    from events.feeds.monitor import FeedMonitor
    from events.schemas import Event
    from infrastructure.area import Area

DateOption = Annotated[
    dt.datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The first day to import.")
]
DaysOption = Annotated[
    int | None, typer.Option(min=1, max=3660, help="How many. Default: all, within limits.")
]
IntervalOption = Annotated[float, typer.Option(min=0.1, max=3600, help="Seconds between polls.")]


def add_sources(group: typer.Typer, hook: str) -> None:
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if register := getattr(module, hook, None):
            register(group)


@dataclass(frozen=True)
class ImportOptions:
    network: Annotated[
        str | None,
        typer.Option(
            metavar="NAME_OR_FILE",
            help="A network.toml, or a built-in network's name. Default: a draft from the data.",
        ),
    ] = None
    corridor: Annotated[
        str | None,
        typer.Option(metavar="FROM,[VIA,]TO", help="Keep only the way through these stations."),
    ] = None
    map: Annotated[
        Path | None,
        typer.Option(
            "--layout",
            metavar="OSM_FILE",
            help="An OpenStreetMap extract, for real tracks and routes where it has them.",
        ),
    ] = None
    output: Annotated[Path, typer.Option(metavar="AREA", help="The folder to write.")] = Path(
        "area"
    )
    as_json: Annotated[bool, typer.Option("--json", help="Print the account as JSON.")] = False

    def layout(self) -> "Layout":
        """A draft is named after its folder."""
        from events.feeds.importing import Layout
        from infrastructure.area import read_network

        return Layout(
            read_network(self.network) if self.network else None,
            name_for(self.output),
            self.corridor.split(",") if self.corridor else (),
            self.map,
        )

    def finish(self, imported: "Imported", source: Path) -> None:
        """Write the area, and tell what became of each record."""
        import json

        from events.feeds.importing import write_import

        write_import(imported, self.output, source)
        if self.as_json:
            print(json.dumps(imported.report(), ensure_ascii=False))
        else:
            trains, events = len(imported.area.timetable.trains), len(imported.events)
            print(imported.summary())
            print(f"Wrote {trains} trains and {events} events to {self.output}")


def name_for(folder: Path) -> str:
    return re.sub(r"[^\w.-]+", "-", folder.resolve().name)[:100] or "area"


@dataclass(frozen=True)
class FeedOptions:
    area: options.AreaArgument
    login: options.BrokerLogin
    broker: Annotated[str, typer.Option(help="The area's broker.")] = "mqtt://127.0.0.1:1883"
    once: Annotated[bool, typer.Option("--once", help="Pass on the present state, and stop.")] = (
        False
    )
    metrics: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Serve Prometheus metrics there.")
    ] = None

    def run(
        self,
        source: str,
        follow: Callable[["Area", "FeedMonitor"], AsyncGenerator[Sequence["Event"], None]],
    ) -> None:
        """Publish the batches that `follow` gives, on the topic that is named after `source`."""
        import asyncio
        from contextlib import aclosing

        from dispatcher.service.logs import configure_logs
        from events.feeds.bridge import bridge
        from events.feeds.monitor import FeedMonitor
        from infrastructure.area import read_area

        configure_logs()
        address = self.login.at(self.broker)
        area, monitor = read_area(self.area), FeedMonitor(source)

        async def carry() -> None:
            async with aclosing(follow(area, monitor)) as batches:
                await bridge(batches, area, address, monitor, self.once)

        with _serving_metrics(self.metrics, monitor):
            asyncio.run(carry())


@contextmanager
def _serving_metrics(address: str | None, monitor: "FeedMonitor") -> Iterator[None]:
    if address is None:
        yield
        return
    import structlog
    from prometheus_client import start_http_server

    from dispatcher.web.address import parse_address

    host, port = parse_address(address, "--metrics")
    try:
        server, _ = start_http_server(port, host, monitor.registry)
    except (OSError, UnicodeError) as error:
        raise InputError(f"--metrics: cannot listen on {host}:{port}: {error}") from None
    structlog.get_logger().info("serving metrics", host=host, port=server.server_port)
    with server:
        try:
            yield
        finally:
            server.shutdown()
