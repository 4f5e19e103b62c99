"""Turns a trip's rows of stop_times.txt into one call after another, each with its times."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from events.feeds.gtfs.archive import Record, parse_whole
from events.feeds.gtfs.calendars import parse_time
from events.feeds.gtfs.stops import Stop
from events.feeds.importing import Ledger
from infrastructure.area import Row
from infrastructure.area.clock import past_midnight
from infrastructure.area.drafting import Place


@dataclass(frozen=True, slots=True)
class StopTime:
    place: str
    sequence: int
    stop_id: str
    row: Row
    distance: float | None = None
    """Along the trip's shape, in the feed's own unit."""


def read_stop_time(record: Record, stop: Stop) -> StopTime:
    arrival, departure = (
        record.value(column, parse_time) if record.text(column) else None
        for column in ("arrival_time", "departure_time")
    )
    row = Row(
        stop.station,
        departure if arrival is None else arrival,
        arrival if departure is None else departure,
        stop.platform,
        stop=(record.code("pickup_type"), record.code("drop_off_type")) != ("1", "1"),
    )
    distance = None
    if text := record.text("shape_dist_traveled"):
        with suppress(ValueError):
            distance = float(text)
    sequence = record.value("stop_sequence", parse_whole)
    return StopTime(record.place, sequence, record.text("stop_id"), row, distance)


def in_order(times: list[StopTime], places: Mapping[str, Place], ledger: Ledger) -> list[StopTime]:
    """The ledger takes those that are not returned."""
    calls = list(_counting_on(_one_per_call(times, ledger)))
    timed = [index for index, call in enumerate(calls) if call.row.arrival is not None]
    for first, last in pairwise(timed):
        if last > first + 1:
            calls[first + 1 : last] = _filled_in(calls[first : last + 1], places)
    for call in calls:
        if call.row.arrival is None:
            ledger.leave_out(call.place, "has no time, and is not between two that have")
    return [call for call in calls if call.row.arrival is not None]


def _one_per_call(times: list[StopTime], ledger: Ledger) -> list[StopTime]:
    calls: list[StopTime] = []
    for time in sorted(times, key=lambda time: time.sequence):
        if not calls or calls[-1].row.station != time.row.station:
            calls.append(time)
        elif calls[-1].sequence == time.sequence:
            ledger.leave_out(time.place, "repeats an earlier row")
        else:
            ledger.leave_out(time.place, "joined to the row before, at the same station")
            first, second = calls[-1].row, time.row
            row = replace(
                first,
                arrival=second.arrival if first.arrival is None else first.arrival,
                departure=first.departure if second.departure is None else second.departure,
                stop=first.stop or second.stop,
            )
            calls[-1] = replace(calls[-1], row=row)
    return calls


def _counting_on(calls: Sequence[StopTime]) -> Iterator[StopTime]:
    """Some feeds start again at 00:00, where the reference has 24:00."""
    latest = 0
    for call in calls:
        row = call.row
        if row.arrival is not None and row.departure is not None:
            arrival = past_midnight(row.arrival, latest)
            latest = past_midnight(row.departure, arrival)
            if (arrival, latest) != (row.arrival, row.departure):
                yield replace(call, row=replace(row, arrival=arrival, departure=latest))
                continue
        yield call


def _filled_in(calls: Sequence[StopTime], places: Mapping[str, Place]) -> Iterator[StopTime]:
    """Those between two that have times, at an even speed."""
    left, came = calls[0].row.departure or 0, calls[-1].row.arrival or 0
    distances = list(accumulate(_steps(calls, places)))
    for call, distance in zip(calls[1:-1], distances, strict=False):
        clock = left + round((came - left) * distance / distances[-1])
        yield replace(call, row=replace(call.row, arrival=clock, departure=clock))


def _steps(calls: Sequence[StopTime], places: Mapping[str, Place]) -> list[float]:
    """From each call to the next: along the shape, or else as the crow flies, or else alike."""
    along = [
        b.distance - a.distance if a.distance is not None and b.distance is not None else 0
        for a, b in pairwise(calls)
    ]
    straight = [places[a.row.station].km_to(places[b.row.station]) or 0 for a, b in pairwise(calls)]
    known = (steps for steps in (along, straight) if all(0 < step < 1e12 for step in steps))
    return next(known, [1] * len(along))
