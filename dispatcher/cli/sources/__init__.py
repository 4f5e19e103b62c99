"""One module per outside source, found automatically.

A module offers `register_import(app)`, `register_feed(app)` or both, and adds a command that is
named after the source.
"""

import importlib
import pkgutil
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from events.feeds.importing import Imported, Layout

NetworkOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME_OR_FILE",
        help="A network.toml, or a built-in network's name. Default: a draft from the data.",
    ),
]
CorridorOption = Annotated[
    str | None,
    typer.Option(metavar="FROM,[VIA,]TO", help="Keep only the way through these stations."),
]
BrokerOption = Annotated[str, typer.Option(help="The area's broker.")]
LOCAL_BROKER = "mqtt://127.0.0.1:1883"
OutputOption = Annotated[Path, typer.Option(metavar="AREA", help="The folder to write.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the account as JSON.")]


def add_sources(group: typer.Typer, hook: str) -> None:
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if register := getattr(module, hook, None):
            register(group)


def layout_from(network: str | None, corridor: str | None, output: Path) -> "Layout":
    """A draft is named after its folder."""
    from events.feeds.importing import Layout
    from infrastructure.area import read_network

    return Layout(
        read_network(network) if network else None,
        name_for(output),
        corridor.split(",") if corridor else (),
    )


def name_for(folder: Path) -> str:
    return re.sub(r"[^\w.-]+", "-", folder.resolve().name)[:100] or "area"


def finish_import(imported: "Imported", source: Path, output: Path, as_json: bool) -> None:
    """Write the area, and tell what became of each record."""
    import json

    from events.feeds.importing import write_import

    write_import(imported, output, source)
    if as_json:
        print(json.dumps(imported.report(), ensure_ascii=False))
    else:
        trains, events = len(imported.area.timetable.trains), len(imported.events)
        print(f"{imported.summary()}\nWrote {trains} trains and {events} events to {output}")
