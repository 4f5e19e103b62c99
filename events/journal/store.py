"""Reading and writing the journal. Use one `Journal` from one thread at a time."""

import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from events.journal import database
from events.journal.database import StoreError, damaged, explained

_SNAPSHOTS_KEPT = 2
_PRUNED_AT_ONCE = 20_000


@dataclass(frozen=True, slots=True)
class Entry:
    stream: str
    id: str
    received: float
    payload: bytes
    refusal: str | None = None


@dataclass(frozen=True, slots=True)
class Snapshot:
    """A stream's state after every event up to `position`."""

    position: int
    data: bytes


class Journal:
    """Each method that writes has reached the disk when it returns, or raises StoreError."""

    def __init__(self, folder: Path, area: str) -> None:
        self.folder = folder
        self.path = folder / database.FILE_NAME
        if folder.is_file():
            raise StoreError(f"{folder}: this is a file; --state needs a folder")
        with explained(self.path), ExitStack() as stack:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            database.check_folder(folder)
            stack.callback(database.lock(folder).close)
            self._database = database.open_for_writing(self.path)
            stack.callback(self._database.close)
            self._claim(area)
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def size(self) -> int:
        total = 0
        for path in (self.path, Path(f"{self.path}-wal")):
            with suppress(OSError):
                total += path.stat().st_size
        return total

    def append(self, entries: Iterable[Entry]) -> None:
        """Commit all of the entries, or none."""
        rows = [
            (e.stream, e.id, e.received, e.payload, zlib.crc32(e.payload), e.refusal)
            for e in entries
        ]
        with explained(self.path), self._database:
            self._database.executemany("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)

    def find(self, ids: Iterable[tuple[str, str]]) -> list[Entry]:
        """Every entry, accepted or refused, with one of these (stream, id)."""
        query = (
            "SELECT stream, id, received, payload, refusal FROM events WHERE stream = ? AND id = ?"
        )
        with explained(self.path):
            return [Entry(*row) for key in ids for row in self._database.execute(query, key)]

    def accepted(self, stream: str, after: int = 0) -> Iterator[Entry]:
        with explained(self.path):
            yield from read_accepted(self._database, self.path, stream, after)

    def streams(self) -> list[str]:
        """A stream gets its first snapshot before its first event, so these are all of them."""
        with explained(self.path):
            rows = self._database.execute("SELECT DISTINCT stream FROM snapshots")
            return [stream for (stream,) in rows]

    def save_snapshot(self, stream: str, data: bytes) -> None:
        """Store the stream's state after all that has been appended."""
        with explained(self.path), self._database as changes:
            changes.execute(
                "INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?)",
                (stream, self._position(), zlib.compress(data, 1)),
            )
            changes.execute(
                "DELETE FROM snapshots WHERE stream = :stream AND position NOT IN (SELECT position"
                " FROM snapshots WHERE stream = :stream ORDER BY position DESC LIMIT :kept)",
                {"stream": stream, "kept": _SNAPSHOTS_KEPT},
            )

    def snapshot(self, stream: str) -> Snapshot | None:
        """The latest snapshot that is whole. The events since the one before it are still kept."""
        query = "SELECT position, data FROM snapshots WHERE stream = ? ORDER BY position DESC"
        with explained(self.path):
            rows = self._database.execute(query, (stream,)).fetchall()
        for position, data in rows:
            with suppress(zlib.error, TypeError):
                return Snapshot(position, zlib.decompress(data))
        if rows:
            raise damaged(self.path, f"no snapshot of {stream} can be read")
        return None

    def save_records(self, records: Mapping[str, bytes | None]) -> None:
        """Replace named values, such as the last published plan, all at once. None removes one."""
        rows = [(name, zlib.compress(x, 1)) for name, x in records.items() if x is not None]
        gone = [(name,) for name, data in records.items() if data is None]
        with explained(self.path), self._database:
            self._database.executemany("INSERT OR REPLACE INTO records VALUES (?, ?)", rows)
            self._database.executemany("DELETE FROM records WHERE name = ?", gone)

    def records(self, prefix: str) -> dict[str, bytes]:
        query = "SELECT name, data FROM records WHERE instr(name, ?) = 1"
        with explained(self.path):
            rows = self._database.execute(query, (prefix,))
            return {name: zlib.decompress(data) for name, data in rows}

    def record(self, name: str) -> bytes | None:
        query = "SELECT data FROM records WHERE name = ?"
        with explained(self.path):
            row = self._database.execute(query, (name,)).fetchone()
            return zlib.decompress(row[0]) if row else None

    def prune(self, received_before: float, most_events: int) -> int:
        """Drop some of the events that are too old or too many, but none that recovery needs."""
        with explained(self.path), self._database as changes:
            return changes.execute(
                """DELETE FROM events WHERE position IN (
                    SELECT position FROM events AS old
                    WHERE position < coalesce((
                        SELECT position FROM events WHERE position > :surplus
                        AND received >= :before ORDER BY position LIMIT 1), :last + 1)
                    AND (refusal IS NOT NULL OR position <=
                        (SELECT min(position) FROM snapshots WHERE stream = old.stream))
                    ORDER BY position LIMIT :at_once)""",
                {
                    "last": self._position(),
                    "at_once": _PRUNED_AT_ONCE,
                    "before": received_before,
                    "surplus": self._position() - most_events,
                },
            ).rowcount

    def _position(self) -> int:
        query = "SELECT seq FROM sqlite_sequence WHERE name = 'events'"
        row = self._database.execute(query).fetchone()
        return int(row[0]) if row else 0

    def _claim(self, area: str) -> None:
        owner = self.record("area")
        if owner is None:
            self.save_records({"area": area.encode()})
        elif owner.decode() != area:
            raise StoreError(
                f'{self.folder}: this store belongs to the area "{owner.decode()}", '
                f'not "{area}"; give another --state'
            )


def read_accepted(
    source: sqlite3.Connection, path: Path, stream: str, after: int = 0
) -> Iterator[Entry]:
    rows = source.execute(
        "SELECT position, id, received, payload, checksum FROM events NOT INDEXED"
        " WHERE position > ? AND stream = ? AND refusal IS NULL ORDER BY position",
        (after, stream),
    )
    for position, event_id, received, payload, checksum in rows:
        if not isinstance(payload, bytes) or zlib.crc32(payload) != checksum:
            raise damaged(path, f"event {position} fails its checksum")
        yield Entry(stream, event_id, received, payload)
