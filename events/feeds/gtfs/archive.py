"""Reads the tables of a GTFS feed, from its zip file or from a folder, and counts the rest."""

import csv
import io
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TypeVar

from events.feeds.gtfs.tables import Table
from events.feeds.importing import listing
from infrastructure.area.reading.cells import clean
from infrastructure.area.reading.faults import quoted
from models.errors import InputError
from models.files import MIB, decode_text, read_bytes

MAX_TABLE_BYTES = 512 * MIB

Value = TypeVar("Value")


class Record(NamedTuple):
    table: str
    line: int
    cells: dict[str, str]

    @property
    def place(self) -> str:
        return f"{self.table}, line {self.line}"

    def text(self, column: str) -> str:
        return clean(self.cells.get(column, ""))

    def code(self, column: str) -> str:
        """One of a few numbered choices. A column with blanks makes some tools write 1 as 1.0."""
        return self.text(column).removesuffix(".0")

    def value(self, column: str, parse: Callable[[str], Value]) -> Value:
        try:
            return parse(self.text(column))
        except ValueError:
            problem = f"{quoted(self.text(column))} cannot be read"
            raise InputError(f"{self.place}: {column} {problem}") from None


class Archive:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._faults: list[str] = []
        self._left_out: dict[str, list[str]] = {}
        self._unused: dict[str, Counter[str]] = {}
        """Per table that was read: how often each field is given that the import does not use."""
        self._zip: zipfile.ZipFile | None = None
        if path.is_dir():
            names = [file.name for file in path.iterdir()]
        else:
            try:
                self._zip = zipfile.ZipFile(io.BytesIO(read_bytes(path)))
            except (zipfile.BadZipFile, NotImplementedError, ValueError):
                raise InputError(f"{path}: is neither a zip file nor a folder") from None
            # Zipping the folder, and not its files, puts them one level down.
            names = sorted(self._zip.namelist(), key=lambda name: -name.count("/"))
        self._names = {PurePosixPath(name).name.casefold(): name for name in names}

    def has(self, table: str) -> bool:
        return table in self._names

    def records(self, table: Table) -> Iterator[Record]:
        first_rows: dict[tuple[str, ...], Record] = {}
        for record in self._rows(table):
            key = tuple(map(record.text, table.key))
            first = first_rows.setdefault(key, record) if key else record
            if first is record:
                yield record
            elif all(first.text(c) == record.text(c) for c in (*table.required, *table.optional)):
                self.leave_out(record, "repeats an earlier row")
            else:
                self.leave_out(record, "contradicts an earlier row, which is the one used")

    def leave_out(self, record: Record, reason: str) -> None:
        """For a row of any table but stop_times.txt, whose rows are the import's records."""
        self._left_out.setdefault(reason, []).append(record.place)

    def give_up(self, table: Table, error: InputError) -> None:
        self._unused.pop(table.name, None)
        self._faults.append(f"Not read: {error}.")

    def notes(self) -> list[str]:
        fields = [
            f"{table} {quoted(field)[1:-1]} {count}"
            for table, counts in self._unused.items()
            for field, count in counts.items()
        ]
        files = [f"{quoted(name)[1:-1]} {rows}" for name, rows in self._unread.items()]
        return [
            *self._faults,
            *(
                note
                for reason, places in self._left_out.items()
                for note in listing(f"Left out of other tables, {reason}", places)
            ),
            *listing("Fields not used, with how often each is given", fields),
            *listing("Files not read, with their rows", files),
        ]

    def details(self) -> dict[str, object]:
        return {
            "other_rows_left_out": self._left_out,
            "fields_not_used": {table: dict(own) for table, own in self._unused.items() if own},
            "files_not_read": self._unread,
        }

    @cached_property
    def _unread(self) -> dict[str, int | None]:
        """Ask when all has been read. A file that is too large or damaged has no count."""
        counts: dict[str, int | None] = {}
        for name in sorted(self._names.keys() - self._unused.keys()):
            if name.endswith((".txt", ".geojson")) and not name.startswith("."):
                counts[name] = None
                with suppress(InputError):
                    counts[name] = self._content(name).rstrip().count(b"\n")
        return counts

    def _rows(self, table: Table) -> Iterator[Record]:
        name = table.name
        if not self.has(name):
            if table.is_needed:
                raise InputError(f"{self.path}: has no {name}, as a GTFS feed must")
            return
        counts = self._unused[name] = Counter()
        text = decode_text(self._content(name), name)
        reader = csv.reader(io.StringIO(text), skipinitialspace=True)
        try:
            header = [clean(cell).casefold() for cell in next(filter(any, reader), [])]
            _check_header(table, header)
            unused = [c for c in header if c and c not in (*table.required, *table.optional)]
            for cells in reader:
                if "".join(cells).strip():
                    record = Record(name, reader.line_num, dict(zip(header, cells, strict=False)))
                    for column in unused:
                        if record.cells.get(column):
                            counts[column] += 1
                    yield record
        except csv.Error as error:
            raise InputError(f"{name}, line {reader.line_num}: {error}") from None

    def _content(self, table: str) -> bytes:
        if self._zip is None:
            return read_bytes(self.path / self._names[table], MAX_TABLE_BYTES)
        member = self._zip.getinfo(self._names[table])
        if member.file_size > MAX_TABLE_BYTES:
            raise InputError(f"{table}: holds more than the limit of {MAX_TABLE_BYTES // MIB} MiB")
        try:
            with self._zip.open(member) as file:
                return file.read(MAX_TABLE_BYTES)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
            raise InputError(f"{self.path}: {table} is damaged or encrypted") from None


def _check_header(table: Table, header: list[str]) -> None:
    missing = [column for column in table.required if column not in header]
    if missing and (header or table.is_needed):
        cure = "; it must be the first line, with commas" if len(header) < 2 else ""
        raise InputError(f"{table.name}: the header lacks {', '.join(missing)}{cure}")


def parse_whole(text: str) -> int:
    """Some tools write 3 as 3.0. GTFS-Realtime has 32 bits for it."""
    number = float(text)
    if not (number.is_integer() and 0 <= number < 1 << 32):
        raise ValueError(text)
    return int(number)
