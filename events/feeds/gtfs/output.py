"""Writes a plan as GTFS-Realtime TripUpdates."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor, TripUpdate

from events.feeds.gtfs.references import References, TripReference, stops_of
from infrastructure.area import Area, Train
from infrastructure.plan import Movement, Plan, TrainPlan

Cuts = Mapping[tuple[dt.date, str], range]
"""For each train with a cancellation: the calls that it still makes."""

_Stop = TripUpdate.StopTimeUpdate


def trip_updates(plan: Plan, area: Area, references: References, cuts: Cuts) -> bytes:
    """Trains that the timetable lacks, or that serve no stop, are left out."""
    message = FeedMessage()
    message.header.gtfs_realtime_version = "2.0"
    message.header.incrementality = message.header.FULL_DATASET
    message.header.timestamp = plan.now
    planned = {train.key: train for train in plan.trains}
    for key in sorted(planned.keys() | {key for key, calls in cuts.items() if not calls}):
        day, name = key
        train = area.timetable.train(name, day)
        trip = references.trip(train) if train else None
        if train is None or trip is None or not trip.stops:
            continue
        update = TripUpdate(trip=_descriptor(trip, day))
        if key in planned:
            made = cuts.get(key) or range(len(train.calls))
            _add_stops(update, planned[key], train, trip, made, area)
            if reported := planned[key].reported:
                update.timestamp = min(reported, plan.now)
        else:
            update.trip.schedule_relationship = TripDescriptor.CANCELED
        if update.stop_time_update or key not in planned:
            message.entity.add(id=f"{day}:{name}", trip_update=update)
    return bytes(message.SerializeToString())


def _descriptor(trip: TripReference, day: dt.date) -> Any:
    return TripDescriptor(
        trip_id=trip.trip_id,
        route_id=trip.route_id or None,
        start_date=f"{day:%Y%m%d}",
        start_time=trip.start_time or None,
        schedule_relationship="SCHEDULED" if trip.is_exact else "UNSCHEDULED",
    )


def _add_stops(
    update: Any, plan: TrainPlan, train: Train, trip: TripReference, made: range, area: Area
) -> None:
    """Past the horizon there is nothing, so that readers carry the last delay on."""
    movements = dict(_by_call(plan, train, area))
    for index, (stop_id, sequence) in stops_of(trip, train).items():
        if index in made and index not in movements:
            continue
        stop = update.stop_time_update.add(stop_id=stop_id, stop_sequence=sequence)
        if index not in made:
            stop.schedule_relationship = _Stop.SKIPPED
            continue
        stop.schedule_relationship = _Stop.SCHEDULED if trip.is_exact else _Stop.UNSCHEDULED
        movement, call = movements[index], train.calls[index]
        due = [area.instant(plan.date, clock) for clock in (call.arrival, call.departure)]
        leave = movement.leave or max(movement.enter + call.min_dwell, due[1])
        times = [(movement.enter, due[0]), (leave, due[1])]
        # The time that a train stands before its start, and after its end, is not for passengers.
        if index in (0, len(train.calls) - 1):
            times = [times[index == 0]] * 2
        for event, (time, timetabled) in zip((stop.arrival, stop.departure), times, strict=True):
            event.time = time
            if trip.is_exact:
                event.delay = time - timetabled


def _by_call(plan: TrainPlan, train: Train, area: Area) -> Iterator[tuple[int, Movement]]:
    position = 0
    for movement in plan.movements:
        calls = [
            index
            for index in range(position, len(train.calls))
            if train.calls[index].station == movement.section
        ]
        if calls:
            due = movement.planned_departure or movement.planned_arrival or movement.enter
            position = min(
                calls, key=lambda i: abs(area.instant(plan.date, train.calls[i].departure) - due)
            )
            yield position, movement
