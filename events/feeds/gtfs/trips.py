"""Reads the rail trips of a feed, with their stop times and frequencies."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from events.feeds.gtfs import tables
from events.feeds.gtfs.archive import Archive, Record, parse_whole
from events.feeds.gtfs.calendars import parse_time
from events.feeds.gtfs.stop_times import StopTime, in_order, read_stop_time
from events.feeds.gtfs.stops import Stop, is_name
from events.feeds.importing import Ledger
from infrastructure.area.clock import past_midnight
from infrastructure.area.drafting import Place
from infrastructure.area.limits import MAX_TRAINS
from models.errors import InputError

# The route types of the reference, and the extended ones that many European feeds use.
_RAIL = {2, *range(100, 200)}
_URBAN_RAIL = {0, 1, 5, 7, 12, *range(300, 700), *range(900, 1000)}


@dataclass
class Trip:
    id: str
    route: str
    category: str | None
    service: str
    block: str
    direction: int | None = None
    is_urban: bool = False
    """A metro or a tram."""
    times: list[StopTime] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    """Of a trip that runs at a frequency: each departure from its first stop."""
    is_exact: bool = True
    public_name: str | None = None


def read_trips(
    archive: Archive,
    stops: Mapping[str, Stop],
    places: Mapping[str, Place],
    chosen: Collection[str],
    ledger: Ledger,
) -> list[Trip]:
    """The ledger counts each stop time, and takes those that are in none of the trips returned."""
    routes = {record.text("route_id"): record for record in archive.records(tables.ROUTES)}
    trips, others, orphans = _choose(list(archive.records(tables.TRIPS)), routes, chosen)
    for record in archive.records(tables.STOP_TIMES):
        ledger.records += 1
        id, stop = record.text("trip_id"), stops.get(record.text("stop_id"))
        if id in others:
            ledger.pass_over(others[id])
        elif id not in trips:
            missing = "route is not in routes.txt" if id in orphans else "trip is not in trips.txt"
            ledger.leave_out(record.place, f"its {missing}")
        elif record.text("start_pickup_drop_off_window"):
            ledger.leave_out(record.place, "served on demand, at no set time")
        elif stop is None:
            ledger.leave_out(record.place, "its stop is not in stops.txt")
        else:
            try:
                trips[id].times.append(read_stop_time(record, stop))
            except InputError:
                ledger.leave_out(record.place, "its times or its stop_sequence cannot be read")
    _add_frequencies(archive, trips)
    for trip in trips.values():
        trip.times = in_order(trip.times, places, ledger)
    return [trip for trip in trips.values() if trip.times]


def _choose(
    records: list[Record], routes: Mapping[str, Record], chosen: Collection[str]
) -> tuple[dict[str, Trip], dict[str, str], set[str]]:
    """The trips to import, why each other one is not, and those that have no route."""
    if unknown := sorted(set(chosen) - routes.keys()):
        raise InputError(f'routes.txt: has no route_id "{unknown[0]}"')
    types = {id: routes[id].value("route_type", parse_whole) for id in chosen or routes}
    wanted = _RAIL | _URBAN_RAIL if chosen else _wanted_types(set(types.values()))
    trips, others, orphans = {}, {}, set()
    for record in records:
        id, route = record.text("trip_id"), record.text("route_id")
        usual = kind = types.get(route)
        if usual is not None and record.text("trip_route_type"):
            kind = record.value("trip_route_type", parse_whole)
        if route not in routes:
            orphans.add(id)
        elif kind in wanted or (route in chosen and kind == usual):
            trips[id] = _trip(record, routes[route], is_urban=kind in _URBAN_RAIL)
        elif kind == usual:
            others[id] = "on a route that is not rail, or was not chosen"
        else:
            others[id] = "its trip_route_type is not rail, as for a replacement bus"
    return trips, others, orphans


def _wanted_types(present: set[int]) -> set[int]:
    for kinds in (_RAIL, _URBAN_RAIL):
        if kinds & present:
            return kinds
    raise InputError("routes.txt: no route_type is rail, metro or tram; choose with --route")


def _trip(record: Record, route: Record, is_urban: bool) -> Trip:
    name = route.text("route_short_name") or route.text("route_long_name")
    return Trip(
        id=record.text("trip_id"),
        route=record.text("route_id"),
        category=name if is_name(name) else None,
        service=record.text("service_id"),
        block=record.text("block_id"),
        direction={"0": 0, "1": 1}.get(record.code("direction_id")),
        is_urban=is_urban,
        public_name=_public_name(record),
    )


def _public_name(record: Record) -> str | None:
    """Some publishers, such as SNCF, give the train's number as its headsign."""
    headsign = record.text("trip_headsign")
    name = record.text("trip_short_name") or (headsign if headsign.isdecimal() else "")
    return name if is_name(name) and name != record.text("trip_id") else None


def _add_frequencies(archive: Archive, trips: Mapping[str, Trip]) -> None:
    count = 0
    for record in archive.records(tables.FREQUENCIES):
        if trip := trips.get(record.text("trip_id")):
            headway = record.value("headway_secs", parse_whole)
            start = record.value("start_time", parse_time)
            end = past_midnight(record.value("end_time", parse_time), start)
            if headway <= 0 or end <= start:
                raise InputError(f"{record.place}: gives no departure")
            starts = range(start, end, headway)
            if (count := count + len(starts)) > MAX_TRAINS:
                raise InputError(f"{record.place}: makes more than {MAX_TRAINS:,} trains")
            trip.starts = sorted({*trip.starts, *starts})
            trip.is_exact = record.code("exact_times") == "1"
