"""Reads the trains of timetable.csv or timetable.xlsx."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from infrastructure.area.clock import (
    format_clock,
    format_offset,
    offsets_around,
    parse_offset,
    past_midnight,
)
from infrastructure.area.completion import Row, RowError, complete_calls
from infrastructure.area.limits import MAX_TOTAL_CALLS, MAX_TRAINS
from infrastructure.area.network import Network
from infrastructure.area.portions import portion_faults
from infrastructure.area.reading import cells
from infrastructure.area.reading.calendars_file import Calendars, warn_of_unused
from infrastructure.area.reading.faults import Fault, Faults, explain, quoted
from infrastructure.area.reading.headings import Columns
from infrastructure.area.reading.plausibility import Speeds, legs_of, second_runs
from infrastructure.area.reading.records import Spellings, read_records
from infrastructure.area.reading.tables import read_table
from infrastructure.area.reading.train_names import TrainNames
from infrastructure.area.suggestions import did_you_mean
from infrastructure.area.timetable import Timetable, Train
from infrastructure.running import RollingStock
from models.errors import InputError

CALL_COLUMNS = ("track", "stop", "min_run", "min_dwell", "line", "line_track", "listed")
TRAIN_COLUMNS = (
    "weight",
    "length",
    "next_train",
    "category",
    "utc_offset",
    "public_name",
    "rolling_stock",
    "joins",
    "splits_from",
)
_OF_TRAINS = frozenset(TRAIN_COLUMNS)
COLUMNS = Columns(
    required=("train", "station", "arrival", "departure"),
    optional=(*CALL_COLUMNS, "date", "calendar", *TRAIN_COLUMNS),
    max_rows=MAX_TOTAL_CALLS,
    other_headings={
        "train": "train_no train_number train_nr train_num train_id trainno trainnumber trainid "
        "headcode train_name service tåg tågnr tågnummer tåg_nr "
        "zug zugnr zug_nr zugnummer juna junanumero no nr",
        "station": "station_id station_code station_name stn location place timing_point stop_id "
        "stop_name trafikplats driftplats plats bahnhof betriebsstelle asema liikennepaikka",
        "arrival": "arr arrive arrives arrival_time arr_time ankomst ankomsttid ank ankunft an "
        "saapuu saapuminen tulo",
        "departure": "dep depart departs departure_time dep_time avgång avgångstid avg abfahrt ab "
        "lähtee lähtö",
        "track": "track_no track_number platform platform_no platform_number plat plt pl spår "
        "gleis raide",
        "min_run": "min_run_time min_running_time minimum_run minimum_run_time "
        "minimum_running_time",
        "min_dwell": "min_dwell_time minimum_dwell minimum_dwell_time",
        "next_train": "next_train_no next_working next forms nästa_tåg folgezug",
        "rolling_stock": "stock rollingstock fordon fahrzeug kalusto",
        "date": "datum päivä",
    },
    durations=("min_run", "min_dwell"),
)
_PARSERS: dict[str, Callable[[str], Any]] = {
    "arrival": cells.parse_clock,
    "departure": cells.parse_clock,
    "stop": cells.parse_flag,
    "min_run": cells.parse_seconds,
    "min_dwell": cells.parse_seconds,
    "weight": cells.parse_number,
    "length": cells.parse_number,
    "listed": cells.parse_flag,
    "utc_offset": parse_offset,
}


@dataclass
class _Draft:
    """One train's rows, while the file is read."""

    id: str
    date: dt.date | None
    calendar: str | None
    lines: list[int] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    latest: int = 0
    sound: bool = True

    def clock(self, written: int | None) -> int | None:
        """The time counted from the train's date, also where the file starts again at 00:00."""
        if written is None:
            return None
        self.latest = past_midnight(written, self.latest)
        return self.latest


_Drafts = dict[tuple[dt.date | None, str | None, str], _Draft]
"""By date, calendar and name."""


def read_trains(
    path: Path, network: Network | None, unsound: set[str], calendars: Calendars, faults: Faults
) -> tuple[Train, ...]:
    """The sound trains. Nothing is held against a train for what the `unsound` sections lack."""

    def attempt(columns: Columns) -> tuple[tuple[Train, ...], Faults]:
        found = Faults()
        try:
            drafts = _read_drafts(path, columns, Spellings(network), found)
            return _trains(path, drafts, network, unsound, calendars, found), found
        except InputError as error:
            if not found.full:
                found.errors.append(Fault(None, None, str(error)))
            return (), found

    columns = COLUMNS
    if not (network and network.rolling_stock):
        # Such a column is then the planner's own note.
        columns = replace(
            columns, optional=tuple(c for c in columns.optional if c != "rolling_stock")
        )
    trains, found = attempt(columns)
    if found.errors:
        # A file with our own headings may use another, such as Platform, for notes of its own.
        plain_trains, plain = attempt(replace(columns, other_headings={}))
        if not plain.errors:
            first = found.errors[0]
            plain.warn(
                path, first.line, f"columns under other headings are not read, as {first.message}"
            )
            trains, found = plain_trains, plain
    faults.extend(found)
    return trains


