"""What an area's author should know about files that can be read."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from infrastructure.area.area import Area
from infrastructure.area.limits import DAY, MAX_TOTAL_CALLS
from infrastructure.area.moves import missing_moves
from infrastructure.area.occupation import Conflict, RouteConflict, timetable_conflicts
from infrastructure.area.reading.faults import Faults
from infrastructure.area.reading.folder import read_area
from infrastructure.area.timetable import Connection, Timetable, Train
from models.files import refusing_memory_errors

_ANY_DAY = dt.date(2000, 1, 3)
_SHORTEST_STOP = 15


@dataclass(frozen=True)
class Review:
    area: str
    stations: int
    lines: int
    blocks: int
    routes: int
    trains: int
    warnings: list[str]
    conflicts: list[str]

    def summary(self) -> str:
        names = "station", "line", "block", *["route"] * bool(self.routes), "train"
        sizes = {name: getattr(self, f"{name}s") for name in names}
        sizes |= {"warning": len(self.warnings), "conflict": len(self.conflicts)}
        counts = (f"{count or 'no'} {name}{'s' * (count != 1)}" for name, count in sizes.items())
        return f"{self.area}: {', '.join(counts)}"


def review_area(source: str | Path) -> Review:
    """Raises `InputError`, with every fault, if the area cannot be read."""
    faults = Faults()
    area = read_area(source, faults)
    network, timetable = area.network, area.timetable
    warnings = [str(fault) for fault in faults.warnings]
    warnings += [problem for train in timetable.trains for problem in _too_tight(timetable, train)]
    warnings += _beyond_their_stock(area)
    warnings += [p for c in timetable.connections for p in _short_transfer(timetable, c)]
    warnings += _grouped_numbers(timetable)
    dwells = (call.min_dwell for train in timetable.trains for call in train.calls)
    warnings += _in_minutes("min_dwell", dwells)
    warnings += _in_minutes("min_transfer", (each.min_transfer for each in timetable.connections))
    days, unchecked = _days_to_check(timetable)
    if unchecked:
        warnings.append(f"the timetable is too large to look for conflicts from {unchecked} on")
    with refusing_memory_errors(source):
        conflicts = [*_without_routes(area), *_distinct(timetable_conflicts(area, days))]
    return Review(
        area=area.name,
        stations=len(network.stations),
        lines=len(network.lines),
        blocks=_block_count(area),
        routes=sum(len(station.routes) for station in network.stations),
        trains=len(timetable.trains),
        warnings=warnings,
        conflicts=conflicts,
    )


def _block_count(area: Area) -> int:
    """A station track counts as one block."""
    on_lines = sum(len(line.tracks) * line.blocks for line in area.network.lines)
    return on_lines + sum(len(station.tracks) for station in area.network.stations)


def _days_to_check(timetable: Timetable) -> tuple[list[dt.date], dt.date | None]:
    """Each date of the timetable, and the first one left out for lack of room."""
    dates = {day for day in timetable.by_date if day is not None} or {_ANY_DAY}
    daily = timetable.by_date.get(None, {}).values()
    # A daily train can meet those that started on the days before and after.
    ends = [train.calls[-1].departure // DAY + 1 for train in daily]
    dates |= {day + dt.timedelta(n) for day in dates for n in range(1 - max(ends or [1]), 1)}
    if any(train.next_train or train.calls[0].arrival < 0 for train in daily):
        dates |= {day + dt.timedelta(1) for day in dates}
    days: list[dt.date] = []
    calls = 0
    for day in sorted(dates) if daily else _without_repeats(timetable, dates):
        calls += sum(len(train.calls) for train in timetable.trains_on(day))
        if calls > MAX_TOTAL_CALLS:
            return days, day
        days.append(day)
    return days, None


def _without_repeats(timetable: Timetable, dates: set[dt.date]) -> list[dt.date]:
    """Calendars repeat the same days. Each kind is needed once, with each kind that follows it."""

    def kind(day: dt.date) -> frozenset[tuple[int, str | None]]:
        return frozenset((id(t.calls), t.next_train) for t in timetable.trains_on(day))

    pairs = {(kind(day), kind(day + dt.timedelta(1))): day for day in sorted(dates, reverse=True)}
    return sorted(dates & {day + dt.timedelta(n) for day in pairs.values() for n in (0, 1)})


def _distinct(conflicts: list[Conflict | RouteConflict]) -> list[str]:
    """A conflict between daily trains comes up once a day."""
    return list(dict.fromkeys(map(str, conflicts)))


def _without_routes(area: Area) -> Iterator[str]:
    """Each move that the routes lack, once, with the trains that make it."""
    trains: dict[str, dict[str, None]] = {}
    for train in {(train.id, id(train.calls)): train for train in area.timetable.trains}.values():
        for move in missing_moves(area.network, train):
            trains.setdefault(str(move), {})[train.id] = None
    for way, (first, *others) in trains.items():
        more = f" and {len(others)} more" if others else ""
        yield f"no route leads {way}, as train {first}{more} must go"


def _grouped_numbers(timetable: Timetable) -> Iterator[str]:
    """A spreadsheet can write 1036 like this, but some railways do too."""
    names = (t.id for t in timetable.trains if re.fullmatch(r"[1-9]\d{0,2}[. ]\d{3}", t.id))
    if name := next(names, None):
        yield f'train "{name}" is not train {name[:-4]}{name[-3:]}: events must spell it the same'


def _in_minutes(column: str, durations: Iterable[int]) -> Iterator[str]:
    if 0 < (longest := max(durations, default=0)) < _SHORTEST_STOP:
        yield f'{column} is at most {longest} seconds; for minutes, head it "{column} (min)"'


def _beyond_their_stock(area: Area) -> Iterator[str]:
    """A stated `min_run` holds, even where the train's rolling stock could not keep it."""
    for train in {
        (t.id, id(t.calls)): t for t in area.timetable.trains if t.rolling_stock
    }.values():
        runs, calls = area.network.dynamics.of(train), train.calls
        for first, last in pairwise(index for index, call in enumerate(calls) if call.listed):
            least = sum(call.min_run for call in calls[first + 1 : last + 1])
            if least < (needed := sum(run.seconds for run in runs[first:last])):
                way = f"from {calls[first].station} to {calls[last].station}"
                yield f"train {train.id} has min_run {least} s {way}, but needs {needed} s"


