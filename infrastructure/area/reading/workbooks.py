"""The sheets of an xlsx workbook, with each cell as the text that a CSV file would hold."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from infrastructure.area.limits import DAY
from infrastructure.area.reading.cells import format_number
from models.errors import InputError
from models.files import MAX_BYTES, MIB

# A spreadsheet stores 25:10 as 01:10 on the first day of its calendar.
_DAY_ZERO = {1899: dt.date(1899, 12, 31), 1900: dt.date(1899, 12, 31), 1904: dt.date(1904, 1, 1)}
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")


def sheets(data: bytes, path: Path) -> Iterator[Iterator[tuple[int, list[str]]]]:
    """Sheets named like the file come first, and hidden ones are left out."""
    with _refusing_damage(path):
        _check_archive(zipfile.ZipFile(io.BytesIO(data)), path)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in sorted(visible, key=lambda s: s.title.casefold() != path.stem.casefold()):
        yield _rows(sheet, path)


def _check_archive(archive: zipfile.ZipFile, path: Path) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_BYTES // MIB} MiB")
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError(
            f"{path}: is a zip archive but not an xlsx workbook; save it as xlsx or CSV"
        )


def _rows(sheet: Any, path: Path) -> Iterator[tuple[int, list[str]]]:
    with _refusing_damage(path):
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
        merged = _merged_downwards(sheet)
        spanning: dict[int, tuple[int, str]] = {}
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells = [_text(value) for value in values]
            if any(cells):
                for column, (last, text) in spanning.items():
                    if number <= last:
                        cells += [""] * (column + 1 - len(cells))
                        cells[column] = text
            for column, last in merged.get(number, ()):
                if column < len(cells):
                    spanning[column] = last, cells[column]
            yield number, cells


def _merged_downwards(sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By its first row, each merged cell's column, counted from 0, and its last row.

    Only the first row holds the value. openpyxl tells of merges only if it loads every cell.
    """
    merged: dict[int, list[tuple[int, int]]] = {}
    with sheet._get_source() as source:
        for match in _MERGE.finditer(source.read()):
            column, first, last = match[1].decode(), int(match[2]), int(match[3])
            if last > first:
                merged.setdefault(first, []).append((column_index_from_string(column) - 1, last))
    return merged


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        raise InputError(f"{path}: the workbook is damaged ({type(error).__name__})") from None


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case dt.datetime() if value.year in _DAY_ZERO:
            days = max(0, (value.date() - _DAY_ZERO[value.year]).days)
            return _clock(days * DAY + _seconds(value.time()))
        case dt.time():
            return _clock(_seconds(value))
        case dt.timedelta():
            return _clock(value.total_seconds())
        case float():
            return format_number(value)
    return str(value)


def _seconds(time: dt.time) -> float:
    return time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
