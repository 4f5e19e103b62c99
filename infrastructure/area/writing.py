"""Writes an area's files, so that they read back as the same area."""

import csv
import datetime as dt
import io
import json
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from infrastructure.area.area import Area
from infrastructure.area.clock import format_clock, format_offset
from infrastructure.area.network import Line, Network, Station
from infrastructure.area.reading import calendars_file, connections_file, timetable_file
from infrastructure.area.reading.cells import format_number
from infrastructure.area.reading.headings import Columns
from infrastructure.area.reading.tables import guard
from infrastructure.area.reading.train_names import reads_as_itself
from infrastructure.area.timetable import Call, Timetable, Train
from models.files import write_file

LONG_TIMETABLE = 20_000
"""In calls."""


def write_area(area: Area, folder: Path) -> None:
    write_file(folder / "network.toml", network_text(area.network))
    trains, calendars = _with_calendars(area.timetable)
    write_file(folder / "timetable.csv", _timetable_text(area.network, trains))
    if calendars:
        dates = [
            {"calendar": name, "date": day} for days, name in calendars.items() for day in days
        ]
        write_file(folder / "calendars.csv", _table(calendars_file.COLUMNS, dates))
    if area.timetable.connections:
        write_file(folder / "connections.csv", connections_text(area.timetable))


def connections_text(timetable: Timetable) -> str:
    records = [connection.model_dump() for connection in timetable.connections]
    return _table(connections_file.COLUMNS, records)


def network_text(network: Network) -> str:
    """Each `note` becomes a comment, and settings at their defaults are left out."""
    top = {"format": network.format, "name": network.name, "timezone": network.timezone}
    top |= network.model_dump(include={"reports_departures"}, exclude_defaults=True)
    parts = [[*_comment(network.note), *_settings(top)]]
    if prices := network.prices.model_dump(exclude_defaults=True):
        parts.append(["[prices]", *_settings(prices)])
    for stock in network.rolling_stock:
        parts.append(["[[rolling_stock]]", *_settings(stock.model_dump(exclude_defaults=True))])
    for kind, sections in (("stations", network.stations), ("lines", network.lines)):
        parts += [[f"[[{kind}]]", *_comment(s.note), *_settings(_fields(s))] for s in sections]
    return "\n\n".join("\n".join(part) for part in parts) + "\n"


def timetable_text(network: Network, timetable: Timetable) -> str:
    return _timetable_text(network, [(train, None) for train in timetable.trains])


def _timetable_text(network: Network, trains: Sequence[tuple[Train, str | None]]) -> str:
    records = [
        record | {"calendar": calendar}
        for train, calendar in trains
        for record in _records(network, train)
    ]
    return _table(timetable_file.COLUMNS, records)


def _with_calendars(
    timetable: Timetable,
) -> tuple[list[tuple[Train, str | None]], dict[tuple[dt.date, ...], str]]:
    """In a long timetable, a train that is the same on many dates is written only once."""
    if sum(len(train.calls) for train in timetable.trains) <= LONG_TIMETABLE:
        return [(train, None) for train in timetable.trains], {}
    alike: dict[object, list[Train]] = {}
    for train in timetable.trains:
        # Comparing the calls by identity is enough for imports and for what was read, and quick.
        same = (
            train.id,
            id(train.calls),
            train.weight,
            train.length,
            train.category,
            train.rolling_stock,
            train.joins,
            train.splits_from,
        )
        alike.setdefault(
            (*same, train.public_name, train.next_train, train.utc_offset, train.date is None), []
        ).append(train)
    trains: list[tuple[Train, str | None]] = []
    calendars: dict[tuple[dt.date, ...], str] = {}
    for first, *others in alike.values():
        if others:
            days = tuple(sorted(train.date for train in (first, *others) if train.date))
            name = calendars.setdefault(days, f"c{len(calendars) + 1}")
            trains.append((first.model_copy(update={"date": None}), name))
        else:
            trains.append((first, None))
    return trains, calendars


