"""A moment's problem as a DISPLIB file."""

from typing import Any, NamedTuple

import orjson

from models.engine.displib import problem_json
from models.engine.problem import Closure, Problem

LONGEST_CLOSURE = 7 * 86_400
"""Stands in for no end, as other solvers take their big numbers from the largest time."""


class Exported(NamedTuple):
    content: bytes
    origin: int
    """The Unix time of the file's time 0."""
    arcs_left_out: int


def export_problem(problem: Problem) -> Exported:
    """The format has no closures, so each becomes a train that cannot move."""
    document = orjson.loads(problem_json(problem))
    operations = [operation for train in document["trains"] for operation in train]
    times = [
        (entry, key)
        for entry in (*operations, *document["objective"])
        for key in ("start_lb", "start_ub", "threshold")
        if entry.get(key)  # 0 stands for no bound, and stays so
    ]
    origin = min((entry[key] for entry, key in times), default=0)
    for entry, key in times:
        entry[key] -= origin
    closures = [closure for closure in problem.closures if closure.end > origin]
    document["trains"] += [_immovable(each, origin) for each in _merged(closures)]
    return Exported(orjson.dumps(document) + b"\n", origin, len(problem.arcs))


def _merged(closures: list[Closure]) -> list[Closure]:
    """Two closures may overlap, but two trains may not."""
    merged: list[Closure] = []
    for closure in sorted(closures):
        if merged and merged[-1].resource == closure.resource and closure.start <= merged[-1].end:
            merged[-1] = merged[-1]._replace(end=max(closure.end, merged[-1].end))
        else:
            merged.append(closure)
    return merged


def _immovable(closure: Closure, origin: int) -> list[dict[str, Any]]:
    start = max(0, closure.start - origin)
    seconds = min(closure.end - origin - start, LONGEST_CLOSURE)
    held = [{"resource": f"r{closure.resource}"}]
    return [
        {"start_ub": 0, "min_duration": 0, "successors": [1]},
        {"start_lb": start, "start_ub": start, "min_duration": seconds}
        | {"resources": held, "successors": [2]},
        {"min_duration": 0, "successors": []},
    ]
