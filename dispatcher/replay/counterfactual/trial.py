"""One scenario under one strategy, in closed loop."""

import time
from typing import Any, NamedTuple

from dispatcher.planning import PlanningError, Settings
from dispatcher.replay.counterfactual.scenario import Scenario
from dispatcher.replay.history import history_of
from dispatcher.replay.trips import Trips, final_delays, measures, simulated_trips
from dispatcher.simulation import Simulator
from dispatcher.simulation.closed_loop import ClosedLoop
from dispatcher.state.record import Record
from infrastructure.traffic import Calendar, RunKey

STRIDE = 900
OVERTIME = 6 * 3600
"""How long after the last planned arrival the simulation gives up on the remaining trains."""
# Simulated trains keep to the plan, so between disturbances only the horizon calls for a new one.
PLANS_PER_HORIZON = 3


class Trial(NamedTuple):
    scenario: Scenario
    settings: Settings
    work_limit: int
    patience: int
    """The least seconds between two plans."""
    keeps_trips: bool = False


class Result(NamedTuple):
    figures: dict[str, Any]
    """The same on every machine."""
    seconds: float
    trips: Trips


def run_trial(trial: Trial) -> Result:
    began, scenario = time.monotonic(), trial.scenario
    failures: list[PlanningError] = []
    simulator = Simulator(scenario.area, scenario.start, scenario.disturbances)
    loop = ClosedLoop(
        simulator,
        trial.settings,
        work_limit=trial.work_limit,
        interval=max(1, trial.settings.horizon // PLANS_PER_HORIZON),
        patience=trial.patience,
        on_failure=failures.append,
    )
    planner = loop.loop.planner
    planner.explains = False
    due = _final_arrivals(scenario)
    end = max((arrival for _, arrival in due.values()), default=scenario.start) + OVERTIME
    while True:
        outcome = loop.run(simulator.now + STRIDE)
        left = due.keys() - {journey.run.key for journey in outcome.journeys}
        if not left or simulator.now >= end:
            break
    trips = simulated_trips(journey for journey in outcome.journeys if journey.run.key in due)
    # Leaving them out would reward the strategy that strands the most.
    stranded = [(due[key][0], simulator.now - due[key][1]) for key in sorted(left)]
    figures = measures([*final_delays(trips), *stranded]) | {
        "unfinished": len(left),
        "plans": outcome.plans,
        "deadlock_recoveries": planner.recoveries,
        "planning_failures": len(failures),
    }
    return Result(figures, time.monotonic() - began, trips if trial.keeps_trips else {})


def _final_arrivals(scenario: Scenario) -> dict[RunKey, tuple[float, int]]:
    """The weight and planned end of each train that is left after additions and cancellations."""
    calendar = Calendar(scenario.area)
    keys = (RunKey(train.id, train.date) for train in scenario.area.timetable.trains if train.date)
    records = {key: Record(run) for key in keys if (run := calendar.run(key))}
    records |= history_of(scenario.area, scenario.disturbances).records
    return {
        key: (record.run.train.weight, record.run.steps[record.span.last].planned)
        for key, record in records.items()
        if not record.cancelled
    }
