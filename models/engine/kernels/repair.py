"""Resolves conflicts in order of time, depth first, until none is left."""

from models.engine.kernels.arcs import keep_tight_arcs
from models.engine.kernels.branching import expand, take_best_child
from models.engine.kernels.conflicts import find_conflict
from models.engine.kernels.graph import checkpoint, commit
from models.engine.kernels.search import Search
from models.jit.kernels import kernel

SOLVED, EXHAUSTED, GAVE_UP = range(3)

WITHIN_MOVE, BUILDING, PROVING = range(3)
"""Patience counts the nodes since the repair last got deeper. Building also jumps back over
unrelated decisions, and forgets old ones when it runs out of room. Proving counts every node and
takes no short cut, so that EXHAUSTED means that every order was tried."""


@kernel
def repair(s: Search, ceiling: int, patience: int, purpose: int) -> int:
    g, stack = s.graph, s.stack
    depth, deepest, nodes, dead_ends = -1, -1, 0, 0
    fresh_stacks = 8 + len(s.problem.slot_op) // 64  # Far more than needed; it ensures an end.
    while find_conflict(g, s.conflict):
        s.work += 1
        nodes += 1
        if depth > deepest and purpose != PROVING:
            deepest, nodes = depth, 0
        if _is_full(s, depth + 1):
            fresh_stacks -= 1
            if purpose != BUILDING or fresh_stacks < 0:
                return GAVE_UP
            keep_tight_arcs(g)
            commit(g)
            depth, deepest = -1, -1
        if nodes > patience:
            return GAVE_UP
        depth += 1
        _open_node(s, depth)
        while not take_best_child(s, depth, ceiling):
            dead_ends += 1
            if g.overflowed or (purpose == WITHIN_MOVE and dead_ends > s.tuning.dead_ends):
                return GAVE_UP
            if stack.blame[depth] == 0:
                s.dead_ends += 1
                s.stuck_first, s.stuck_second = stack.first_job[depth], stack.second_job[depth]
            depth = _retreat(s, depth, purpose == BUILDING)
            if depth < 0:
                return EXHAUSTED
    return SOLVED


@kernel
def _is_full(s: Search, depth: int) -> bool:
    g, stack = s.graph, s.stack
    if depth == len(stack.mark) or g.arcs + 3 > len(g.arc_target):
        return True
    paths = stack.path_end[depth - 1] if depth > 0 else 0
    return 2 * g.trail_size > len(g.trail) or 2 * paths > len(stack.path)


@kernel
def _open_node(s: Search, depth: int) -> None:
    s.stack.mark[depth] = checkpoint(s.graph)
    s.stack.first_job[depth] = s.problem.job_of[s.conflict.earlier]
    s.stack.second_job[depth] = s.problem.job_of[s.conflict.later]
    s.stack.blame[depth] = 0
    expand(s, depth)


@kernel
def _retreat(s: Search, depth: int, jump: bool) -> int:
    """The node to go on from: the parent, or the latest that concerns a job of the dead end."""
    blame = s.stack.blame[depth] | _jobs_at(s, depth)
    depth -= 1
    while jump and depth >= 0 and _jobs_at(s, depth) & blame == 0:
        depth -= 1
    if depth >= 0:
        s.stack.blame[depth] |= blame
    return depth


@kernel
def _jobs_at(s: Search, depth: int) -> int:
    return (1 << (s.stack.first_job[depth] & 63)) | (1 << (s.stack.second_job[depth] & 63))
