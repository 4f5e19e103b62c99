"""Writes a plan as GTFS-Realtime TripUpdates."""

import datetime as dt
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor, TripUpdate

from events.feeds.gtfs.predictions import Prediction, Service, predictions
from events.feeds.gtfs.references import References, TripReference
from events.feeds.gtfs.runs import RUNS_KEPT, Point, TripRun, trip_run
from infrastructure.area import Area
from infrastructure.plan import Plan, TrainPlan

_Stop = TripUpdate.StopTimeUpdate


class TripUpdatesWriter:
    """For one reading of an area."""

    def __init__(self, area: Area, references: References) -> None:
        self.area, self._references = area, references
        self._run = lru_cache(RUNS_KEPT)(self._build)

    def message(self, plan: Plan) -> Any:
        message = FeedMessage()
        message.header.gtfs_realtime_version = "2.0"
        message.header.incrementality = message.header.FULL_DATASET
        message.header.timestamp = plan.now
        for (day, name), service in sorted(Service.all_in(plan).items()):
            if update := self._update(day, name, service):
                # The plan does not know which set runs a train, so the train stands for it.
                update.vehicle.id = id = f"{day}:{name}"
                update.timestamp = plan.now
                message.entity.add(id=id, trip_update=update)
        return message

    def _build(self, day: dt.date, name: str) -> TripRun | None:
        train = self.area.timetable.train(name, day)
        trip = train and self._references.trip(train)
        return trip_run(self.area, self._references, train, day, trip) if train and trip else None

    def _update(self, day: dt.date, name: str, service: Service) -> Any:
        run = self._run(day, name)
        if run is None:
            is_added = self.area.timetable.train(name, day) is None
            return self._added(service.train, service) if is_added and service.train else None
        update = TripUpdate(trip=_descriptor(run.trip, day))
        is_whole_trip = all(point.call is not None for point in run.points)
        if service.is_cancelled and is_whole_trip:
            update.trip.schedule_relationship = TripDescriptor.CANCELED
            # A run that keeps only a headway was never promised, and may not be CANCELED.
            return update if run.trip.is_exact and run.stops else None
        stops = [(p, each) for p, each in predictions(run.points, service) if p.stop_id is not None]
        if not run.trip.is_exact and not any(each.times for _, each in stops):
            return None
        for point, prediction in stops:
            self._add_stop(update, point, prediction, run.trip.is_exact)
        return update if stops else None

    def _added(self, train: TrainPlan, service: Service) -> Any:
        """The plan is all that there is to know of it."""
        if train.train in self._trip_ids:
            return None
        points = list(self._points_of(train))
        stops = [(p, each) for p, each in predictions(points, service) if p.stop_id is not None]
        if not any(each.times for _, each in stops):
            return None
        update = TripUpdate(
            trip=TripDescriptor(
                trip_id=train.train,
                start_date=f"{train.date:%Y%m%d}",
                schedule_relationship="ADDED",
            )
        )
        for point, prediction in stops:
            self._add_stop(update, point, prediction, has_delay=False)
        return update

    def _points_of(self, train: TrainPlan) -> Iterator[Point]:
        calls = [move for move in train.movements if move.planned_departure is not None]
        served = [move.section for move in calls if move.stop]
        number = 0
        for index, move in enumerate(calls):
            stop_id = self._stop_between(served, number, move.track) if move.stop else None
            number += move.stop
            times = move.planned_arrival or 0, move.planned_departure or 0
            yield Point(*times, index, move.section, stop_id)

    def _stop_between(self, stations: list[str], index: int, track: str) -> str | None:
        """The platform of that track, or else the stop that timetabled trips use on that way."""
        station = stations[index]
        if not self._references.trains:
            return station
        before, after = [None, *stations][index], [*stations, None][index + 1]
        ways = (station, "to", after), (station, "from", before), (station, "any", None)
        usual = next((self._stops_by_way[way] for way in ways if way in self._stops_by_way), None)
        return self._platforms.get((station, track), usual)

    def _add_stop(self, update: Any, point: Point, prediction: Prediction, has_delay: bool) -> None:
        stop = update.stop_time_update.add(stop_id=point.stop_id, stop_sequence=point.sequence)
        if prediction.times is None:
            stop.schedule_relationship = _Stop.SKIPPED if prediction.is_skipped else _Stop.NO_DATA
            return
        is_unscheduled = update.trip.schedule_relationship == TripDescriptor.UNSCHEDULED
        stop.schedule_relationship = _Stop.UNSCHEDULED if is_unscheduled else _Stop.SCHEDULED
        events = zip((stop.arrival, stop.departure), prediction.times, point.times, strict=True)
        for event, time, timetabled in events:
            event.time = time
            if has_delay:
                event.delay = time - timetabled
            if time == prediction.observed:
                event.uncertainty = 0
        platform = self._platforms.get((point.station, prediction.track))
        timetabled_track = self._references.platforms.get(point.stop_id or "")
        if platform and point.sequence is not None and timetabled_track != prediction.track:
            stop.ClearField("stop_id")
            stop.stop_time_properties.assigned_stop_id = platform

    @cached_property
    def _trip_ids(self) -> set[str]:
        return {trip.trip_id for trip in self._references.trains.values()}

    @cached_property
    def _platforms(self) -> dict[tuple[str | None, str | None], str]:
        """The stop_id, by station and track."""
        stations = self._references.stations
        return {(stations.get(id), code): id for id, code in self._references.platforms.items()}

    @cached_property
    def _stops_by_way(self) -> dict[tuple[str, str, str | None], str]:
        stops: dict[tuple[str, str, str | None], str] = {}
        for trip in self._references.trains.values():
            for (here, here_id, _), (there, there_id, _) in pairwise(trip.stops):
                stops[here, "to", there] = stops[here, "any", None] = here_id
                stops[there, "from", here] = stops[there, "any", None] = there_id
        return stops


def _descriptor(trip: TripReference, day: dt.date) -> Any:
    return TripDescriptor(
        trip_id=trip.trip_id,
        route_id=trip.route_id or None,
        direction_id=trip.direction_id,
        start_date=f"{day:%Y%m%d}",
        start_time=trip.start_time or None,
        schedule_relationship="SCHEDULED" if trip.is_exact else "UNSCHEDULED",
    )
