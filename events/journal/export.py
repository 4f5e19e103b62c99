"""Copies of a journal, which can be taken while the service runs."""

import codecs
import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO

from events.journal.database import (
    FILE_NAME,
    UNFINISHED_NAME,
    StoreError,
    damaged,
    explained,
    open_for_reading,
)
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
    """Make `target` a consistent copy of the store, fit to be given as `--state`.

    The copy gets its name only when it is whole and on the disk. A failure leaves nothing.
    """
    path, copy, draft = folder / FILE_NAME, target / FILE_NAME, target / UNFINISHED_NAME
    with explained(path), closing(open_for_reading(path)) as source, explained(copy):
        if copy.exists():
            raise StoreError(f"{target}: there is a journal here already; name a new folder")
        made = [each for each in (target, *target.parents) if not each.exists()]
        try:
            target.mkdir(parents=True, exist_ok=True, mode=0o700)
            _discard(draft)
            _copy(source, path, draft)
            draft.rename(copy)
        except BaseException:
            with suppress(OSError):
                _discard(draft)
                for each in made:
                    each.rmdir()
            raise
        _flush_folder(target)


def _copy(source: sqlite3.Connection, path: Path, draft: Path) -> None:
    with closing(sqlite3.connect(draft)) as destination:
        source.backup(destination)
        try:
            [(verdict,)] = destination.execute("PRAGMA quick_check(1)")
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_CORRUPT:
                raise
            verdict = str(error)
    if verdict != "ok":
        raise damaged(path, " ".join(verdict.split()))


def _discard(draft: Path) -> None:
    for ending in ("-journal", "-wal", "-shm", ""):
        Path(f"{draft}{ending}").unlink(missing_ok=True)


def _flush_folder(folder: Path) -> None:
    """Make the new name outlive a power cut, where the platform can."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
