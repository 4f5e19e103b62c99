"""Reads the two files that `verify` and `graph` are given."""

from pathlib import Path

from dispatcher.verification.subject import InfeasibleError, Subject
from models.engine import displib
from models.engine.checker import InvalidScheduleError, cost_of
from models.engine.packing import pack
from models.engine.schedule import Schedule
from models.errors import InputError


def read_subject(
    problem: str, solution: Path, events: Path | None = None, full_cost: bool = False
) -> Subject:
    """`problem` is a DISPLIB file, an area's folder, or the name of a built-in area."""
    path = Path(problem)
    if path.is_dir() or not (path.exists() or path.suffix):
        from dispatcher.verification.plans import read_plan_subject

        return read_plan_subject(problem, solution, events, full_cost)
    if events is not None:
        raise InputError(f"{problem} is a DISPLIB problem, and --events is only for an area")
    return _read_displib(path, solution)


def _read_displib(path: Path, solution: Path) -> Subject:
    problem = displib.read_problem(path)
    try:
        pack(problem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    starts, claimed = displib.read_solution(solution)
    try:
        cost = cost_of(problem, starts)
    except InvalidScheduleError as error:
        raise InfeasibleError(str(error)) from None
    schedule = Schedule(displib.routes_of(starts, problem, solution), cost)
    now = starts[0].time if starts else 0
    return Subject(problem, schedule, claimed, now, displib.solution_json)
