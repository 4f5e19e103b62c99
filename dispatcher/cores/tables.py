"""A core's jobs from a table, in CSV or xlsx."""

import datetime as dt
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from dispatcher.cores import clock as times
from dispatcher.cores.clock import Clock
from dispatcher.cores.columns import DURATIONS, HEADINGS, LAYOUTS, MOMENTS, NAMES, Item, Layout, Row
from infrastructure.area.reading import cells
from infrastructure.area.reading.faults import Faults, quoted
from infrastructure.area.reading.headings import Columns
from infrastructure.area.reading.records import read_records
from infrastructure.area.reading.tables import Verbatim
from models.cores.data import Problem
from models.cores.faults import FaultsError, place_of, validated
from models.cores.interface import Core
from models.errors import InputError

MOST_ROWS = 100_000


class Loaded(NamedTuple):
    problem: Any
    clock: Clock | None = None
    warnings: tuple[str, ...] = ()


class Settings(NamedTuple):
    """What a table cannot say."""

    fields: Mapping[str, Any]
    place: str
    start: int | None = None
    """When the work begins, in seconds since midnight."""


@dataclass(frozen=True)
class _Headings(Columns):
    path: Path = Path()
    time_unit: float = 60

    def in_minutes(self, header: Sequence[str]) -> set[str]:
        """A heading that names any other unit must name the problem's own."""
        for key, heading in zip(self.keys(header), header, strict=True):
            unit = times.UNITS.get(re.split(r"[\W_]+", heading.casefold().rstrip(".)] "))[-1])
            if key in self.durations and unit not in (None, 60, self.time_unit):
                raise InputError(
                    f"{self.path}: the heading {quoted(heading)} is not in the problem's unit of "
                    f'{self.time_unit:g} seconds. Give "time_unit": {unit} in --settings'
                )
        return super().in_minutes(header)


def read_jobs(core: Core[Any, Any], path: Path, settings: Settings) -> Loaded:
    if (layout := LAYOUTS.get(core.name)) is None:
        raise InputError(f"{path}: the problems of {core.name} do not fit a table: give it JSON")
    given = {key: settings.fields[key] for key in ("origin", "time_unit") if key in settings.fields}
    default_unit = core.problem_type.model_fields["time_unit"].default
    basis = validated(Problem, {"time_unit": default_unit} | given, settings.place)
    faults = Faults()
    rows = _read_rows(path, layout, basis.time_unit, faults)
    clock = _read_moments(rows, basis, settings.start, partial(faults.error, path))
    faults.raise_errors()
    fields = dict(settings.fields)
    items = layout.gather(rows, fields, partial(faults.error, path))
    faults.raise_errors()
    fields[layout.field] = [item.fields for item in items]
    if clock and clock.now:
        fields.setdefault("now", clock.now)
    if clock and clock.zero.tzinfo:
        fields.setdefault("origin", clock.zero)
    if (own := clock or Clock.of(basis)) and isinstance(fields.get("downtimes"), list):
        fields["downtimes"] = [_downtime(each, own, settings.place) for each in fields["downtimes"]]
    problem = _validate(core, fields, items, path, settings)
    return Loaded(problem, clock, tuple(map(str, faults.warnings)))


def _read_rows(path: Path, layout: Layout, time_unit: float, faults: Faults) -> list[Row]:
    """Moments stay text for now, since what one means depends on the others."""
    parsers: dict[str, Callable[[str], Any]] = {
        **dict.fromkeys((*layout.required, *layout.optional), cells.parse_number),
        **dict.fromkeys(DURATIONS, partial(times.parse_duration, time_unit=time_unit)),
        **dict.fromkeys(MOMENTS, str),
        **dict.fromkeys(NAMES, _name),
    }
    columns = _Headings(
        layout.required,
        layout.optional,
        MOST_ROWS,
        HEADINGS,
        (*DURATIONS, *MOMENTS),
        path,
        time_unit,
    )
    needed = [column for column in layout.required if column not in layout.repeated]
    rows = []
    for line, row, is_sound in read_records(path, columns, parsers, needed, faults):
        rows.append(Row(line, row))
        for column in (column for column in needed if is_sound and column not in row):
            faults.error(path, line, f"{column} is missing")
    if not rows and not faults.errors:
        raise InputError(f"{path}: has a header, but no rows")
    return rows