def _read_drafts(path: Path, columns: Columns, spellings: Spellings, faults: Faults) -> _Drafts:
    names = TrainNames(lambda: (row for _, row in read_table(path, columns, Faults())))
    parsers, needed = _PARSERS | {"train": names.parse}, ("train", "station")
    drafts: _Drafts = {}
    for line, record, sound in read_records(path, columns, parsers, needed, faults, names.complete):
        if "train" in record:
            name, date, calendar = record["train"], record.get("date"), record.get("calendar")
            key = date, calendar and cells.loose_name(calendar), name.casefold()
            draft = drafts.get(key) or drafts.setdefault(key, _Draft(name, date, calendar))
            draft.sound &= sound
            if "station" in record:
                _add_row(draft, line, record, spellings)
            for problem in () if _OF_TRAINS.isdisjoint(record) else _add_settings(draft, record):
                faults.error(path, line, f"train {quoted(draft.id)} {problem}")
        if len(drafts) > MAX_TRAINS:
            raise InputError(f"{path}: has more than the limit of {MAX_TRAINS:,} trains")
    return drafts


def _trains(
    path: Path,
    drafts: _Drafts,
    network: Network | None,
    unsound: set[str],
    calendars: Calendars,
    faults: Faults,
) -> tuple[Train, ...]:
    if network is None:
        return ()
    _spell_next_trains(list(drafts.values()))
    warn_of_unused(calendars, {calendar for _, calendar, _ in drafts}, faults)

    trains, last_lines, calls = list[Train](), list[int](), 0
    taken = {(day, name) for day, calendar, name in drafts if calendar is None}
    speeds = Speeds(network, path)
    for draft in drafts.values():
        if train := _complete(draft, network, unsound, speeds, path, faults):
            dated = _on_its_dates(train, draft, calendars, taken, path, faults)
            if fault := _offset_fault(dated, network):
                faults.error(path, draft.lines[0], f"train {quoted(draft.id)} {fault}")
            trains += dated
            last_lines += [draft.lines[-1]] * len(dated)
            calls += len(train.calls)
        if len(trains) > MAX_TRAINS:
            raise InputError(f"{path}: has more than the limit of {MAX_TRAINS:,} trains")
        if calls > MAX_TOTAL_CALLS:
            raise InputError(f"{path}: has more than the limit of {MAX_TOTAL_CALLS:,} calls")
    speeds.report(faults)
    refused = {draft.id for draft in drafts.values() if not draft.sound}
    whole = Timetable(trains=tuple(trains))
    for index, problem in (*_turnaround_faults(whole, refused), *portion_faults(whole, refused)):
        faults.error(path, last_lines[index], f"train {trains[index].id} {problem}")
    return tuple(trains)


def _on_its_dates(
    train: Train,
    draft: _Draft,
    calendars: Calendars,
    taken: set[tuple[dt.date | None, str]],
    path: Path,
    faults: Faults,
) -> list[Train]:
    """A train with a calendar becomes one for each date. They share their calls."""
    if draft.calendar is None:
        return [train]
    calendar = calendars.get(cells.loose_name(draft.calendar))
    keys = {(day, train.id.casefold()) for day in (calendar.dates if calendar else ())}
    if draft.date is not None:
        problem = "has both a date and a calendar"
    elif not keys:
        problem = f"has the calendar {quoted(draft.calendar)}, which calendars.csv lacks"
    elif twice := keys & taken:
        problem = f"runs twice on {min(str(day) for day, _ in twice)}"
    else:
        taken |= keys
        return [train.model_copy(update={"date": day}) for day, _ in sorted(keys)]
    faults.error(path, draft.lines[0], f"train {quoted(draft.id)} {problem}")
    draft.sound = False
    return []


def _offset_fault(trains: list[Train], network: Network) -> str | None:
    for train in trains:
        if train.utc_offset is None:
            continue
        if train.date is None:
            return "has a utc_offset, so it needs a date or a calendar"
        if train.utc_offset not in (offsets := offsets_around(train.date, network.zone)):
            known = " or ".join(map(format_offset, sorted(offsets)))
            given = format_offset(train.utc_offset)
            return f"has utc_offset {given}, but around {train.date} {network.timezone} has {known}"
    return None


