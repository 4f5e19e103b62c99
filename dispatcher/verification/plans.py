"""Puts a published plan back into the state that it was made for."""

from dataclasses import replace
from pathlib import Path

from dispatcher.loop import Loop
from dispatcher.planning import Planner, Settings, model_of
from dispatcher.state import State, apply
from dispatcher.verification.subject import InfeasibleError, Subject
from events.schemas import EventError, parse_event
from infrastructure.area import Area, read_area
from infrastructure.area.prices import NO_PRICES
from infrastructure.plan import Plan, plan_json, read_plan
from infrastructure.plan.checking import PlanChecker
from infrastructure.traffic import Situation
from models.engine.checker import cost_of
from models.engine.problem import Job, Problem
from models.engine.schedule import Route, Schedule
from models.engine.solver import solve
from models.errors import InputError
from models.files import read_lines

CONTINUATION_WORK = 200_000


def read_plan_subject(
    name: str, path: Path, events: Path | None, full_cost: bool = False
) -> Subject:
    area, plan = read_area(name), read_plan(path)
    area = area if full_cost else area.with_prices(NO_PRICES)
    if plan.area != area.name:
        raise InputError(f'{path} is a plan for the area "{plan.area}", not for "{area.name}"')
    if events is None and area.folder and (area.folder / "events.jsonl").exists():
        events = area.folder / "events.jsonl"
    situation = _situation_behind(plan, area, events)
    if faults := PlanChecker(area.network).faults(plan, situation):
        raise InfeasibleError("; ".join(faults))
    model = model_of(area, situation, plan)
    given = model.schedule
    if plan.horizon is not None and model.tfd(given.objective) > plan.objective:
        given = _continued_well(model.tfd_problem, given, plan.horizon)
    if full_cost:
        given = Schedule(given.routes, cost_of(model.cost_problem, given.starts()))

    def encode(schedule: Schedule) -> bytes:
        if schedule is given:
            return plan_json(plan) + b"\n"
        horizon = max(plan.horizon - plan.now, 1) if plan.horizon else Settings.horizon
        planner = Planner(area, Settings(horizon, commit_window=0, min_gain=0), previous=plan)
        repaired = planner.repair(situation)
        return plan_json(planner.adopt(model, schedule) or repaired) + b"\n"

    if full_cost:
        claimed = plan.objective if plan.cost is None else plan.cost
        return Subject(
            model.cost_problem, given, claimed, plan.now, encode, model.cost, model.describe
        )
    return Subject(
        model.tfd_problem,
        given,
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
    state = replace(state, clock="wall")
    settings = Settings(horizon=max((plan.horizon or 0) - plan.now, Settings.horizon))
    return Loop(area, settings, state, previous=plan).track(state.with_time(state.time(plan.now)))


def _continued_well(problem: Problem, schedule: Schedule, horizon: int) -> Schedule:
    """A plan's delays count on orders beyond its horizon, which it does not list. Find such."""
    jobs = [_fixed(*pair, horizon) for pair in zip(problem.jobs, schedule.routes, strict=True)]
    fixed = replace(problem, jobs=jobs)
    return solve(fixed, work_limit=CONTINUATION_WORK, warm_start=schedule.routes).schedule


def _fixed(job: Job, route: Route, horizon: int) -> Job:
    start_lb, start_ub = job.start_lb.copy(), job.start_ub.copy()
    for before, operation, start in zip(
        route.operations, route.operations[1:], route.starts[1:], strict=False
    ):
        if start < horizon:
            ways = job.successors[job.first_successor[before] : job.first_successor[before + 1]]
            start_lb[ways] = start_ub[ways] = 0  # Long past, so out of reach.
            start_lb[operation] = start_ub[operation] = start
    return replace(job, start_lb=start_lb, start_ub=start_ub)
