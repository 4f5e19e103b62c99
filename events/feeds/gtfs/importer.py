"""Makes an area from a GTFS feed."""

import datetime as dt
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

from events.feeds.gtfs import tables
from events.feeds.gtfs.archive import Archive
from events.feeds.gtfs.calendars import read_services
from events.feeds.gtfs.days import Days, Departure, Wait, spread
from events.feeds.gtfs.portions import Uncoupled, as_portions, uncouple
from events.feeds.gtfs.references import FILE, References
from events.feeds.gtfs.stops import read_stops
from events.feeds.gtfs.trains import Builder
from events.feeds.gtfs.transfers import count_unlinked, read_transfers, timed_transfers
from events.feeds.gtfs.trips import Trip, read_trips
from events.feeds.gtfs.turnarounds import Turnarounds
from events.feeds.importing import MARGIN_NOTE, Imported, Layout, Ledger, listing
from infrastructure.area import Area, Connection, Timetable, Train
from infrastructure.area.drafting import Itinerary, draft_network
from infrastructure.area.limits import MAX_CONNECTIONS
from models.errors import InputError
from models.files import refusing_memory_errors

_DAYS_FOR_A_DRAFT = 14


def import_feed(
    path: Path,
    layout: Layout,
    first: dt.date | None = None,
    count: int | None = None,
    routes: Collection[str] = (),
) -> Imported:
    """A record is a row of stop_times.txt."""
    with refusing_memory_errors(path):
        archive, ledger = Archive(path), Ledger()
        zone = _read_zone(archive)
        stops, places = read_stops(archive)
        trips = read_trips(archive, stops, places, routes, ledger)
        portions = uncouple(_days(archive, trips, zone, (first, count), ledger))
        days, transfers = portions.days, read_transfers(archive, stops)
        network = layout.resolve(
            lambda: draft_network(layout.name, zone.key, list(_itineraries(days)), places), places
        )
        builder = Builder(network, zone)
        turnarounds = Turnarounds(days, builder, transfers.onward)
        count_unlinked(transfers, turnarounds.linked, archive)
        trains, waits = as_portions(tuple(turnarounds.trains()), portions.waits | turnarounds.waits)
        waits += timed_transfers(transfers, days, archive)
        timetable = Timetable(trains=trains, connections=_connections(waits, trains))
        _account(trips, builder, portions.carriers, ledger)
        stations = {id: s.station for id, s in stops.items() if s.station in network.station}
        platforms = {id: code for id in stations if (code := stops[id].platform)}
        references = References(
            stations=stations, trains=builder.references(), platforms=platforms, timezone=zone
        )
        imported = Imported(
            Area(network, timetable),
            [],
            ledger,
            [*_notes(portions, timetable), *archive.notes(), MARGIN_NOTE],
            {FILE: references.model_dump_json().encode()},
            {"coupled_to": portions.carriers, **archive.details()},
        )
        return layout.finish(imported)


def _read_zone(archive: Archive) -> ZoneInfo:
    """The reference has all agencies share one."""
    agencies = list(archive.records(tables.AGENCY))
    if not agencies:
        raise InputError("agency.txt: names no agency")
    name = agencies[0].text("agency_timezone")
    for other in agencies:
        if other.text("agency_timezone") != name:
            archive.leave_out(other, "an agency_timezone that differs from the first one")
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    raise InputError(f'{agencies[0].place}: agency_timezone is no time zone such as "Europe/Oslo"')


def _days(
    archive: Archive,
    trips: list[Trip],
    zone: ZoneInfo,
    period: tuple[dt.date | None, int | None],
    ledger: Ledger,
) -> Days:
    """Takes the trips that have no calendar out of the list. Raises if no train runs."""
    services = read_services(archive)
    for time in (time for trip in trips if trip.service not in services for time in trip.times):
        ledger.leave_out(time.place, "its service_id is in no calendar")
    trips[:] = [trip for trip in trips if trip.service in services]
    if not trips:
        raise ledger.refusal(archive.path)
    try:
        return spread(trips, services, *period, dt.datetime.now(zone).date())
    except InputError as error:
        # The trains of those days may be among what is left out.
        reasons = ["Left out:", *ledger.reasons()] if ledger.left_out else []
        raise InputError("\n".join([str(error), *reasons])) from None


def _itineraries(days: Days) -> Iterator[Itinerary]:
    """Each trip at least once, and the busiest kinds of day whole."""
    kinds = {frozenset(each.trip.service for each in own): day for day, own in days.items()}
    seen: set[Departure] = set()
    for rank, day in enumerate(sorted(kinds.values(), key=lambda day: -len(days[day]))):
        for each in days[day]:
            if rank < _DAYS_FOR_A_DRAFT or each not in seen:
                seen.add(each)
                yield Itinerary(each.name, day, [each.row(index) for index in each.own])


def _connections(waits: Iterable[Wait], trains: Sequence[Train]) -> tuple[Connection, ...]:
    """One for each pair of trains and station, where both stop there. A firm one comes first."""
    distinct = {id(train.calls): train for train in trains}.values()
    stops = {(t.id, call.station) for t in distinct for call in t.calls if call.stop}
    found: dict[tuple[str, str, str], Connection] = {}
    for wait in sorted(waits, key=lambda wait: (wait[:4], not wait.is_firm)):
        feeder, onward, station = wait[:3]
        if feeder != onward and {(feeder, station), (onward, station)} <= stops:
            found.setdefault((feeder, onward, station), wait.as_connection())
    if len(found) > MAX_CONNECTIONS:
        raise InputError(
            f"transfers.txt: gives over {MAX_CONNECTIONS:,} connections; "
            "import fewer --days or routes"
        )
    return tuple(found.values())


def _notes(portions: Uncoupled, timetable: Timetable) -> list[str]:
    turns = sum(train.next_train is not None for train in timetable.trains)
    coupled = [f"{portion} with {carrier}" for portion, carrier in portions.carriers.items()]
    return [
        f"Imported {min(portions.days)} to {max(portions.days)}, with {turns} turnarounds and "
        f"{len(timetable.connections)} connections.",
        *listing("Trips taken to run coupled, as they share their times", coupled),
    ]


def _account(
    trips: Sequence[Trip], builder: Builder, coupled: Container[str], ledger: Ledger
) -> None:
    for trip in trips:
        for index, time in enumerate(trip.times):
            is_kept = index in builder.kept.get(trip.id, ())
            if trip.id in coupled and not is_kept and time.row.station in builder.network.station:
                ledger.use("in the timetable, as the train that it is coupled to")
            elif trip.id not in builder.kept and trip.id not in coupled:
                ledger.pass_over("its trip runs on none of the days imported")
            elif not is_kept:
                ledger.pass_over("at a place outside the network")
            elif trip.id in builder.faults:
                ledger.leave_out(time.place, builder.faults[trip.id])
            else:
                ledger.use("in the timetable" + (", at a frequency" if trip.starts else ""))
