"""The journal's file: its format, its lock and its failures."""

import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from models.errors import InputError

FILE_NAME = "journal.sqlite"
SUSPECTS_NAME = "suspects.1"
UNFINISHED_NAME = "unfinished-backup"
FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"RAIL")

_TABLES = f"""
BEGIN;
CREATE TABLE events (
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    stream TEXT NOT NULL,
    id TEXT NOT NULL,
    received REAL NOT NULL,
    payload BLOB NOT NULL,
    checksum INTEGER NOT NULL,
    refusal TEXT
);
CREATE INDEX events_by_id ON events (id, stream);
CREATE UNIQUE INDEX accepted_once ON events (id, stream) WHERE refusal IS NULL;
CREATE TABLE snapshots (
    stream TEXT NOT NULL,
    position INTEGER NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (stream, position)
);
CREATE TABLE records (name TEXT PRIMARY KEY, data BLOB NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""

_DAMAGED = "the store is damaged; restore a backup, or move the folder away to start afresh"
_CAUSES = {
    sqlite3.SQLITE_FULL: "the disk is full",
    sqlite3.SQLITE_IOERR: "the disk is full or failing",
    sqlite3.SQLITE_READONLY: "the store cannot be written",
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
}


class StoreError(InputError):
    """The journal cannot be read or written."""


def damaged(path: Path, detail: str) -> StoreError:
    return StoreError(f"{path}: {_DAMAGED} ({detail})")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        cause = _CAUSES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, "cannot use the store")
        raise StoreError(f"{path}: {cause} ({error})") from None
    except zlib.error as error:
        raise damaged(path, str(error)) from None
    except OSError as error:
        raise StoreError(f"{path}: cannot use the store: {error.strerror}") from None


def check_folder(folder: Path) -> None:
    """Name what SQLite would pass over: it opens read-only what it may not write."""
    if (folder / UNFINISHED_NAME).exists() and not (folder / FILE_NAME).exists():
        raise StoreError(f"{folder}: this backup was never finished; restore another one")
    names = FILE_NAME, f"{FILE_NAME}-wal", f"{FILE_NAME}-shm", "lock", SUSPECTS_NAME
    for path in (folder, *(folder / name for name in names)):
        if path.exists() and not os.access(path, os.R_OK | os.W_OK):
            raise StoreError(f"{path}: the service may not write this: {_hindrance(path, folder)}")


def _hindrance(path: Path, folder: Path) -> str:
    if hasattr(os, "getuid") and (owner := path.stat().st_uid) != os.getuid():
        return (
            f"it belongs to user {owner}, and the service runs as user {os.getuid()}. "
            f"As root, run: chown -R {os.getuid()} {folder.resolve()}"
        )
    return "it is read-only, or its file system is"


def lock(folder: Path) -> sqlite3.Connection:
    """Hold the folder until the result is closed or the process dies, on any platform."""
    holder = sqlite3.connect(folder / "lock", timeout=2, check_same_thread=False)
    try:
        holder.execute("PRAGMA journal_mode = OFF")
        holder.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        holder.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise StoreError(
            f"{folder}: another dispatcher is using this store; stop it, or give another --state"
        ) from None
    return holder


def open_for_writing(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, check_same_thread=False)
    try:
        is_new = not database.execute("SELECT 1 FROM sqlite_master").fetchone()
        if not is_new:
            _check_format(database, path)
        database.execute("PRAGMA journal_mode = WAL")
        # An acknowledged event must outlive a power cut, and not only a crash.
        database.execute("PRAGMA synchronous = FULL")
        database.execute(f"PRAGMA journal_size_limit = {16 << 20}")
        if is_new:
            database.executescript(_TABLES)
    except BaseException:
        database.close()
        raise
    return database


def open_for_reading(path: Path) -> sqlite3.Connection:
    """Needs no lock, so it works beside a running service."""
    if not path.is_file():
        raise StoreError(f"{path.parent}: no journal here; give the --state folder of `serve`")
    database = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
    try:
        _check_format(database, path)
    except BaseException:
        database.close()
        raise
    return database


def _check_format(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise StoreError(f"{path}: this is another program's database; give another --state")
    found = database.execute("PRAGMA user_version").fetchone()[0]
    if found != FORMAT:
        raise StoreError(
            f"{path}: the store has format {found} and this version reads format {FORMAT}; "
            "upgrade rail-dispatcher"
        )
