"""Reads the tables of a GTFS feed, from its zip file or from a folder."""

import csv
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TypeVar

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

    def value(self, column: str, parse: Callable[[str], Value]) -> Value:
        try:
            return parse(self.text(column))
        except ValueError:
            problem = f"{quoted(self.text(column))} cannot be read"
            raise InputError(f"{self.place}: {column} {problem}") from None


class Archive:
    def __init__(self, path: Path) -> None:
        self.path = path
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

    def records(self, table: str, *required: str, optional: bool = False) -> Iterator[Record]:
        if not self.has(table):
            if optional:
                return
            raise InputError(f"{self.path}: has no {table}, as a GTFS feed must")
        text = decode_text(self._content(table), table)
        reader = csv.reader(io.StringIO(text), skipinitialspace=True)
        try:
            header = [clean(cell).casefold() for cell in next(filter(any, reader), [])]
            missing = [column for column in required if column not in header]
            if missing and (header or not optional):
                cure = "; it must be the first line, with commas" if len(header) < 2 else ""
                raise InputError(f"{table}: the header lacks {', '.join(missing)}{cure}")
            for cells in reader:
                if "".join(cells).strip():
                    yield Record(table, reader.line_num, dict(zip(header, cells, strict=False)))
        except csv.Error as error:
            raise InputError(f"{table}, line {reader.line_num}: {error}") from None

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
