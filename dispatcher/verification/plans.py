"""Puts a published plan back into the state that it was made for."""

from dataclasses import replace
from pathlib import Path

from dispatcher.planning import Planner, Settings, model_of
from dispatcher.state import State, apply
from dispatcher.verification.subject import InfeasibleError, Subject
from events.schemas import EventError, parse_event
from infrastructure.area import Area, read_area
from infrastructure.plan import Plan, plan_json, read_plan
from infrastructure.plan.checking import PlanChecker
from infrastructure.traffic import Situation
from models.engine.schedule import Schedule
from models.errors import InputError
from models.files import read_lines


def read_plan_subject(name: str, path: Path, events: Path | None) -> Subject:
    area, plan = read_area(name), read_plan(path)
    if plan.area != area.name:
        raise InputError(f'{path} is a plan for the area "{plan.area}", not for "{area.name}"')
    if events is None and area.folder and (area.folder / "events.jsonl").exists():
        events = area.folder / "events.jsonl"
    situation = _situation_behind(plan, area, events)
    if faults := PlanChecker(area.network).faults(plan, situation):
        raise InfeasibleError("; ".join(faults))
    model = model_of(area, situation, plan)

    def encode(schedule: Schedule) -> bytes:
        if schedule is model.schedule:
            return plan_json(plan) + b"\n"
        horizon = max(plan.horizon - plan.now, 1) if plan.horizon else Settings.horizon
        planner = Planner(area, Settings(horizon, commit_window=0, min_gain=0), previous=plan)
        repaired = planner.repair(situation)
        return plan_json(planner.adopt(model, schedule) or repaired) + b"\n"

    return Subject(
        model.tfd_problem,
        model.schedule,
        plan.objective,
        plan.now,
        encode,
        model.tfd,
        model.describe,
    )


def _situation_behind(plan: Plan, area: Area, events: Path | None) -> Situation:
    state = State.start(area)
    for _, line in read_lines(events) if events else ():
        if state.events_applied == plan.events_applied:
            break
        try:
            state = apply(state, parse_event(line))
        except EventError:
            continue  # The service refused it too, and did not count it.
    if state.events_applied < plan.events_applied:
        found = f"{events} has only {state.events_applied}" if events else "the area has none"
        raise InputError(
            f"the plan follows {plan.events_applied} accepted events, but {found}; "
            "name the file that has them with --events"
        )
    # Under the wall clock, time passes between events.
    return replace(state, clock="wall").situation(plan.now)
