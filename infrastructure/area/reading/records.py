"""What the timetable and the connections share: typed cells, and names spelt loosely."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from infrastructure.area.network import Network
from infrastructure.area.reading import cells
from infrastructure.area.reading.faults import Faults, quoted
from infrastructure.area.reading.headings import Columns
from infrastructure.area.reading.tables import Verbatim, read_table

MAX_CELL = 200
_FREE_TEXT = ("category",)
_NEVER_BLANK = ("train",)


def read_records(
    path: Path,
    columns: Columns,
    parsers: Mapping[str, Callable[[str], Any]],
    needed: Sequence[str],
    faults: Faults,
    complete: Callable[[dict[str, str]], dict[str, str]] = lambda row: row,
) -> Iterator[tuple[int, dict[str, Any], bool]]:
    """Each row's line, its values, and whether it is sound. Faulty and blank cells are left out.

    `complete` can fill in a row's cells before they are parsed.
    """

    @cache
    def day_first() -> bool | None:
        rows = read_table(path, columns, Faults())
        return cells.day_comes_first({row["date"] for _, row in rows if "date" in row})

    def parse_date(text: str) -> dt.date:
        return cells.parse_date(text, day_first() if cells.has_no_fixed_order(text) else None)

    parsers = {**parsers, "date": parse_date}
    known: dict[str, dict[str, Any]] = defaultdict(dict)
    """Per column, what each text has been read as. A timetable repeats nearly all of them."""
    for line, written in read_table(path, columns, faults):
        row = complete(written)
        problems = [f"{key} is empty" for key in needed if not row.get(key)]
        record: dict[str, Any] = {}
        for key, text in row.items():
            is_plain = type(text) is str
            if is_plain and (value := known[key].get(text)) is not None:
                record[key] = value
                continue
            try:
                if len(text) > MAX_CELL:
                    raise ValueError(f"is longer than {MAX_CELL} characters")
                if not text.isprintable():
                    raise ValueError("has a line break or a control character")
                if cells.is_error_value(text) and not isinstance(text, Verbatim):
                    if key in needed or not (cells.is_blank(text) or key in _FREE_TEXT):
                        raise ValueError("is a spreadsheet's error; mend the formula in that cell")
                    faults.warn(path, line, f"{key} {quoted(text)} is read as an empty cell")
                elif key not in parsers and text:
                    record[key] = str(text)
                elif text and (key in _NEVER_BLANK or not cells.is_blank(text)):
                    record[key] = parsers[key](text)
            except ValueError as error:
                problems.append(f"{key} {quoted(text)} {error}")
            if is_plain:
                known[key][text] = record.get(key)
        for problem in problems:
            faults.error(path, line, problem)
        yield line, record, not problems


class Spellings:
    """Finds the network's own spelling of a name. A name that fits none, or several, is kept."""

    def __init__(self, network: Network | None) -> None:
        self._stations = network.station if network else {}
        self._lines = network.line if network else {}
        self._lines_at = network.lines_at if network else {}
        self._by_id: dict[str, list[str]] = {}
        self._by_name: dict[str, list[str]] = {}
        for station in self._stations.values():
            self._by_id.setdefault(cells.loose_name(station.id), []).append(station.id)
            self._by_name.setdefault(cells.loose_name(station.label), []).append(station.id)
        self.track = cache(self._track)
        self.line = cache(self._line)
        self.line_track = cache(self._line_track)

    def station(self, text: str) -> str:
        if text in self._stations:
            return text
        loose = cells.loose_name(text)
        matches = self._by_id.get(loose) or self._by_name.get(loose, [])
        return matches[0] if len(matches) == 1 else text

    def _track(self, station: str, text: str | None) -> str | None:
        return _match(text, self._stations[station].tracks if station in self._stations else ())

    def _line(self, text: str | None) -> str | None:
        return _match(text, list(self._lines))

    def _line_track(self, station: str, text: str | None) -> str | None:
        lines = self._lines_at.get(station, [])
        return _match(text, sorted({track for line in lines for track in line.tracks}))


def _match(text: str | None, names: Sequence[str]) -> str | None:
    if text is None or text in names:
        return text
    return None if cells.is_blank(text) else cells.match_name(text, names)
