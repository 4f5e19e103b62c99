"""`dispatcher publish`: send recorded events to a broker."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli import options
from dispatcher.cli.groups import with_groups
from models.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(with_groups(publish))


def publish(
    area: options.AreaArgument,
    broker: Annotated[str, typer.Option(help="Its URL.")] = "mqtt://127.0.0.1:1883",
    speed: Annotated[
        float, typer.Option(min=0, help="Times faster than real time. 0 is as fast as possible.")
    ] = 60,
    events: Annotated[Path | None, typer.Option(help="Default: AREA/events.jsonl.")] = None,
    *,
    login: options.BrokerLogin,
) -> None:
    """Send an area's recorded events to a broker, at their own pace or faster."""
    import asyncio

    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from dispatcher.service.logs import configure_logs
    from events.mqtt.playback import play, read_recording
    from events.topics import Topics
    from infrastructure.area import read_area

    configure_logs()
    address = login.at(broker)
    loaded = read_area(area)
    if events is None:
        if loaded.folder is None:
            raise InputError(f"{area} is built in and has no events; name a file with --events")
        events = loaded.folder / "events.jsonl"
    recording = read_recording(events)
    topic = Topics(loaded.name).events("recording")
    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        bar = progress.add_task("Publishing", total=len(recording))
        asyncio.run(play(recording, address, topic, speed, lambda n: progress.advance(bar, n)))
    print(f"{len(recording)} event{'s' * (len(recording) != 1)} sent to {topic} at {address}")
