"""Scores plans as forecasts of arrivals, against "the present delay stays"."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, median
from typing import Any, NamedTuple

from dispatcher.simulation.orders import first_step
from dispatcher.state import State
from dispatcher.state.trains.record import Record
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
    plan: int
    persistence: int


class Pair(NamedTuple):
    forecast: Forecast
    actual: int


class Forecasts:
    """Each report at a station is paired once, by the first plan that knows of it."""

    def __init__(self) -> None:
        self._made: list[Forecast] = []
        self._positions: dict[RunKey, int] = {}

    def see(self, state: State, plan: Plan) -> None:
        for train in plan.trains:
            key = RunKey(train.train, train.date)
            record = state.records.get(key) if train.reported is not None else None
            if record and record.position not in (None, self._positions.get(key)):
                self._positions[key] = record.position or 0
                self._made += _forecasts(record, train, plan.now)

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
        "forecast": [forecast.plan - actual for forecast, actual in pairs],
        "persistence": [forecast.persistence - actual for forecast, actual in pairs],
    }
    found: dict[str, Any] = {"forecast_pairs": len(pairs)}
    for name, some in errors.items():
        found[f"{name}_mae_seconds"] = round(fmean(map(abs, some)), 1) if some else None
        found[f"{name}_median_error_seconds"] = median(map(abs, some)) if some else None
        found[f"{name}_bias_seconds"] = round(fmean(some), 1) if some else None
    return found


def _forecasts(record: Record, train: TrainPlan, now: int) -> Iterator[Forecast]:
    run, position, seen = record.run, record.position, record.seen
    if position is None or seen is None or not _is_timed(run, position):
        return
    first = first_step(run, train)
    if first is None:
        return
    planned = run.steps[position].planned
    for step in run.call_steps:
        lead = run.steps[step].planned - planned
        listed = run.calls[run.steps[step].call].listed
        if listed and NEAREST <= lead <= FURTHEST and 0 <= step - first < len(train.movements):
            expected = train.movements[step - first].enter
            yield Forecast(run.key, step, run.steps[step].section, now, lead, expected, seen + lead)


def _is_timed(run: Run, step: int) -> bool:
    """Whether entering it is an arrival or a departure, which have a delay of their own."""
    return step < len(run.steps) and None in (run.steps[step].block, run.steps[step - 1].block)
