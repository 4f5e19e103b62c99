"""The best decisions over a horizon, by a mixed-integer programme or by trying them all."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product

from models.cores.max_plus.circuits import DeadlockError
from models.cores.max_plus.dynamic_graph import DynamicGraph, Outcome
from models.cores.max_plus.encodings import Picked, pairwise
from models.errors import InputError, NoScheduleError
from models.exact.mip import Linear, Model, Status, solve, total

Encoding = Callable[[Model, DynamicGraph, Sequence[int] | None], Picked]

MOST_ENUMERATED = 100_000
SECONDS_FOR_A_FIRST_SCHEDULE = 10
"""Granted whatever the time limit, if the planned decisions deadlock."""


def by_milp(graph: DynamicGraph, seconds: float, encoding: Encoding = pairwise) -> Outcome:
    """Never worse than the planned decisions, which are also kept on a tie."""
    try:
        planned = graph.planned()
    except DeadlockError:
        seconds = max(seconds, SECONDS_FOR_A_FIRST_SCHEDULE)
        return _solve(graph, graph.open_options(), encoding, None, seconds)
    if seconds <= 0:
        return planned
    return _solve(graph, graph.open_options(), encoding, planned, seconds)


def by_enumeration(graph: DynamicGraph, expired: Callable[[], bool]) -> Outcome:
    options = graph.open_options()
    if math.prod(map(len, options)) > MOST_ENUMERATED:
        raise InputError(f'there are over {MOST_ENUMERATED} combinations to try: use "milp"')
    best = None
    rewarded = any(node.weight < 0 for node in graph.nodes)
    for picks in product(*options):
        if best and expired():
            return best
        with suppress(DeadlockError):
            outcome = graph.outcome(list(picks))
            if rewarded:
                outcome = _solve(graph, [[pick] for pick in picks], pairwise, outcome, math.inf)
            if best is None or outcome.cost < best.cost - 1e-9:
                best = outcome._replace(optimal=False, bound=None)
    if best is None:
        raise NoScheduleError("every combination of decisions ends in a deadlock", proven=True)
    return best._replace(optimal=True, bound=best.cost)


def _solve(
    graph: DynamicGraph,
    options: list[list[int]],
    encoding: Encoding,
    known: Outcome | None,
    seconds: float,
) -> Outcome:
    """Solve with ≥ in place of the max, then take the earliest times: that costs no more."""
    model = Model()
    picked = encoding(model, graph, known.picks if known else None)
    for indicators, allowed in zip(picked, options, strict=True):
        if len(allowed) < len(indicators):
            model.add(total(indicators[option] for option in allowed) >= 1)
    times = _times(model, graph)
    for source, target, weight, when in graph.arcs:
        if not graph.nodes[target].observed:
            off = total(1 - picked[decision][option] for decision, option in when)
            model.add(times[target] - times[source] >= weight, unless=off if when else None)
    model.minimise(_cost(model, graph, times, picked))

    solution = solve(model, time_limit=seconds)
    best = known
    if solution.values is not None:
        picks = [[solution.chosen(each) for each in own].index(True) for own in picked]
        inputs = (index for index, node in enumerate(graph.nodes) if node.weight < 0)
        # Within the solver's tolerances, a circle of very short arcs can pass for a schedule.
        with suppress(DeadlockError):
            found = graph.outcome(picks, {i: round(solution.value(times[i]), 7) for i in inputs})
            if best is None or found.cost < best.cost - 1e-7:
                best = found
    if best is None:
        proven = solution.status is Status.INFEASIBLE
        raise NoScheduleError("no decisions were found that avoid a deadlock", proven)
    if not math.isfinite(solution.bound):
        return best
    proven = solution.optimal and best.cost - solution.bound <= 1e-5 * max(1, abs(best.cost))
    return best._replace(optimal=proven, bound=min(solution.bound, best.cost))


def _times(model: Model, graph: DynamicGraph) -> list[Linear]:
    """Bounded by the longest that any path could be, which keeps each big-M valid."""
    longest_in = [0.0] * len(graph.nodes)
    for arc in graph.arcs:
        longest_in[arc.target] = max(longest_in[arc.target], arc.weight)
    starts = (node.latest if node.weight < 0 else node.earliest for node in graph.nodes)
    end = max(starts, default=0) + sum(longest_in)
    return [
        model.continuous(node.earliest, node.earliest if node.observed else min(node.latest, end))
        for node in graph.nodes
    ]


def _cost(model: Model, graph: DynamicGraph, times: list[Linear], picked: Picked) -> Linear:
    makespan = model.continuous(-math.inf if any(node.final for node in graph.nodes) else 0)
    terms = [graph.makespan_weight * makespan]
    for node, time in zip(graph.nodes, times, strict=True):
        terms.append(node.weight * time)
        if node.final:
            model.add(makespan >= time)
        if node.tardiness and node.earliest >= node.due:
            terms.append(node.tardiness * (time - node.due))
        elif node.tardiness:
            late = model.continuous()
            model.add(late >= time - node.due)
            terms.append(node.tardiness * late)
    for decision, indicators in zip(graph.decisions, picked, strict=True):
        terms += [price * on for price, on in zip(decision.penalties, indicators, strict=True)]
    return total(terms)
