"""Trains from station to station, whether recorded, planned or simulated; and their punctuality."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from dispatcher.replay.history import History
from dispatcher.simulation import Journey
from dispatcher.simulation.closed_loop import GRACE
from dispatcher.tracking.past import past_of
from infrastructure.plan import Plan
from infrastructure.traffic import Run, RunKey

PUNCTUAL = 300
"""A train is punctual if it ends at most this late."""


class Passing(NamedTuple):
    station: str
    planned_arrival: int
    planned_departure: int
    arrival: int
    departure: int
    reported: bool = True
    """False if the arrival is inferred from the reports around it."""

    @property
    def delay(self) -> int:
        return max(0, self.arrival - self.planned_arrival)


class Trip(NamedTuple):
    weight: float
    passings: tuple[Passing, ...]

    @property
    def last_reported(self) -> Passing | None:
        return next((passing for passing in reversed(self.passings) if passing.reported), None)

    def at(self, other: Passing) -> Passing | None:
        """The same call of the timetable."""
        return next((passing for passing in self.passings if passing[:2] == other[:2]), None)


Trips = Mapping[RunKey, Trip]


def recorded_trips(history: History) -> Trips:
    trips = {}
    for key, record in history.records.items():
        if (past := past_of(record)) and record.seen is not None:
            times = [*(stay.enter for stay in past), record.seen]
            reported = [stay.reported for stay in past]
            trips[key] = _trip(record.run, record.span.first, times, reported)
    return trips


def simulated_trips(journeys: Iterable[Journey]) -> Trips:
    return {
        j.run.key: _trip(j.run, j.first, [*(t for _, t in j.stays), j.left], [True] * len(j.stays))
        for j in journeys
    }


def planned_trips(plan: Plan) -> Trips:
    trips = {}
    for train in plan.trains:
        passings = tuple(
            Passing(m.section, m.planned_arrival, m.planned_departure, m.enter, leave)
            for m in train.movements
            if m.planned_arrival is not None and m.planned_departure is not None
            for leave in [m.leave or max(m.enter, plan.horizon or 0)]
        )
        trips[RunKey(train.train, train.date)] = Trip(train.weight, passings)
    return trips


def final_delays(trips: Trips) -> Iterator[tuple[float, int]]:
    """Each train's weight, and its delay where it was last seen to arrive."""
    for trip in trips.values():
        if last := trip.last_reported:
            yield trip.weight, last.delay


def delays_where_recorded(trips: Trips, recorded: Trips) -> Iterator[tuple[float, int]]:
    """The final delays of the recorded trains, at the very places where those were last seen."""
    for key, real in recorded.items():
        if (last := real.last_reported) and key in trips and (same := trips[key].at(last)):
            yield real.weight, same.delay


def measures(weighted_delays: Iterable[tuple[float, int]]) -> dict[str, Any]:
    pairs = list(weighted_delays)
    delays = [delay for _, delay in pairs]
    return {
        "trains": len(pairs),
        "tfd3_seconds": round(sum(weight * max(0, delay - GRACE) for weight, delay in pairs)),
        "total_delay_seconds": sum(delays),
        "max_delay_seconds": max(delays, default=0),
        "punctuality": round(sum(d <= PUNCTUAL for d in delays) / len(delays), 4)
        if pairs
        else None,
    }


def _trip(run: Run, first: int, times: Sequence[int], reported: Sequence[bool]) -> Trip:
    """`times` has the entry of each step from `first` on, and then the leaving of the last."""
    passings = tuple(
        Passing(step.section, step.planned, run.departure(step.call), enter, leave, seen)
        for step, enter, leave, seen in zip(
            run.steps[first:], times, times[1:], reported, strict=False
        )
        if step.block is None
    )
    return Trip(run.train.weight, passings)
