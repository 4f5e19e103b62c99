"""The public functions. They take files and plain data, so that the classes behind stay free."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import orjson

from dispatcher.loop import Loop
from dispatcher.pacing import Pace, PacedLoop
from dispatcher.planning import PlanningError, Settings
from dispatcher.proposals import with_proposals
from events.schemas import parse_event
from infrastructure.area import read_area
from infrastructure.plan import plan_json
from models.engine import checker, displib, solver
from models.errors import InputError, NoScheduleError


def plan_area(
    area: str | PathLike[str],
    events: Iterable[Mapping[str, Any]],
    *,
    strategy: str = Settings.strategy,
    horizon: int = Settings.horizon,
    time_limit: float | None = None,
    work_limit: int | None = None,
    seed: int = 0,
) -> dict[str, Any]:
    """The checked plan after these events, as the service would publish it.

    Now is the latest event's time, so at least one is needed; a `tick` will do. The search takes
    one second unless a limit is given. With a work limit alone, plans are also made between the
    events, as in a replay, and the result is always the same.
    """
    solver.compile_kernels()
    loop = Loop(read_area(str(area)), Settings(horizon=horizon, strategy=strategy, seed=seed))
    is_paced = work_limit is not None and time_limit is None
    driver = PacedLoop(loop, Pace(work_limit=work_limit)) if is_paced else loop
    try:
        for number, fields in enumerate(events, 1):
            try:
                driver.apply(parse_event(dict(fields)))
            except InputError as error:
                raise InputError(f"event {number}: {error}") from None
        if not loop.state.events_applied:
            raise InputError("at least one event is needed to say what time it is, such as a tick")
        plan = with_proposals(loop, loop.plan(time_limit, work_limit))
        return dict(orjson.loads(plan_json(plan)))
    except PlanningError as error:
        raise NoScheduleError(str(error)) from error


def solve_displib(
    problem: Mapping[str, Any] | str | PathLike[str],
    *,
    time_limit: float | None = None,
    work_limit: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> dict[str, Any]:
    """The checked DISPLIB solution of a problem, given as a file or as its JSON data.

    The search takes ten seconds unless a limit is given. A work limit alone is reproducible.
    """
    if isinstance(problem, Mapping):
        loaded = displib.parse_problem(dict(problem))
    else:
        loaded = displib.read_problem(Path(problem))
    solver.compile_kernels()
    result = solver.solve(
        loaded, time_limit=time_limit, work_limit=work_limit, seed=seed, workers=workers
    )
    checker.check(loaded, result.schedule)
    return dict(orjson.loads(displib.solution_json(result.schedule)))
