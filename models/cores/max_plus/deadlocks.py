"""Names the arcs of a circle in which events wait for each other."""

from collections.abc import Sequence
from itertools import pairwise

from models.cores.max_plus.circuits import DeadlockError, PeriodicGraph, cycle_time
from models.cores.max_plus.problem import MaxPlusProblem


def fixed_circle(problem: MaxPlusProblem) -> list[str]:
    """The events of a circle within one cycle that no choice or order can break, if any."""
    ids = problem.point_ids
    number = {name: index for index, name in enumerate(ids)}
    rows = [(number[a.source], number[a.target], a.time, 0) for a in problem.arcs if not a.lag]
    try:
        cycle_time(PeriodicGraph.of(len(ids), rows))
    except DeadlockError as deadlock:
        return [ids[event] for event in deadlock.jobs]
    return []


def explain(problem: MaxPlusProblem, circle: Sequence[str]) -> str:
    closed = [*circle, circle[0]]
    steps = set(pairwise(closed))
    arcs = [
        f"arcs[{index}] ({arc.source} → {arc.target})"
        for index, arc in enumerate(problem.arcs)
        if not arc.lag and (arc.source, arc.target) in steps
    ]
    text = f"events wait for each other: {' → '.join(closed)}."
    cure = f' If one of {", ".join(arcs)} leads into the next cycle, give it "lag": 1.'
    return text + cure if arcs else text
