"""A train on one date, laid beside its trip in the GTFS feed."""

import datetime as dt
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from events.feeds.gtfs.calendars import day_start
from events.feeds.gtfs.messages import stop_id_of
from events.feeds.gtfs.references import References, TripReference, stops_of
from infrastructure.area import Area, Train
from infrastructure.traffic import Run, RunKey

RUNS_KEPT = 8192
"""Built runs that a reader or a writer keeps at hand."""


class Point(NamedTuple):
    """A stop of the trip, a call of the train, or both. The times are those of the timetable."""

    arrival: int
    departure: int
    call: int | None
    """None for a stop that the train lacks, such as one beyond a corridor's end."""
    station: str | None
    stop_id: str | None = None
    """None for a call that the trip does not list."""
    sequence: int | None = None

    @property
    def times(self) -> tuple[int, int]:
        return self.arrival, self.departure


@dataclass(frozen=True, eq=False)
class TripRun:
    run: Run
    trip: TripReference
    points: tuple[Point, ...]
    """In the order of travel."""

    @property
    def stops(self) -> list[int]:
        """The indices of the points that the trip lists."""
        return [index for index, point in enumerate(self.points) if point.stop_id is not None]

    def matched(self, update: Any, references: References) -> Iterator[tuple[int | None, Any]]:
        """Each stop_time_update, with the index of its point, or None if the trip has no such.

        The stop_id counts before the stop_sequence, which some publishers number afresh.
        """
        free, position = self.stops, -1
        for stop in update.stop_time_update:
            stop_id = stop_id_of(stop)
            station = references.stations.get(stop_id)
            named = [i for i in free if _is_at(self.points[i], stop_id, station)]
            numbered = [
                index
                for index in (named if named or station else free)
                if stop.HasField("stop_sequence")
                and self.points[index].sequence == stop.stop_sequence
            ]
            found = numbered or [index for index in named if index > position] or named
            if found:
                free.remove(position := found[0])
            yield position if found else None, stop


def _is_at(point: Point, stop_id: str, station: str | None) -> bool:
    return point.stop_id == stop_id or (station is not None and point.station == station)


def trip_run(
    area: Area, references: References, train: Train, day: dt.date, trip: TripReference
) -> TripRun:
    run, stops = Run(RunKey(train.id, day), train, area), stops_of(trip, train)
    start = day_start(day, references.timezone or area.network.zone)
    listed = {
        sequence: (stop_id, start + arrival, start + departure)
        for (_, stop_id, sequence), (arrival, departure) in zip(
            trip.stops, trip.times, strict=False
        )
    }
    listed |= {number: (id, start + came, start + left) for id, number, came, left in trip.outside}
    points = []
    for index, call in enumerate(train.calls):
        stop_id, sequence = stops.get(index, (None, None))
        if sequence is not None and sequence in listed:
            _, arrival, departure = listed.pop(sequence)
        else:
            arrival, departure = _public_times(run, index)
        if stop_id is not None or call.listed:
            points.append(Point(arrival, departure, index, call.station, stop_id, sequence))
    for sequence, (stop_id, arrival, departure) in sorted(listed.items()):
        place = bisect(_sequences(points), sequence)
        points.insert(place, Point(arrival, departure, None, None, stop_id, sequence))
    return TripRun(run, trip, tuple(points))


def _public_times(run: Run, index: int) -> tuple[int, int]:
    """Without the time that a train stands before its start, and after its end."""
    arrival, departure = run.arrival(index), run.departure(index)
    if run.area.network.station[run.calls[index].station].boundary:
        return arrival, departure
    if index == 0:
        return departure, departure
    return arrival, arrival if index == len(run.calls) - 1 else departure


def _sequences(points: list[Point]) -> list[int]:
    """A call that the trip does not list takes the number of the stop before it."""
    sequences = [-1]
    for point in points:
        sequences.append(sequences[-1] if point.sequence is None else point.sequence)
    return sequences[1:]
