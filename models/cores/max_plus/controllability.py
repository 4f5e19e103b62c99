"""Whether the inputs reach every event, for some sequence of modes or for all."""

from collections.abc import Sequence

from models.cores.max_plus.problem import Arc, MaxPlusProblem
from models.cores.max_plus.result import Controllability

History = tuple[frozenset[str], ...]
"""What the inputs have reached in each recent cycle, the latest first."""

MOST_STEPS = 20_000
"""The sets reached can be exponentially many. Past this much work, no verdict is given."""


def controllability(
    problem: MaxPlusProblem, modes: Sequence[Sequence[Arc]]
) -> Controllability | None:
    if not problem.inputs or not modes:
        return None
    inputs = frozenset(each.id for each in problem.inputs)
    everything = len(inputs) + len(problem.events)
    possible = frozenset([(frozenset[str](),) * problem.memory])
    seen: set[frozenset[History]] = set()
    weak, steps = None, 0
    while possible not in seen:
        seen.add(possible)
        steps += len(possible) * len(modes)
        if steps > MOST_STEPS:
            return None
        possible = frozenset(_next(past, arcs, inputs) for past in possible for arcs in modes)
        complete = [len(history[0]) == everything for history in possible]
        if weak is None and any(complete):
            weak = len(seen)
        if all(complete):
            return Controllability(weak=weak, strong=len(seen))
    return Controllability(weak=weak, strong=None)


def _next(past: History, arcs: Sequence[Arc], inputs: frozenset[str]) -> History:
    reached = set(inputs) | {a.target for a in arcs if a.lag and a.source in past[a.lag - 1]}
    while more := {a.target for a in arcs if not a.lag and a.source in reached} - reached:
        reached |= more
    return (frozenset(reached), *past[:-1])
