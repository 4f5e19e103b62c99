"""One scenario under one strategy, in closed loop."""

import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from dispatcher.planning import PlanningError, Settings
from dispatcher.replay.counterfactual.scenario import Scenario
from dispatcher.replay.history import history_of
from dispatcher.replay.trips import Trips, final_delays, measures, simulated_trips
from dispatcher.simulation import Simulator
from dispatcher.simulation.closed_loop import ClosedLoop, Observer, Railway
from dispatcher.simulation.controller import Controller
from dispatcher.simulation.sumo.simulator import SumoSimulator
from dispatcher.state.record import Record
from infrastructure.traffic import Calendar, RunKey

BUILT_IN, SUMO = "built-in", "sumo"
LEFT_ALONE = "sumo-alone"
"""In place of a strategy: no dispatcher, and SUMO's signals decide which train goes first."""
ACCEPTING = "proposals"
"""In place of a strategy: the search, with a controller who accepts the best proposal."""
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
    simulator: str = BUILT_IN
    is_dispatched: bool = True
    follows_advice: bool = True
    """Whether SUMO's drivers keep to the speed advice."""
    accepts_proposals: bool = False


class Result(NamedTuple):
    figures: dict[str, Any]
    """The same on every machine."""
    seconds: float
    trips: Trips


def run_trial(trial: Trial, on_plan: Observer | None = None) -> Result:
    began, (_, area, start, disturbances) = time.monotonic(), trial.scenario
    if trial.simulator == BUILT_IN:
        figures, trips = _dispatched(trial, Simulator(area, start, disturbances), on_plan)
    else:
        choices = {"dispatched": trial.is_dispatched, "follows_advice": trial.follows_advice}
        with SumoSimulator(area, start, disturbances, **choices) as sumo:
            if trial.is_dispatched:
                figures, trips = _dispatched(trial, sumo, on_plan)
            else:
                figures, trips = _run_out(trial.scenario, sumo, sumo.advance)
                figures |= {"plans": 0, "deadlock_recoveries": 0, "planning_failures": 0}
            figures |= sumo.figures()
    return Result(figures, time.monotonic() - began, trips if trial.keeps_trips else {})


def _dispatched(
    trial: Trial, railway: Railway, on_plan: Observer | None
) -> tuple[dict[str, Any], Trips]:
    failures: list[PlanningError] = []
    controller = Controller(railway) if trial.accepts_proposals else None
    loop = ClosedLoop(
        railway,
        trial.settings,
        work_limit=trial.work_limit,
        interval=max(1, trial.settings.horizon // PLANS_PER_HORIZON),
        patience=trial.patience,
        on_failure=failures.append,
        on_plan=on_plan,
        decide=controller.decide if controller else lambda loop, plan: False,
    )
    planner = loop.loop.planner
    planner.explains = False
    figures, trips = _run_out(trial.scenario, railway, loop.run, controller)
    figures |= controller.figures(figures["tfd3_seconds"]) if controller else {}
    return figures | {
        "plans": loop.run(railway.now).plans,
        "deadlock_recoveries": planner.recoveries,
        "planning_failures": len(failures),
    }, trips


def _run_out(
    scenario: Scenario,
    railway: Railway,
    run: Callable[[int], object],
    controller: Controller | None = None,
) -> tuple[dict[str, Any], Trips]:
    due = _final_arrivals(scenario)
    end = max((arrival for _, arrival in due.values()), default=scenario.start) + OVERTIME
    while True:
        run(railway.now + STRIDE)
        due = _final_arrivals(scenario, controller.changed) if controller else due
        left = due.keys() - {journey.run.key for journey in railway.journeys}
        if not left or railway.now >= end:
            break
    trips = simulated_trips(journey for journey in railway.journeys if journey.run.key in due)
    # Leaving them out would reward the strategy that strands the most.
    stranded = [(due[key][0], railway.now - due[key][1]) for key in sorted(left)]
    return measures([*final_delays(trips), *stranded]) | {"unfinished": len(left)}, trips


def _final_arrivals(
    scenario: Scenario, changed: Mapping[RunKey, Record] | None = None
) -> dict[RunKey, tuple[float, int]]:
    """The weight and planned end of each train that is left after additions and cancellations."""
    calendar = Calendar(scenario.area)
    keys = (RunKey(train.id, train.date) for train in scenario.area.timetable.trains if train.date)
    records = {key: Record(run) for key in keys if (run := calendar.run(key))}
    records |= history_of(scenario.area, scenario.disturbances).records
    records |= changed or {}
    return {
        key: (record.run.train.weight, record.run.steps[record.span.last].planned)
        for key, record in records.items()
        if not record.cancelled
    }
