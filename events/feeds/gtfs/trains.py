"""Builds the area's train for each trip and date. The dates of a trip share its calls."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from zoneinfo import ZoneInfo

from events.feeds.gtfs.calendars import day_start
from events.feeds.gtfs.days import Departure
from events.feeds.gtfs.references import TripReference
from events.feeds.gtfs.stops import is_name
from events.feeds.importing import fitted, with_margin
from infrastructure.area import Network, Row, Train, complete_calls
from infrastructure.area.clock import midnight, offset_at, offset_needed
from infrastructure.area.completion import DEFAULT_DWELL, RowError
from infrastructure.area.cutting import stretch_within
from infrastructure.area.limits import DAY

Dwells = tuple[int, int]
"""The most that a train can be given at its first station, and at its last."""
Clock = tuple[int, int | None]
"""The seconds to add to the feed's times, and the train's `utc_offset`."""

USUAL_DWELLS = DEFAULT_DWELL, DEFAULT_DWELL


class Builder:
    def __init__(self, network: Network, zone: ZoneInfo) -> None:
        self.kept: dict[str, set[int]] = defaultdict(set)
        """By trip: the indices of its stop times that are in a train, on some date."""
        self.faults: dict[str, str] = {}
        self.network, self._zone = network, zone
        self._trains: dict[tuple[Departure, Clock, Dwells], Train | None] = {}
        self._stretches: dict[Departure, list[int]] = {}
        self._names: dict[str, Departure] = {}

    def train(
        self, departure: Departure, day: dt.date, dwells: Dwells = USUAL_DWELLS
    ) -> Train | None:
        """It has no date yet. None if it is outside the network, or has a fault."""
        key = departure, self._clock(departure, day), dwells
        if key not in self._trains:
            self._trains[key] = self._build(*key)
        return self._trains[key]

    def stretch(self, departure: Departure) -> list[int]:
        """The indices of the rows that its train has."""
        if departure not in self._stretches:
            stations = [departure.rows[index].station for index in departure.own]
            kept = [departure.own[index] for index in stretch_within(self.network, stations)]
            self._stretches[departure] = kept
        return self._stretches[departure]

    def references(self) -> dict[str, TripReference]:
        built = {key[0].name: key[0] for key, train in self._trains.items() if train}
        return {name: _reference(each, self.kept[each.trip.id]) for name, each in built.items()}

    def _clock(self, departure: Departure, day: dt.date) -> Clock:
        """The local clock, unless it cannot tell the train's times, as it changes that night."""
        start, zone = day_start(day, self._zone), self.network.zone
        first = departure.rows[departure.own[0]].arrival or 0
        last = departure.rows[departure.own[-1]].departure or 0
        ends = start + first - DEFAULT_DWELL, start + last + DEFAULT_DWELL
        at_first = offset_at(ends[0], zone)
        if start + first >= midnight(day, at_first):
            return start - midnight(day, at_first), offset_needed(day, ends, zone)
        # It starts before its date does, which only the clock of that day's noon can say.
        at_noon = offset_at(start + DAY // 2, zone)
        return start - midnight(day, at_noon), at_noon

    def _build(self, departure: Departure, clock: Clock, dwells: Dwells) -> Train | None:
        trip, name, kept = departure.trip, departure.name, self.stretch(departure)
        self.kept[trip.id].update(kept)
        if not kept:
            return None
        if not is_name(name) or self._names.setdefault(name.casefold(), departure).trip is not trip:
            self.faults[trip.id] = "its trip_id is too long, or differs from another only in case"
            return None
        rows = [fitted(departure.row(index, clock[0]), self.network) for index in kept]
        rows = with_margin(rows)
        if len(rows) > 1:
            rows[0] = _at_an_end(rows[0], dwells[0], is_first=True)
        rows[-1] = _at_an_end(rows[-1], dwells[1], is_first=False)
        try:
            calls = complete_calls(self.network, rows)
        except RowError as error:
            self.faults[trip.id] = f"its train {error.faults[0][1]}"
            return None
        return Train(
            id=name,
            calls=calls,
            category=trip.category,
            utc_offset=clock[1],
            # The trains of a trip that runs at a frequency could not be told apart by its one name.
            public_name=None if trip.starts else trip.public_name,
        )


def _at_an_end(row: Row, most: int, is_first: bool) -> Row:
    """GTFS gives an end of a trip no time at the platform; the timetable's default does."""
    planned = (row.departure or 0) - (row.arrival or 0)
    dwell = max(0, min(planned or most, most)) if row.stop else 0
    if planned:
        return replace(row, min_dwell=dwell)
    if is_first:
        return replace(row, arrival=None, min_dwell=dwell)
    return replace(row, departure=None, min_dwell=dwell)


def _reference(departure: Departure, kept: Collection[int]) -> TripReference:
    trip = departure.trip
    times = [(row.arrival or 0, row.departure or 0) for row in departure.rows]
    names = [(time.stop_id, time.sequence) for time in trip.times]
    return TripReference(
        trip_id=trip.id,
        route_id=trip.route,
        direction_id=trip.direction,
        start_time=departure.start_time,
        is_exact=trip.is_exact,
        stops=[(departure.rows[index].station, *names[index]) for index in sorted(kept)],
        times=[times[index] for index in sorted(kept)],
        outside=[(*names[i], *times[i]) for i in range(len(names)) if i not in kept],
    )
