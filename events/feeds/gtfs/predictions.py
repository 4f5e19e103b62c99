"""What a plan lets us tell passengers about each stop of a train, and where it knows nothing."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from events.feeds.gtfs.runs import Point
from infrastructure.plan import CancelledStop, EarlyEnd, Movement, Plan, TrainPlan
from infrastructure.plan.model import Rest

ON_TIME = 60
"""Seconds of delay that make no difference to passengers."""
SILENT_FEED, NO_SET = "silent_feed", "no_set"


class Prediction(NamedTuple):
    times: tuple[int, int] | None = None
    """The arrival and the departure. None if there is no data, or the stop is skipped."""
    is_skipped: bool = False
    observed: int | None = None
    """The one of its times that was reported, if either was."""
    track: str | None = None
    """Only if it is decided, as advice on a track may change with the next plan."""


@dataclass
class Service:
    """All that a plan says of one train."""

    plan: Plan
    train: TrainPlan | None = None
    is_cancelled: bool = False
    cancelled_stops: Sequence[CancelledStop] = ()
    early_end: EarlyEnd | None = None
    locked: set[tuple[str | None, str | None]] = field(default_factory=set)
    """Stations and tracks."""
    rests: list[tuple[Rest, "Service"]] = field(default_factory=list)
    """Of a train that is cut in two: where it starts again, and what the plan says from there."""

    @classmethod
    def all_in(cls, plan: Plan) -> dict[tuple[dt.date, str], Self]:
        services: dict[tuple[dt.date, str], Self] = defaultdict(lambda: cls(plan))
        locks = defaultdict(set)
        for lock in plan.locks:
            locks[lock.trains].add((lock.section, lock.track))
        for train in plan.trains:
            services[train.key].train, services[train.key].locked = train, locks[train.train,]
        for cancellation in plan.cancelled:
            service = services[cancellation.date, cancellation.train]
            service.is_cancelled, service.cancelled_stops = cancellation.whole, cancellation.stops
        for end in plan.ended_early:
            services[end.date, end.train].early_end = end
        for cancellation in plan.cancelled:
            for rest in cancellation.rests:
                part = services.pop((cancellation.date, rest.train), None) or cls(plan)
                services[cancellation.date, cancellation.train].rests.append((rest, part))
        return services


def predictions(points: Sequence[Point], service: Service) -> Iterator[tuple[Point, Prediction]]:
    """Of the points that there is something to say about. Their times increase strictly.

    Readers carry the last delay on to the stops that follow, and take a stop with no update before
    it to have no data.
    """
    if service.rests:
        yield from _in_parts(points, service)
        return
    train = service.train
    movements = dict(_movements_by_point(points, train)) if train else {}
    skipped = _skipped(points, service, movements)
    known = dict(_timed(points, service, train, movements, skipped)) if train else {}
    if (end := service.early_end) and not train:
        index = _nearest(points, range(len(points)), end.station, end.planned_arrival)
        known = {} if index is None else {index: _at_an_end(points[index], 0, end.arrival)}
    is_unknown, latest = False, 0
    for index, point in enumerate(points):
        prediction = Prediction(is_skipped=True) if index in skipped else known.get(index)
        is_unknown |= prediction == Prediction()
        if prediction and prediction.times and not is_unknown:
            arrival = max(prediction.times[0], latest + 1)
            latest = max(prediction.times[1], arrival)
            yield point, prediction._replace(times=(arrival, latest))
        elif index in skipped or is_unknown:
            yield point, Prediction(is_skipped=index in skipped)


def _in_parts(points: Sequence[Point], service: Service) -> Iterator[tuple[Point, Prediction]]:
    """Each part has its own delay. The later one wins where their times would not increase."""
    (rest, part), *others = service.rests
    cut = _nearest(points, range(len(points)), rest.station, rest.planned_departure) or 0

    def on(stretch: Sequence[Point], each: Service) -> list[tuple[Point, Prediction]]:
        places = {point.station for point in stretch}
        stops = [stop for stop in service.cancelled_stops if stop.station in places]
        return list(predictions(stretch, replace(each, cancelled_stops=stops)))

    before = on(points[:cut], replace(service, rests=[]))
    after = on(points[cut:], replace(part, rests=others))
    if not after or after[0][0] is not points[cut]:
        after.insert(0, (points[cut], Prediction()))
    resumes = next((each.times[0] for _, each in after if each.times), None)
    for point, each in before:
        yield point, Prediction() if each.times and resumes and each.times[1] >= resumes else each
    yield from after


def _movements_by_point(
    points: Sequence[Point], train: TrainPlan
) -> Iterator[tuple[int, Movement]]:
    start = 0
    for move in train.movements:
        due = move.planned_departure or move.planned_arrival or move.enter
        index = _nearest(points, range(start, len(points)), move.section, due)
        if index is not None:
            start = index + 1
            yield index, move


def _nearest(points: Sequence[Point], indices: range, station: str, due: int) -> int | None:
    """A train may call twice at a station."""
    there = (index for index in indices if points[index].station == station)
    return min(there, key=lambda index: abs(points[index].departure - due), default=None)


def _skipped(points: Sequence[Point], service: Service, movements: dict[int, Movement]) -> set[int]:
    everywhere = range(len(points))
    calls = {index for index in everywhere if points[index].call is not None}
    if service.is_cancelled:
        return calls
    stops = service.cancelled_stops
    skipped = calls & {_nearest(points, everywhere, s.station, s.planned_departure) for s in stops}
    # The movements show the rest: a plan of release 0.1.0 lists no cancellations, and a train that
    # was added in the place of a cancelled one may go another way.
    if (train := service.train) and movements:
        is_complete = train.movements[-1].leave is not None
        is_from_its_start = train.reported is None and not train.stale
        first = 0 if is_from_its_start else min(movements)
        last = len(points) if is_complete else max(movements)
        skipped |= calls.intersection(range(first, last)) - movements.keys()
    return skipped


def _timed(
    points: Sequence[Point],
    service: Service,
    train: TrainPlan,
    movements: dict[int, Movement],
    skipped: set[int],
) -> Iterator[tuple[int, Prediction]]:
    """Up to the first stop beyond the horizon, or to an empty prediction where nothing is known."""
    served = [i for i, point in enumerate(points) if i not in skipped and point.stop_id is not None]
    is_guessed, delay = _is_guessed(train, service.plan), 0
    for index in (index for index in served if index in movements):
        point, move = points[index], movements[index]
        is_start, is_end = index == served[0], index == served[-1]
        times = _times(point, move, train, service.plan, is_start, is_end)
        if times is None or (is_guessed and times[1] > (train.reported or 0)):
            yield index, Prediction()
            return
        delay = times[1] - point.departure
        observed = None if train.estimated else train.reported
        is_decided = (move.section, move.track) in service.locked or move.enter <= (observed or 0)
        yield index, Prediction(times, observed=observed, track=move.track if is_decided else None)
    beyond = [index for index in served if index > max(movements, default=-1)]
    if beyond and train.movements[-1].leave is None:
        onward = (i for i in range(beyond[0], len(points)) if points[i].call is not None)
        is_last = [index for index in onward if index not in skipped] == beyond[:1]
        delay = train.delay if is_last else delay
        is_unknown = is_guessed or _loses_time_beyond(train, delay)
        yield beyond[0], Prediction() if is_unknown else _delayed(points[beyond[0]], max(delay, 0))


def _times(
    point: Point, move: Movement, train: TrainPlan, plan: Plan, is_start: bool, is_end: bool
) -> tuple[int, int] | None:
    """The time that a train stands before its start, and after its end, is not for passengers."""
    if is_end and not is_start:
        return _at_an_end(point, 0, move.enter).times
    leave = move.leave or _leaves_beyond_the_horizon(point, move, train, plan)
    if leave is None:
        return None
    if is_start:
        return _at_an_end(point, 1, leave).times
    # Where a corridor cuts a trip, the timetable adds such a time too.
    enter, is_reported = move.enter, move.enter <= (train.reported or 0)
    if not is_reported:
        enter += point.arrival - (move.planned_arrival or point.arrival)
    if leave > (train.reported or 0):
        leave = max(leave - ((move.planned_departure or 0) - point.departure), point.departure)
    return min(enter, max(leave, move.enter)), max(leave, move.enter)


def _at_an_end(point: Point, event: int, time: int) -> Prediction:
    """The arrival (0) or the departure (1) is all that happens there. The other has its delay."""
    return _delayed(point, time - point.times[event])


def _delayed(point: Point, delay: int) -> Prediction:
    return Prediction((point.arrival + delay, point.departure + delay))


def _leaves_beyond_the_horizon(
    point: Point, move: Movement, train: TrainPlan, plan: Plan
) -> int | None:
    """None if the plan cannot tell, as for a train that is held with no end in sight."""
    waits = [w for w in train.waits if w.section == move.section and w.start >= move.enter]
    ends = (wait.start + (wait.seconds or 0) for wait in waits)
    leave = max(move.enter, point.departure, plan.horizon or 0, *ends)
    return None if _loses_time_beyond(train, leave - point.departure) else leave


def _loses_time_beyond(train: TrainPlan, delay: int) -> bool:
    return train.delay > max(delay, 0) + ON_TIME or any(w.seconds is None for w in train.waits)


def _is_guessed(train: TrainPlan, plan: Plan) -> bool:
    """Whether the train has no set, or is due to be under way and there is no news of it."""
    first = train.movements[0]
    if any(alarm.kind == NO_SET and alarm.trains[:1] == (train.train,) for alarm in plan.alarms):
        return True
    if (first.planned_departure or first.enter) >= plan.now and train.reported is None:
        return False
    if any(alarm.kind == SILENT_FEED for alarm in plan.alarms):
        return not train.waits
    is_taken_to_run = first.leave is not None and first.leave < plan.now
    is_plain = train.delay <= ON_TIME and not train.waits
    return train.reported is None and (train.stale or (is_taken_to_run and is_plain))
