"""Reads the rail trips of a feed, with their stop times and frequencies."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from events.feeds.gtfs.archive import Archive, Record
from events.feeds.gtfs.calendars import parse_time
from events.feeds.gtfs.stops import Stop, is_name
from events.feeds.importing import Ledger
from infrastructure.area import Row
from infrastructure.area.limits import MAX_TRAINS
from models.errors import InputError

_RAIL = {2, *range(100, 200)}
_URBAN_RAIL = {0, 1, 5, 7, 12, *range(300, 700), *range(900, 1000)}


@dataclass(frozen=True)
class StopTime:
    place: str
    sequence: int
    stop_id: str
    row: Row


@dataclass
class Trip:
    id: str
    route: str
    category: str | None
    service: str
    block: str
    times: list[StopTime] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    """Of a trip that runs at a frequency: each departure from its first stop."""
    is_exact: bool = True
    direction: int | None = None


def read_trips(
    archive: Archive, stops: Mapping[str, Stop], routes: Collection[str], ledger: Ledger
) -> list[Trip]:
    """The ledger counts each stop time, and takes those that are in none of the trips returned."""
    names = _read_routes(archive, routes)
    trips: dict[str, Trip] = {}
    others = set()
    for record in archive.records("trips.txt", "route_id", "service_id", "trip_id"):
        id, route, service, block = map(
            record.text, ("trip_id", "route_id", "service_id", "block_id")
        )
        if id in trips:
            raise InputError(f"{record.place}: trip {id} is listed twice")
        if route in names:
            trips[id] = Trip(id, route, names[route], service, block)
            trips[id].direction = {"0": 0, "1": 1}.get(record.text("direction_id"))
        else:
            others.add(id)
    columns = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    for record in archive.records("stop_times.txt", *columns):
        ledger.records += 1
        id = record.text("trip_id")
        if id in others:
            ledger.pass_over("on a route that is not rail, or was not chosen")
        elif id not in trips:
            ledger.leave_out(record.place, "its trip is not in trips.txt")
        elif record.text("stop_id") not in stops:
            ledger.leave_out(record.place, "its stop is not in stops.txt")
        else:
            try:
                trips[id].times.append(_stop_time(record, stops))
            except InputError:
                ledger.leave_out(record.place, "its times or its stop_sequence cannot be read")
    _add_frequencies(archive, trips)
    for trip in trips.values():
        trip.times = _in_order(trip.times, ledger)
    return [trip for trip in trips.values() if trip.times]


def _read_routes(archive: Archive, chosen: Collection[str]) -> dict[str, str | None]:
    """The names of the routes to import: those chosen, or else rail, or else metro and tram."""
    records = {
        r.text("route_id"): r for r in archive.records("routes.txt", "route_id", "route_type")
    }
    if unknown := sorted(set(chosen) - records.keys()):
        raise InputError(f'routes.txt: has no route_id "{unknown[0]}"')
    for kinds in (_RAIL, _URBAN_RAIL):
        chosen = chosen or [
            id for id, r in records.items() if r.value("route_type", _whole) in kinds
        ]
    if not chosen:
        raise InputError("routes.txt: no route_type is rail, metro or tram; choose with --route")
    names = {
        id: records[id].text("route_short_name") or records[id].text("route_long_name")
        for id in chosen
    }
    return {id: name if is_name(name) else None for id, name in names.items()}


def _stop_time(record: Record, stops: Mapping[str, Stop]) -> StopTime:
    arrival, departure = (
        record.value(column, parse_time) if record.text(column) else None
        for column in ("arrival_time", "departure_time")
    )
    stop = stops[record.text("stop_id")]
    row = Row(
        stop.station,
        departure if arrival is None else arrival,
        arrival if departure is None else departure,
        stop.platform,
        stop=(record.text("pickup_type"), record.text("drop_off_type")) != ("1", "1"),
    )
    return StopTime(
        record.place, record.value("stop_sequence", _whole), record.text("stop_id"), row
    )


def _in_order(times: list[StopTime], ledger: Ledger) -> list[StopTime]:
    """One for each call, and each with its times. Those left blank are spread evenly."""
    calls: list[StopTime] = []
    for time in sorted(times, key=lambda time: time.sequence):
        if calls and calls[-1].row.station == time.row.station:
            ledger.leave_out(time.place, "joined to the row before, at the same station")
            if calls[-1].row.arrival is not None and time.row.departure is not None:
                row = replace(calls[-1].row, departure=time.row.departure)
                calls[-1] = replace(calls[-1], row=row)
        else:
            calls.append(time)
    timed = [index for index, call in enumerate(calls) if call.row.arrival is not None]
    for first, last in pairwise(timed):
        left, came = calls[first].row.departure or 0, calls[last].row.arrival or 0
        for index in range(first + 1, last):
            clock = left + (came - left) * (index - first) // (last - first)
            row = replace(calls[index].row, arrival=clock, departure=clock)
            calls[index] = replace(calls[index], row=row)
    for call in calls:
        if call.row.arrival is None:
            ledger.leave_out(call.place, "has no time, and is not between two that have")
    return [call for call in calls if call.row.arrival is not None]


def _add_frequencies(archive: Archive, trips: Mapping[str, Trip]) -> None:
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    count = 0
    for record in archive.records("frequencies.txt", *columns, optional=True):
        if trip := trips.get(record.text("trip_id")):
            headway = record.value("headway_secs", _whole)
            start, end = (record.value(column, parse_time) for column in columns[1:3])
            if headway <= 0 or end <= start:
                raise InputError(f"{record.place}: gives no departure")
            starts = range(start, end, headway)
            if (count := count + len(starts)) > MAX_TRAINS:
                raise InputError(f"{record.place}: makes more than {MAX_TRAINS:,} trains")
            trip.starts = sorted({*trip.starts, *starts})
            trip.is_exact = record.text("exact_times") == "1"


def _whole(text: str) -> int:
    """Some tools write 3 as 3.0. GTFS-Realtime has 32 bits for it."""
    number = float(text)
    if not (number.is_integer() and 0 <= number < 1 << 32):
        raise ValueError(text)
    return int(number)
