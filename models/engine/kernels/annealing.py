"""Simulated annealing, where one move frees a part of the schedule and repairs it."""

from math import log

from models.engine.kernels.arcs import keep_tight_arcs
from models.engine.kernels.chance import below, uniform
from models.engine.kernels.graph import checkpoint, commit, roll_back
from models.engine.kernels.moves import free_part
from models.engine.kernels.repair import SOLVED, WITHIN_MOVE, repair
from models.engine.kernels.search import BY_COST, Search
from models.jit.kernels import entry_point, kernel

MOVE_WORK = 2
"""Freeing a part costs about as much as this many nodes."""


@entry_point
def anneal(s: Search, work: int, goal: int) -> None:
    """Move until `s.work` reaches `work`, the cost falls below `goal`, or the trail overflows."""
    g = s.graph
    s.policy = BY_COST
    s.noise = s.tuning.noise * s.temperature
    while s.work < work and g.cost >= goal and not g.overflowed:
        _move(s)


@kernel
def _move(s: Search) -> None:
    g = s.graph
    s.work += MOVE_WORK
    s.moves += 1
    g.era += 1
    _choose_reach(s)
    # Drawing the threshold first lets the repair prune by it.
    ceiling = g.cost + int(min(-s.temperature * log(uniform(s.chance)), 1e17))
    before = g.cost
    mark = checkpoint(g)
    freed = free_part(s, ceiling)
    patience = s.tuning.nodes_per_job * (freed + 1)
    if freed > 0 and g.cost <= ceiling and repair(s, ceiling, patience, WITHIN_MOVE) == SOLVED:
        s.accepted += g.cost != before
        keep_tight_arcs(g)
        commit(g)
    elif not g.overflowed:
        roll_back(g, mark)
        commit(g)


@kernel
def _choose_reach(s: Search) -> None:
    s.least_reach, s.most_reach = 1, 4
    if uniform(s.chance) < s.tuning.far_detour_share:
        s.least_reach, s.most_reach = 1 << below(s.chance, 5), 64
