"""Simulated annealing, where one move frees a part of the schedule and repairs it."""

from math import exp, log

from models.engine.kernels.arcs import keep_tight_arcs
from models.engine.kernels.chance import below, uniform
from models.engine.kernels.graph import checkpoint, commit, note_starts, roll_back
from models.engine.kernels.moves import free_part
from models.engine.kernels.repair import SOLVED, WITHIN_MOVE, repair
from models.engine.kernels.search import BY_MOVE, Search
from models.jit.kernels import entry_point, kernel

MOVE_WORK = 2
"""Freeing a part costs about as much as this many nodes."""


@entry_point
def anneal(s: Search, work: int, goal: int) -> None:
    """Move until `s.work` reaches `work`, the cost falls below `goal`, or the trail overflows."""
    g = s.graph
    s.policy = BY_MOVE
    while s.work < work and g.cost >= goal and not g.overflowed:
        _move(s)


@kernel
def _move(s: Search) -> None:
    g = s.graph
    s.work += MOVE_WORK
    g.era += 1
    _choose_reach(s)
    s.boldness = exp(s.tuning.boldness_spread * uniform(s.chance) ** 2)
    s.noise = s.tuning.least_noise * s.temperature * exp(s.tuning.noise_spread * uniform(s.chance))
    s.move.keeps_orders = int(uniform(s.chance) < s.tuning.keeping_share)
    # Drawing the threshold first lets the repair prune by it.
    ceiling = g.cost + int(min(-s.temperature * log(uniform(s.chance)), 1e17))
    mark = checkpoint(g)
    is_promising = free_part(s, ceiling) and g.cost <= ceiling
    if is_promising and repair(s, ceiling, s.tuning.patience, WITHIN_MOVE) == SOLVED:
        note_starts(g)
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
