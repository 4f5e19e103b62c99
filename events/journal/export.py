"""Copies of a journal, which can be taken while the service runs."""

import codecs
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

from events.journal.database import FILE_NAME, StoreError, explained, open_for_reading
from events.journal.store import read_accepted
from events.topics import TRAFFIC

_LINE_BREAKS_TO_SPACES = bytes.maketrans(b"\r\n", b"  ")


def export_events(folder: Path, output: BinaryIO, stream: str = TRAFFIC) -> int:
    """Write the accepted events as JSON Lines, in the order of effect, and count them."""
    path = folder / FILE_NAME
    count = 0
    with explained(path), closing(open_for_reading(path)) as source:
        for entry in read_accepted(source, path, stream):
            # In JSON a raw line break can only stand between values.
            line = entry.payload.removeprefix(codecs.BOM_UTF8).translate(_LINE_BREAKS_TO_SPACES)
            output.write(line.strip() + b"\n")
            count += 1
    return count


def back_up(folder: Path, target: Path) -> None:
    """Make `target` a consistent copy of the store, fit to be given as `--state`."""
    path, copy = folder / FILE_NAME, target / FILE_NAME
    if copy.exists():
        raise StoreError(f"{target}: there is a journal here already; name a new folder")
    with explained(path), closing(open_for_reading(path)) as source, explained(copy):
        target.mkdir(parents=True, exist_ok=True, mode=0o700)
        with closing(sqlite3.connect(copy)) as destination:
            source.backup(destination)
