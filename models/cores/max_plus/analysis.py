"""Cycle times, growth rate, controllability and recovery times of a switching system."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from models.cores.max_plus.algebra import EPSILON, Implicit
from models.cores.max_plus.circuits import DeadlockError, PeriodicGraph, cycle_time, recovery_times
from models.cores.max_plus.controllability import controllability
from models.cores.max_plus.deadlocks import explain
from models.cores.max_plus.problem import Arc, MaxPlusProblem
from models.cores.max_plus.result import Analysis, Hop, Mode
from models.errors import NoScheduleError

MOST_MODES = 64
MOST_EVENTS_IN_A_MATRIX = 60


class _Growth(NamedTuple):
    rate: float | None
    circuit: list[Hop]
    offsets: dict[str, float]


def analyse(problem: MaxPlusProblem) -> Analysis:
    ids = [event.id for event in problem.events]
    number = {name: index for index, name in enumerate(ids)}
    options = [[(each.id, option.id) for option in each.options] for each in problem.choices]
    all_modes = math.prod(map(len, options)) <= MOST_MODES
    modes, runnable, critical, circle = [], {}, [], []
    for place, picks in enumerate(product(*(own if all_modes else own[:1] for own in options))):
        arcs = problem.arcs_in(dict(picks))
        graph = _graph(number, arcs)
        try:
            found = cycle_time(graph)
        except DeadlockError as deadlock:
            modes.append(Mode(options=dict(picks), deadlock=True))
            circle = [ids[event] for event in deadlock.jobs]
            continue
        modes.append(Mode(options=dict(picks), cycle_time=found.value if found else None))
        runnable[place] = arcs
        if found and place == 0:
            critical = [ids[event] for event in graph.source[found.circuit]]
    if not runnable and not problem.horizon:
        raise NoScheduleError(explain(problem, circle), all_modes)

    if len(modes) == 1 and runnable and found:
        inner = [arc for arc in arcs if arc.source in number]
        hops = [Hop(mode=0, **vars(inner[arc])) for arc in found.circuit]
        growth = _Growth(found.value, hops, dict(zip(ids, found.offsets.tolist(), strict=True)))
    else:
        growth = _growth(number, runnable)
    small = len(ids) <= MOST_EVENTS_IN_A_MATRIX
    planned = modes[0].cycle_time
    return Analysis(
        modes=modes,
        all_modes=all_modes,
        growth_rate=growth.rate,
        growth_circuit=growth.circuit,
        offsets=growth.offsets,
        largest_entry=_largest_entry(problem, list(runnable.values())) if small else None,
        controllability=controllability(problem, list(runnable.values())) if small else None,
        critical_circuit=critical,
        margin=problem.period - planned if problem.period and planned is not None else None,
        recovery=_recovery(problem, _graph(number, runnable[0]))
        if small and 0 in runnable
        else None,
    )


def matrices(problem: MaxPlusProblem, arcs: Sequence[Arc]) -> Implicit:
    """A0, A1 and B of a mode whose arcs reach one cycle back at most, and its inputs' none."""
    size = len(problem.events)
    column = {name: j for j, name in enumerate(problem.point_ids)}
    entries = np.full((2, size, len(column)), EPSILON)
    for arc in arcs:
        where = arc.lag, column[arc.target], column[arc.source]
        entries[where] = max(entries[where], arc.time)
    return Implicit(entries[0, :, :size], entries[1, :, :size], entries[0, :, size:])


def _graph(number: Mapping[str, int], arcs: Sequence[Arc]) -> PeriodicGraph:
    inner = (arc for arc in arcs if arc.source in number)
    rows = [(number[arc.source], number[arc.target], arc.time, arc.lag) for arc in inner]
    return PeriodicGraph.of(len(number), rows)


def _growth(number: Mapping[str, int], modes: Mapping[int, Sequence[Arc]]) -> _Growth:
    """The cycle time of ⊕ A(mode), without forming any matrix.

    Each mode has its own copy of the events, since a path keeps to one mode within a cycle. Arcs
    with a lag leave from a further copy, which every mode's copy leads to.
    """
    size = len(number)
    rows: list[tuple[int, int, float, int]] = []
    origin: dict[int, tuple[int, Arc]] = {}
    for copy, (place, arcs) in enumerate(modes.items(), 1):
        rows += [(copy * size + event, event, 0, 0) for event in range(size)]
        for arc in arcs:
            if arc.source in number:
                origin[len(rows)] = place, arc
                source = number[arc.source] + (0 if arc.lag else copy * size)
                rows.append((source, copy * size + number[arc.target], arc.time, arc.lag))
    found = cycle_time(PeriodicGraph.of(size * (len(modes) + 1), rows))
    if found is None:
        return _Growth(None, [], {})
    path = (origin[row] for row in found.circuit if row in origin)
    hops = [Hop(mode=place, **vars(arc)) for place, arc in path]
    return _Growth(found.value, hops, dict(zip(number, found.offsets[:size].tolist(), strict=True)))


def _largest_entry(problem: MaxPlusProblem, modes: Sequence[Sequence[Arc]]) -> float | None:
    if any(arc.lag > 1 for arcs in modes for arc in arcs):
        return None
    largest = max((matrices(problem, arcs).explicit().a.max() for arcs in modes), default=EPSILON)
    return float(largest) if largest > EPSILON else None


def _recovery(problem: MaxPlusProblem, graph: PeriodicGraph) -> dict[str, dict[str, float]] | None:
    """Only for a complete timetable that can be run."""
    timetable = [event.timetable for event in problem.events]
    if None in timetable or not problem.period:
        return None
    slack = graph.slack(np.array(timetable), problem.period)
    if slack.min(initial=0) < -1e-9:
        return None
    ids = [event.id for event in problem.events]
    return {
        name: {source: time for source, time in zip(ids, row, strict=True) if time < math.inf}
        for name, row in zip(ids, recovery_times(graph, slack, range(len(ids))), strict=True)
    }
