"""DISPLIB's JSON formats for problems and solutions, plain or gzipped."""

import gzip
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from models.engine.problem import NEVER, Cost, Job, Operation, Problem, Use
from models.engine.schedule import Route, Schedule, Start
from models.engine.validation import MAX_OPERATIONS
from models.errors import InputError
from models.files import read_json, refusing_memory_errors, write_file

_LARGEST = 1 << 62
_OPERATION_KEYS = frozenset({"min_duration", "successors", "start_lb", "start_ub", "resources"})
_USE_KEYS = frozenset({"resource", "release_time"})
_TERM_KEYS = frozenset({"type", "train", "operation", "threshold", "coeff", "increment"})
_EVENT_KEYS = frozenset({"time", "train", "operation"})


def read_problem(path: Path) -> Problem:
    """The engine checks the routes and ranges when it is given the problem."""
    document = read_json(path)
    with refusing_memory_errors(path):
        try:
            return parse_problem(document)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def parse_problem(document: Any) -> Problem:
    trains = _list(_object(document, None), "trains")
    for number, train in enumerate(trains):
        if not isinstance(train, list) or not train:
            raise InputError(f"train {number}: must be a list of at least one operation")
    if sum(map(len, trains)) > MAX_OPERATIONS:
        raise InputError(f"has more than the limit of {MAX_OPERATIONS:,} operations")
    costs = _costs(_list(document, "objective"), trains)
    resources: dict[str, int] = {}
    jobs = []
    for train, entries in enumerate(trains):
        operations = []
        for number, entry in enumerate(entries):
            try:
                operations.append(_operation(entry, resources, costs.get((train, number), [])))
            except InputError as error:
                raise InputError(f"train {train}, operation {number}: {error}") from None
        jobs.append(Job.of(operations))
    return Problem(jobs)


def read_solution(path: Path) -> tuple[list[Start], int]:
    """The starts in the file's order, and the objective value that it claims."""
    document = read_json(path)
    place, starts = "", []
    try:
        claimed = _integer(_object(document, None), "objective_value")
        for number, event in enumerate(_list(document, "events")):
            place = f"event {number}: "
            _object(event, _EVENT_KEYS)
            starts.append(Start(*(_integer(event, key) for key in ("time", "train", "operation"))))
    except InputError as error:
        raise InputError(f"{path}: {place}{error}") from None
    return starts, claimed


def read_routes(path: Path, problem: Problem) -> list[Route]:
    """A solution as a warm start. It need not be feasible, or complete."""
    return routes_of(read_solution(path)[0], problem, path)


def routes_of(starts: Sequence[Start], problem: Problem, path: Path) -> list[Route]:
    rows: list[list[tuple[int, int, int]]] = [[] for _ in problem.jobs]
    for number, (time, job, operation) in enumerate(starts):
        if not (0 <= job < len(rows) and 0 <= operation < len(problem.jobs[job])):
            raise InputError(f"{path}: event {number}: train {job} has no operation {operation}")
        rows[job].append((operation, time, number))
    return [Route(*np.array(row, np.int64).reshape(-1, 3).T) for row in rows]


def solution_json(schedule: Schedule) -> bytes:
    events = [{"time": t, "train": job, "operation": op} for t, job, op in schedule.starts()]
    return orjson.dumps({"objective_value": schedule.objective, "events": events}) + b"\n"


def problem_json(problem: Problem) -> bytes:
    """The format has no arcs between jobs and no closures, so those are left out."""
    trains, objective = [], []
    for train, job in enumerate(problem.jobs):
        operations = job.operations()
        trains.append([_operation_json(operation) for operation in operations])
        objective += [
            {"type": "op_delay", "train": train, "operation": number, **cost._asdict()}
            for number, operation in enumerate(operations)
            for cost in operation.costs
        ]
    return orjson.dumps({"trains": trains, "objective": objective}) + b"\n"


def write(path: Path, content: bytes) -> None:
    """Gzipped if the name ends in `.gz`."""
    write_file(path, gzip.compress(content, 6, mtime=0) if path.suffix == ".gz" else content)


def _operation_json(operation: Operation) -> dict[str, Any]:
    uses = [{"resource": f"r{r}", "release_time": release} for r, release in operation.uses]
    bound = {"start_ub": operation.start_ub} if operation.start_ub < NEVER else {}
    return {
        "start_lb": operation.start_lb,
        **bound,
        "min_duration": operation.min_duration,
        "resources": uses,
        "successors": list(operation.successors),
    }


def _costs(terms: list[Any], trains: list[list[Any]]) -> dict[tuple[int, int], list[Cost]]:
    costs = defaultdict(list)
    for number, term in enumerate(terms):
        try:
            if _object(term, _TERM_KEYS).get("type") != "op_delay":
                raise InputError('"type" must be "op_delay"')
            train, operation = _integer(term, "train"), _integer(term, "operation")
            if not (0 <= train < len(trains) and 0 <= operation < len(trains[train])):
                raise InputError(f"there is no operation {operation} of train {train}")
            costs[train, operation].append(Cost(*(_integer(term, key, 0) for key in Cost._fields)))
        except InputError as error:
            raise InputError(f"objective term {number}: {error}") from None
    return costs


def _operation(entry: Any, resources: dict[str, int], costs: list[Cost]) -> Operation:
    uses = []
    for use in _list(_object(entry, _OPERATION_KEYS), "resources", []):
        name = _object(use, _USE_KEYS).get("resource")
        if not isinstance(name, str):
            raise InputError('each "resource" must be a name in quotes')
        uses.append(
            Use(resources.setdefault(name, len(resources)), _integer(use, "release_time", 0))
        )
    return Operation(
        min_duration=_integer(entry, "min_duration"),
        successors=[_whole(after, "successors") for after in _list(entry, "successors")],
        uses=uses,
        start_lb=_integer(entry, "start_lb", 0),
        start_ub=min(_integer(entry, "start_ub", NEVER), NEVER),
        costs=costs,
    )


def _object(value: Any, keys: frozenset[str] | None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"expected a JSON object, not {value!r:.40}")
    if keys is not None and not keys.issuperset(value):
        unknown = min(value.keys() - keys)
        raise InputError(f'unknown key "{unknown:.40}"; the keys are {", ".join(sorted(keys))}')
    return value


def _list(entry: dict[str, Any], key: str, default: list[Any] | None = None) -> list[Any]:
    value = entry.get(key)
    value = default if value is None else value
    if not isinstance(value, list):
        raise InputError(f'"{key}" is missing' if value is None else f'"{key}" must be a list')
    return value


def _integer(entry: dict[str, Any], key: str, default: int | None = None) -> int:
    value = entry.get(key)
    if value is not None:
        return _whole(value, key)
    if default is None:
        raise InputError(f'"{key}" is missing')
    return default


def _whole(value: Any, key: str) -> int:
    if type(value) is float and value.is_integer():
        value = int(value)
    if type(value) is not int:
        raise InputError(f'"{key}" takes whole numbers, not {value!r:.40}')
    if not -_LARGEST < value < _LARGEST:
        raise InputError(f'"{key}" is too large')
    return value