def _fields(section: Station | Line) -> dict[str, Any]:
    fields = section.model_dump(by_alias=True, exclude_defaults=True, exclude={"note"})
    if isinstance(section, Station):
        fields["platforms"] = section.platforms
        if section.platforms == section.tracks:
            del fields["platforms"]
        if section.neighbour is not None:
            fields["boundary"] = section.boundary
    elif section.id == f"{section.start}-{section.end}":
        del fields["id"]
    first = [
        key for key in ("id", "name", "from", "to", "km", "tracks", "platforms") if key in fields
    ]
    return {key: fields[key] for key in (*first, *fields)}


def _comment(note: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in note)
    lines = textwrap.wrap(printable, 98, break_long_words=False, break_on_hyphens=False)
    return [f"# {line}" for line in lines]


def _settings(fields: dict[str, Any]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in fields.items()]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(key)} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, tuple) and value and isinstance(value[0], dict):
        rows = (", ".join(_settings(table)) for table in value)
        return "[\n" + "".join(f"    {{ {row} }},\n" for row in rows) + "]"
    if isinstance(value, tuple) and value and isinstance(value[0], tuple):
        return "[\n" + "".join(f"    [{', '.join(map(_toml, row))}],\n" for row in value) + "]"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    # JSON spells printable strings, numbers, booleans and lists of them as TOML does.
    return json.dumps(value, ensure_ascii=False)


def _records(network: Network, train: Train) -> Iterator[dict[str, Any]]:
    """A row per call, but for unlisted ones that reading fills in again."""
    min_run = needed = 0
    # A time that follows from the stock is left out, so that it follows a change of the stock too.
    runs = network.dynamics.of(train) if train.rolling_stock else ()
    has_path = any(call.track and not call.listed for call in train.calls)
    offset = None if train.utc_offset is None else format_offset(train.utc_offset)
    for index, call in enumerate(train.calls):
        min_run += call.min_run
        needed += runs[index - 1].seconds if runs and index else 0
        if not (call.listed or has_path):
            continue
        first, last = index == 0, index == len(train.calls) - 1
        # An end of the run has one time, from which the other follows.
        follows = call.departure - call.arrival == call.min_dwell
        yield {
            "train": train.id,
            "station": call.station,
            "arrival": None if first and follows and not last else format_clock(call.arrival),
            "departure": None if last and follows else format_clock(call.departure),
            "track": call.track,
            "stop": "yes" if call.stop else "no",
            "min_run": None if first or (runs and min_run == needed) else min_run,
            "min_dwell": call.min_dwell,
            "line": None if first else _chosen_line(network, train.calls[index - 1], call),
            "line_track": call.line_track,
            "listed": None if call.listed else "no",
            "date": train.date,
            "weight": train.weight if first and train.weight != 1 else None,
            "length": train.length if first else None,
            "category": train.category if first else None,
            "rolling_stock": train.rolling_stock if first else None,
            "utc_offset": offset if first else None,
            "public_name": train.public_name if first else None,
            "splits_from": train.splits_from if first else None,
            "joins": train.joins if last else None,
            "next_train": train.next_train if last else None,
        }
        min_run = needed = 0


def _chosen_line(network: Network, before: Call, call: Call) -> str | None:
    """Needed only where two lines join the same stations, and the train takes the second."""
    usual = network.line_between(before.station, call.station)
    return call.line if usual and usual.id != call.line else None


def _table(columns: Columns, records: Sequence[dict[str, Any]]) -> str:
    used = (key for key in columns.optional if any(r[key] is not None for r in records))
    keys = [*columns.required, *used]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(keys)
    writer.writerows([_cell(key, record[key]) for key in keys] for record in records)
    return text.getvalue()


def _cell(key: str, value: object) -> str:
    if value is None:
        return ""
    if key == "train" and not reads_as_itself(str(value)):
        return f"'{value}"
    return format_number(value) if isinstance(value, float) else guard(str(value))
