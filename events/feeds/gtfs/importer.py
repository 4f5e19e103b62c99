"""Makes an area from a GTFS feed."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from events.feeds.gtfs.archive import Archive
from events.feeds.gtfs.calendars import day_start, read_services
from events.feeds.gtfs.days import Days, Departure, spread, turnarounds
from events.feeds.gtfs.references import FILE, References, TripReference
from events.feeds.gtfs.stops import is_name, read_stops
from events.feeds.gtfs.trips import Trip, read_trips
from events.feeds.importing import MARGIN_NOTE, Imported, Layout, Ledger, fitted, with_margin
from infrastructure.area import Area, Network, Row, Timetable, Train, complete_calls
from infrastructure.area.clock import clock_at
from infrastructure.area.completion import RowError
from infrastructure.area.cutting import stretch_within
from infrastructure.area.drafting import Itinerary, draft_network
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
        trips = read_trips(archive, stops, routes, ledger)
        days = spread(trips, read_services(archive), first, count, dt.datetime.now(zone).date())
        if not days:
            _account(trips, None, ledger)
            raise ledger.refusal(path)
        network = layout.resolve(
            lambda: draft_network(layout.name, zone.key, list(_itineraries(days)), places)
        )
        builder = _Builder(network, zone)
        trains = [train for day, own in days.items() for train in builder.trains_on(day, own)]
        _account(trips, builder, ledger)
    stations = {id: stop.station for id, stop in stops.items() if stop.station in network.station}
    platforms = {id: code for id in stations if (code := stops[id].platform)}
    references = References(
        stations=stations, trains=builder.references, platforms=platforms, timezone=zone
    )
    turns = sum(train.next_train is not None for train in trains)
    period = f"Imported {min(days)} to {max(days)}, with {turns} turnarounds from block_id."
    return Imported(
        Area(network, Timetable(trains=tuple(trains))),
        [],
        ledger,
        [*layout.notes(network), period, MARGIN_NOTE],
        {FILE: references.model_dump_json().encode()},
    )


def _read_zone(archive: Archive) -> ZoneInfo:
    for record in archive.records("agency.txt", "agency_timezone"):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(record.text("agency_timezone"))
        raise InputError(f'{record.place}: agency_timezone is no time zone such as "Europe/Oslo"')
    raise InputError("agency.txt: names no agency")


def _itineraries(days: Days) -> Iterator[Itinerary]:
    """Each trip at least once, and the busiest kinds of day whole."""
    kinds = {frozenset(each.trip.service for each in own): day for day, own in days.items()}
    seen: set[Departure] = set()
    for rank, day in enumerate(sorted(kinds.values(), key=lambda day: -len(days[day]))):
        formed = turnarounds(days[day])
        for each in days[day]:
            if rank < _DAYS_FOR_A_DRAFT or each not in seen:
                seen.add(each)
                until = formed[each].rows[0].arrival if each in formed else None
                yield Itinerary(each.name, day, each.rows, stays_until=until)


class _Builder:
    """Builds each train once, and shares its calls among its dates."""

    def __init__(self, network: Network, zone: ZoneInfo) -> None:
        self.references: dict[str, TripReference] = {}
        self.kept: dict[str, list[int]] = {}
        """By trip: the indices of its stop times that are in the network."""
        self.faults: dict[str, str] = {}
        self._network, self._zone = network, zone
        self._trains: dict[tuple[Departure, int, int], Train | None] = {}
        self._names: dict[str, Departure] = {}

    def trains_on(self, day: dt.date, departures: Sequence[Departure]) -> Iterator[Train]:
        trains = {each: train for each in departures if (train := self._train(each, day))}
        formed = turnarounds(list(trains))
        for each in sorted(trains, key=lambda each: (each.rows[0].departure, each.name)):
            other = formed.get(each)
            turns = other and (
                self.kept[each.trip.id][-1] == len(each.rows) - 1
                and self.kept[other.trip.id][0] == 0
            )
            name = other.name if other and turns else None
            yield trains[each].model_copy(update={"date": day, "next_train": name})

    def _train(self, departure: Departure, day: dt.date) -> Train | None:
        start, zone = day_start(day, self._zone), self._network.zone
        first, last = departure.rows[0].arrival or 0, departure.rows[-1].departure or 0
        # Both are 0, but for a train that a change of the clocks concerns.
        at_first, at_last = (clock_at(day, start + time, zone) - time for time in (first, last))
        key = departure, at_first, at_last
        if key not in self._trains:
            rows = _on_the_clock(departure.rows, day, start, zone) if any(key[1:]) else None
            self._trains[key] = self._build(departure, rows or departure.rows)
        return self._trains[key]

    def _build(self, departure: Departure, rows: Sequence[Row]) -> Train | None:
        trip, name = departure.trip, departure.name
        kept = self.kept[trip.id] = stretch_within(self._network, [row.station for row in rows])
        if not kept:
            return None
        if not is_name(name) or self._names.setdefault(name.casefold(), departure) is not departure:
            self.faults[trip.id] = "its trip_id is too long, or differs from another only in case"
            return None
        own = with_margin([fitted(rows[index], self._network) for index in kept])
        # GTFS gives an end of a trip no time at the platform; the timetable's default does.
        if own[0].arrival == own[0].departure and len(own) > 1:
            own[0] = replace(own[0], arrival=None)
        if own[-1].arrival == own[-1].departure:
            own[-1] = replace(own[-1], departure=None)
        try:
            calls = complete_calls(self._network, own)
        except RowError as error:
            self.faults[trip.id] = f"its train {error.faults[0][1]}"
            return None
        self.references[name] = _reference(departure, kept)
        return Train(id=name, calls=calls, category=trip.category)


def _reference(departure: Departure, kept: Sequence[int]) -> TripReference:
    trip = departure.trip
    times = [(row.arrival or 0, row.departure or 0) for row in departure.rows]
    names = [(time.stop_id, time.sequence) for time in trip.times]
    return TripReference(
        trip_id=trip.id,
        route_id=trip.route,
        direction_id=trip.direction,
        start_time=departure.start_time,
        is_exact=trip.is_exact,
        stops=[(departure.rows[index].station, *names[index]) for index in kept],
        times=[times[index] for index in kept],
        outside=[(*names[i], *times[i]) for i in range(len(names)) if i not in kept],
    )


def _on_the_clock(rows: Sequence[Row], day: dt.date, start: int, zone: ZoneInfo) -> list[Row]:
    latest, result = 0, []
    for row in rows:
        arrival = max(latest, clock_at(day, start + (row.arrival or 0), zone))
        latest = max(arrival, clock_at(day, start + (row.departure or 0), zone))
        result.append(replace(row, arrival=arrival, departure=latest))
    return result


def _account(trips: Sequence[Trip], builder: _Builder | None, ledger: Ledger) -> None:
    for trip in trips:
        for index, time in enumerate(trip.times):
            if builder is None or trip.id not in builder.kept:
                ledger.pass_over("its trip runs on none of the days imported")
            elif index not in builder.kept[trip.id]:
                ledger.pass_over("at a place outside the network")
            elif trip.id in builder.faults:
                ledger.leave_out(time.place, builder.faults[trip.id])
            else:
                ledger.use("in the timetable" + (", at a frequency" if trip.starts else ""))