def _name(text: str) -> str:
    """A spreadsheet may write the number 101 as 101.0."""
    whole = re.fullmatch(r"(\d+)[.,]0{1,2}", text)
    return whole[1] if whole and not isinstance(text, Verbatim) else str(text)


def _read_moments(
    rows: list[Row], basis: Problem, start: int | None, refuse: Callable[[int, str], None]
) -> Clock | None:
    """Turn them into the problem's time, in place. They are all clock times, or all numbers."""
    texts = [row.cells[key] for row in rows for key in MOMENTS & row.cells.keys()]
    by_clock = start is not None or any(map(times.looks_like_a_clock, texts))
    parse: Callable[[str], Any] = partial(times.parse_duration, time_unit=basis.time_unit)
    if by_clock:
        parse = partial(times.parse_moment, day_first=cells.day_comes_first(texts))
    moments: list[dict[str, Any]] = [{} for _ in rows]
    for row, own in zip(rows, moments, strict=True):
        for key in sorted(MOMENTS & row.cells.keys()):
            text = row.cells.pop(key)
            try:
                if not (by_clock and key == "release" and text == "0"):
                    own[key] = parse(text)
            except ValueError as error:
                others = ", as the other times are" if by_clock and text.isdecimal() else ""
                refuse(row.line, f"{key} {quoted(text)} {error}{others}")
    clock = None
    if by_clock and (start is not None or any(moments)):
        clock, moments = _on_one_clock(rows, moments, basis, start, refuse)
    for row, own in zip(rows, moments, strict=True):
        row.cells.update(own)
    return clock


def _on_one_clock(
    rows: list[Row],
    moments: list[dict[str, Any]],
    basis: Problem,
    start: int | None,
    refuse: Callable[[int, str], None],
) -> tuple[Clock | None, list[dict[str, Any]]]:
    undated = [
        (row.line, key)
        for row, own in zip(rows, moments, strict=True)
        for key, moment in own.items()
        if not isinstance(moment, dt.datetime)
    ]
    if len(undated) == sum(map(len, moments)):
        return times.by_times_of_day(moments, basis.time_unit, basis.origin, start)
    for line, key in undated:
        refuse(line, f"{key} has no date, though other times have")
    if undated:
        return None, moments
    clock, placed = times.by_dates(moments, basis.time_unit, basis.origin)
    return clock._replace(now=0 if start is None else clock.next_at(start)), placed


def _downtime(fields: Any, clock: Clock, place: str) -> Any:
    """Beside a table with clock times, a downtime may have them too."""
    texts = [fields.get(key) for key in ("start", "end")] if isinstance(fields, dict) else [None]
    if not all(isinstance(text, str) and ":" in text for text in texts):
        return fields
    try:
        start, end = clock.span(*(cells.parse_clock(str(text)) for text in texts))
    except ValueError as error:
        raise InputError(f"{place}: a downtime's start or end {error}") from None
    return fields | {"start": start, "end": end}


def _validate(
    core: Core[Any, Any], fields: dict[str, Any], items: list[Item], path: Path, settings: Settings
) -> Any:
    """A fault in a job is given with its line, and any other with the settings."""
    try:
        return core.validate(fields, str(path))
    except FaultsError as error:
        faults, field = Faults(), LAYOUTS[core.name].field
        for fault in error.faults:
            match fault.path:
                case [name, int(index), *rest] if name == field:
                    line, column = items[index].place_of(rest)
                    faults.error(path, line, fault.at(column))
                case _:
                    cure = ". Give it in a JSON file, with --settings" * (
                        fault.text == " is missing"
                    )
                    where = Path(settings.place) if settings.fields and fault.path else path
                    faults.error(where, None, fault.at(place_of(fault.path)) + cure)
        faults.raise_errors()
        raise