def _too_tight(timetable: Timetable, train: Train) -> Iterator[str]:
    name = f"train {train.id}" + (f" of {train.date}" if train.date else "")
    listed = [index for index, call in enumerate(train.calls) if call.listed]
    for first, last in pairwise(listed):
        here, there = train.calls[first], train.calls[last]
        least = sum(call.min_run for call in train.calls[first + 1 : last + 1])
        if (planned := there.arrival - here.departure) < least:
            way = f"from {here.station} to {there.station}"
            yield f"{name} has {planned} s {way}, but its min_run is {least} s"
    for call in train.calls:
        if (planned := call.departure - call.arrival) < call.min_dwell:
            where = f"at {call.station}"
            yield f"{name} has {planned} s {where}, but its min_dwell is {call.min_dwell} s"
    if formed := timetable.formed_by(train, train.date):
        end, start = train.calls[-1], formed[0].calls[0]
        if end.track and start.track and end.track != start.track:
            yield (
                f"{name} ends on track {end.track} at {end.station}, "
                f"but forms train {formed[0].id}, which starts on track {start.track}"
            )


def _short_transfer(timetable: Timetable, connection: Connection) -> Iterator[str]:
    feeder = timetable.train(connection.from_train, connection.date)
    onward = timetable.train(connection.to_train, connection.date)
    if feeder is None or onward is None:
        return
    arrivals = [c.arrival for c in feeder.calls if c.station == connection.station]
    departures = [c.departure for c in onward.calls if c.station == connection.station]
    if arrivals and departures and departures[-1] - arrivals[0] < connection.min_transfer:
        yield (
            f"the connection from train {feeder.id} to {onward.id} at {connection.station} has "
            f"{departures[-1] - arrivals[0]} s, but its min_transfer is {connection.min_transfer} s"
        )
