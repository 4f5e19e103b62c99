"""Scores plans as forecasts of arrivals, against "the present delay stays"."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, median
from typing import Any, NamedTuple

from dispatcher.state.record import Record
from infrastructure.plan import Plan, TrainPlan
from infrastructure.traffic import Run, RunKey

NEAREST, FURTHEST = 600, 1800
"""How long after the report the timetable has the arrivals that are scored."""


class Forecast(NamedTuple):
    key: RunKey
    step: int
    station: str
    made: int
    lead: int
    expected: int
    advised: int
    """The time of the plan's movement, which holds only if its advice is followed."""
    persistence: int


class Pair(NamedTuple):
    forecast: Forecast
    actual: int


class Forecasts:
    """Each report at a station is paired once, by the first plan that knows of it."""

    def __init__(self) -> None:
        self._made: list[Forecast] = []
        self._positions: dict[RunKey, int] = {}

    def see(self, records: Mapping[RunKey, Record], now: int, plan: Plan) -> None:
        trains = {(train.train, train.date): train for train in plan.trains}
        expected = {
            (e.train, e.date, e.station, e.planned_arrival): e.arrival for e in plan.expected
        }
        for key, record in records.items():
            if record.position is not None and record.position != self._positions.get(key):
                self._positions[key] = record.position
                self._made += _forecasts(record, trains.get(key), expected, now)

    def pairs(self, records: Mapping[RunKey, Record]) -> list[Pair]:
        """Those whose arrival was reported later."""
        pairs = []
        for forecast in self._made:
            record = records.get(forecast.key)
            if record and (actual := record.entered(forecast.step)) is not None:
                pairs.append(Pair(forecast, actual))
        return pairs


def scores(pairs: Sequence[Pair]) -> dict[str, Any]:
    errors = {
        "forecast": [forecast.expected - actual for forecast, actual in pairs],
        "advice": [forecast.advised - actual for forecast, actual in pairs],
        "persistence": [forecast.persistence - actual for forecast, actual in pairs],
    }
    found: dict[str, Any] = {"forecast_pairs": len(pairs)}
    for name, some in errors.items():
        found[f"{name}_mae_seconds"] = round(fmean(map(abs, some)), 1) if some else None
        found[f"{name}_median_error_seconds"] = median(map(abs, some)) if some else None
        found[f"{name}_bias_seconds"] = round(fmean(some), 1) if some else None
    return found


def _forecasts(
    record: Record, train: TrainPlan | None, expected: Mapping[Any, int], now: int
) -> Iterator[Forecast]:
    """Where a plan has no time, persistence stands in: the hard pairs must not drop out."""
    run, position, seen = record.run, record.position, record.seen
    if position is None or seen is None or not _is_timed(run, position):
        return
    moves = train.movements if train else ()
    advised = {(move.section, move.planned_arrival): move.enter for move in moves}
    for step in run.call_steps:
        there = run.steps[step]
        call, lead = (there.section, there.planned), there.planned - run.steps[position].planned
        if run.calls[there.call].listed and NEAREST <= lead <= FURTHEST:
            stays = seen + lead
            times = expected.get((*run.key, *call), stays), advised.get(call, stays), stays
            yield Forecast(run.key, step, there.section, now, lead, *times)


def _is_timed(run: Run, step: int) -> bool:
    """Whether entering it is an arrival or a departure, which have a delay of their own."""
    return step < len(run.steps) and None in (run.steps[step].block, run.steps[step - 1].block)