def _add_row(draft: _Draft, line: int, record: dict[str, Any], spellings: Spellings) -> None:
    station = spellings.station(record["station"])
    row = Row(
        station=station,
        arrival=draft.clock(record.get("arrival")),
        departure=draft.clock(record.get("departure")),
        track=spellings.track(station, record.get("track")),
        stop=record.get("stop"),
        min_run=record.get("min_run"),
        min_dwell=record.get("min_dwell"),
        line=spellings.line(record.get("line")),
        line_track=spellings.line_track(station, record.get("line_track")),
        listed=record.get("listed", True),
    )
    draft.lines.append(line)
    draft.rows.append(row)


def _add_settings(draft: _Draft, record: dict[str, Any]) -> Iterator[str]:
    """What belongs to the whole train may stand on any of its rows, or on all."""
    for key in TRAIN_COLUMNS:
        if key in record and draft.settings.setdefault(key, record[key]) != record[key]:
            yield f"has {key} {quoted(record[key])} here, but {quoted(draft.settings[key])} above"


def _spell_next_trains(drafts: list[_Draft]) -> None:
    ids = {draft.id for draft in drafts}
    loosely = {cells.loose_name(draft.id): draft.id for draft in drafts}
    for draft in drafts:
        for key in ("next_train", "joins", "splits_from"):
            if (name := draft.settings.get(key)) and name not in ids:
                spelt = None if cells.is_blank(name) else loosely.get(cells.loose_name(name), name)
                draft.settings[key] = spelt


def _complete(
    draft: _Draft, network: Network, unsound: set[str], speeds: Speeds, path: Path, faults: Faults
) -> Train | None:
    if not draft.rows:
        return None
    legs = legs_of(network, draft.rows)
    try:
        if draft.sound and (restarts := list(second_runs(network, legs))):
            raise RowError(restarts)
        stock = _stock(draft, network)
        calls = complete_calls(network, draft.rows, draft.settings.get("length"), stock)
        for index, leg in legs.items():
            speeds.add(draft.lines[index], draft.id, leg)
        train = Train(id=draft.id, date=draft.date, calls=calls, **draft.settings)
        return train if draft.sound else None
    except RowError as error:
        for index, problem in error.faults:
            if not _follows_from_another_fault(draft, draft.rows[index], problem, unsound):
                name = quoted(draft.id)[1:-1]
                faults.error(path, draft.lines[index], f"train {name} {problem}")
    except ValidationError as error:
        for _, problem in explain(error, Train):
            faults.error(path, draft.lines[0], f"train {quoted(draft.id)}: {problem}")
    draft.sound = False
    return None


def _stock(draft: _Draft, network: Network) -> RollingStock | None:
    """The one that it names, or that of its category. It gives the train its length."""
    name = draft.settings.get("rolling_stock")
    stock = network.stock_for(name, draft.settings.get("category"))
    if stock is not None:
        draft.settings = {"length": stock.length} | draft.settings | {"rolling_stock": stock.id}
    elif name is not None:
        hint = did_you_mean(name, {known: f'"{known}"' for known in network.stock})
        raise RowError([(0, f"has rolling_stock {quoted(name)}, which network.toml lacks.{hint}")])
    return stock


def _follows_from_another_fault(draft: _Draft, row: Row, problem: str, unsound: set[str]) -> bool:
    return (
        row.station in unsound
        or draft.settings.get("rolling_stock") in unsound
        or (bool(unsound) and problem.startswith("runs from"))
        or (not draft.sound and problem.startswith("has neither"))
    )


def _turnaround_faults(timetable: Timetable, refused: set[str]) -> Iterator[tuple[int, str]]:
    ids = {train.id for train in timetable.trains}
    some_day = {train.id: train.date for train in timetable.trains if train.date}
    former: dict[tuple[dt.date | None, str], Train] = {}
    for index, train in enumerate(timetable.trains):
        name, end = train.next_train, train.calls[-1]
        if name is None or name in refused:
            continue
        day = train.date or some_day.get(name)
        formed, days = timetable.formed_by(train, day) or (None, 0)
        if name not in ids:
            yield index, f"forms train {quoted(name)}, which the timetable does not have"
        elif formed is None:
            yield (
                index,
                f"forms train {name}, which does not leave after {format_clock(end.arrival)}",
            )
        elif formed is train and not days:
            yield index, "forms itself"
        elif formed.calls[0].station != end.station:
            yield index, f"ends at {end.station}, but {name} starts at {formed.calls[0].station}"
        elif (other := former.setdefault((formed.date, name), train)).id != train.id:
            yield index, f"forms train {name}, which train {other.id} forms too"
