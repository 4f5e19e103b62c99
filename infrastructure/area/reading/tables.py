"""Finds the header and the rows of a table, in delimited text or in a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from infrastructure.area.reading.cells import clean
from infrastructure.area.reading.faults import Faults, quoted
from infrastructure.area.reading.headings import Columns
from infrastructure.area.suggestions import did_you_mean
from models.errors import InputError
from models.files import MIB, decode_text, read_bytes

MAX_TABLE_BYTES = 128 * MIB
MAX_COLUMNS = 1_000
HEADER_WITHIN = 50
_DELIMITERS = ",;\t|"

NumberedCells = tuple[int, list[str]]


class Verbatim(str):
    """A cell that is marked as text, as by an apostrophe in front, and so means what it says."""


def read_table(
    path: Path, columns: Columns, faults: Faults
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line number, and its cells that are not empty, by column."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        from infrastructure.area.reading.workbooks import sheets

        readings = sheets(data, path)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: is an old or password-protected workbook; save it as xlsx or CSV"
        )
    elif data.count(b"\n") > columns.max_rows + HEADER_WITHIN:
        raise _too_many_rows(path, columns)
    else:
        readings = _delimited(decode_text(data, path), path)

    line, header, rows = _find_header(readings, columns, path)
    keys = _column_keys(header, columns, path, line, faults)
    in_minutes = columns.in_minutes(header)
    for count, (line, raw) in enumerate(rows):
        if count >= columns.max_rows:
            raise _too_many_rows(path, columns)
        text = "".join(raw)
        cells = list(map(str.strip if text.isascii() else clean, raw))
        if not any(cells) or cells == header or _is_comment(cells):
            continue
        if any(cells[len(header) :]):
            problem = "has more cells than the header; put a cell that holds a comma in quotes"
            faults.error(path, line, problem)
            continue
        row = {key: cell for key, cell in zip(keys, cells, strict=False) if cell and key}
        if "'" in text or "=" in text:
            row = {key: _unguard(cell) for key, cell in row.items()}
        for key in in_minutes & row.keys() if in_minutes else ():
            row[key] += " min" if row[key][-1:].isdecimal() and ":" not in row[key] else ""
        yield line, row


def guard(text: str) -> str:
    """Keep a spreadsheet from running the text as a formula. `read_table` undoes this."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "'", "#")) else text


def _too_many_rows(path: Path, columns: Columns) -> InputError:
    return InputError(f"{path}: has more than the limit of {columns.max_rows:,} rows")


def _unguard(cell: str) -> str:
    if cell[0] == "'":
        return Verbatim(cell[1:])
    return Verbatim(cell[2:-1]) if cell.startswith('="') and cell.endswith('"') else cell


def _is_comment(cells: list[str]) -> bool:
    return cells[0] == "#" or cells[0].startswith("# ") or (len(cells) == 1 and cells[0][0] == "#")


def _delimited(text: str, path: Path) -> Iterator[Iterator[NumberedCells]]:
    """One reading of the text per delimiter."""
    if wide := re.search(rf"^[^\n]{{{100 * MAX_COLUMNS}}}", text, re.MULTILINE):
        line = text.count("\n", 0, wide.start()) + 1
        raise InputError(f"{path}, line {line}: is longer than {100 * MAX_COLUMNS:,} characters")
    data = text.encode()
    return (_split(data, delimiter, path) for delimiter in _DELIMITERS)


def _split(data: bytes, delimiter: str, path: Path) -> Iterator[NumberedCells]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # An unclosed quote in a column that nobody reads would silently swallow later rows.
            if reader.line_num > line and any(c.count(delimiter) > 5 and "\n" in c for c in cells):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, line {line}: a quotation mark is never closed") from None


def _find_header(
    readings: Iterable[Iterator[NumberedCells]], columns: Columns, path: Path
) -> tuple[int, list[str], Iterator[NumberedCells]]:
    """The first row that names the required columns, and the rows after it."""
    required = columns.required
    nearest_line, fewest_missing = 1, list(required)
    for rows in readings:
        for line, cells in islice(rows, HEADER_WITHIN):
            keys = columns.keys(cells[:MAX_COLUMNS])
            missing = [name for name in required if name not in keys]
            if not missing:
                return line, [clean(cell) for cell in cells], rows
            if len(missing) < len(fewest_missing):
                nearest_line, fewest_missing = line, missing
    if len(fewest_missing) == len(required):
        raise InputError(f"{path}: has no header row with the columns {', '.join(required)}")
    raise InputError(f"{path}, line {nearest_line}: the header lacks {', '.join(fewest_missing)}")


def _column_keys(
    header: list[str], columns: Columns, path: Path, line: int, faults: Faults
) -> list[str]:
    """The name of each column, or nothing for one that is not read."""
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{path}, line {line}: has more than the limit of {MAX_COLUMNS} columns")
    known = columns.required + columns.optional
    keys = columns.keys(header)
    absent = {name: name for name in known if name not in keys}
    for index, key in enumerate(keys):
        if key in known and key in keys[:index]:
            faults.error(path, line, f"the column {key} appears twice")
        elif hint := did_you_mean(key, absent, likeness=0.8) if key not in known else "":
            faults.error(path, line, f"there is no column {quoted(header[index])}.{hint}")
        elif key and key not in known:
            faults.warn(path, line, f"the column {quoted(header[index])} is not read")
    return [key if key in known else "" for key in keys]
