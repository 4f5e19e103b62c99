"""Reads the events of a recorded day."""

from pathlib import Path

from events.schemas import Event, EventError, parse_event
from infrastructure.area import Area
from models.errors import InputError
from models.files import read_lines


def events_file(area: Area, named: Path | None = None) -> Path:
    if named is not None:
        return named
    if area.folder is None:
        raise InputError(f"{area.name} is built in and has no events; name a file with --events")
    return area.folder / "events.jsonl"


def read_events(path: Path) -> list[Event]:
    """In the file's order, which is the order in which they became known."""
    events = []
    for number, line in read_lines(path):
        try:
            events.append(parse_event(line))
        except EventError as error:
            is_document = line.startswith("[") or line.strip() == "{"
            reason = "write one event a line, with no list around them" if is_document else error
            raise InputError(f"{path}, line {number}: {reason}") from None
    if not events:
        raise InputError(f"{path}: has no events to replay")
    return events
