"""`dispatcher split`: cut an area into two neighbours."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli import options
from models.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(split)


def split(
    area: options.AreaArgument,
    first: Annotated[Path, typer.Argument(help="For the part with the network's first station.")],
    second: Annotated[Path, typer.Argument(help="For the other part.")],
    at: Annotated[
        str, typer.Option(metavar="STATION[,…]", help="The border: a station on each line across.")
    ],
) -> None:
    """Cut an area into two that hand trains over to each other. Each is named after its folder."""
    from dispatcher.cli.sources import name_for
    from events.feeds.gtfs.references import FILE
    from events.feeds.neighbours.recordings import events_within
    from events.mqtt.playback import read_recording
    from events.schemas import event_json, parse_event
    from infrastructure.area import read_area, write_area
    from infrastructure.area.cutting import split_area
    from models.files import read_bytes, write_file

    names = name_for(first), name_for(second)
    if names[0] == names[1]:
        raise InputError(f'both folders are called "{names[0]}", and each area needs its own name')
    for folder in (first, second):
        if folder.is_file() or any(folder.glob("*")):
            raise InputError(f"{folder}: is not empty; choose another folder")
    whole = read_area(area)
    beside = {path.name: path for path in whole.folder.iterdir()} if whole.folder else {}
    recording = read_recording(beside["events.jsonl"]) if "events.jsonl" in beside else []
    events = [parse_event(recorded.payload) for recorded in recording]
    for folder, part in zip((first, second), split_area(whole, at.split(","), names), strict=True):
        write_area(part, folder)
        own = [event_json(e, part.network.zone) for e in events_within(events, whole, part)]
        if own:
            write_file(folder / "events.jsonl", b"\n".join(own) + b"\n")
        if FILE in beside:
            write_file(folder / FILE, read_bytes(beside[FILE]))
        stations, trains = len(part.network.stations), len(part.timetable.trains)
        print(f"Wrote {stations} stations, {trains} trains and {len(own)} events to {folder}")
