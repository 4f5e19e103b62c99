"""Frees a small part of a schedule, so that the repair can decide it afresh."""

from math import log

from models.engine.kernels.arcs import DETOUR, drop_arc, drop_arcs_at
from models.engine.kernels.arrays import FOREVER, MANDATORY, NONE, cost_at, exit_of, shared_resource
from models.engine.kernels.chance import below, uniform
from models.engine.kernels.graph import Graph, on_route
from models.engine.kernels.ordering import impose, order_arc
from models.engine.kernels.routing import CHEAPEST, SECOND, find_path, reroute, widen, write_path
from models.engine.kernels.search import Search, is_freed
from models.engine.kernels.timing import ready_time, settle
from models.jit.kernels import kernel

MOST_DRAWS = 20


@kernel
def free_part(s: Search, ceiling: int) -> bool:
    """False if the move has failed already."""
    g, p, move = s.graph, s.problem, s.move
    costly, arc = _choose_start(s)
    if arc == NONE:
        move.job[0] = p.job_of[costly]
        move.jobs, move.begin, move.end = 1, 0, FOREVER
        free_job(s, move.job[0], 0, FOREVER)
        return settle(g, NONE, FOREVER)

    holder, target, is_detour = g.arc_holder[arc], g.arc_target[arc], g.arc_gap[arc] == DETOUR
    move.begin, move.end = _window(s, target)
    _choose_jobs(s, arc)
    flip = uniform(s.chance) < s.tuning.flip_share
    if flip and is_detour:
        g.banned[target] = g.era
    for place in range(move.jobs):
        free_job(s, move.job[place], move.begin, move.end)
    if not settle(g, NONE, FOREVER):
        return False
    return not flip or is_detour or _reverse(g, holder, target, ceiling)


@kernel
def _choose_start(s: Search) -> tuple[int, int]:
    """An operation that pays, or an arc in the scope's period, or both. The other is NONE."""
    g = s.graph
    costly, arc = NONE, NONE
    for _ in range(MOST_DRAWS):
        if g.arcs == g.first_open or uniform(s.chance) < s.tuning.critical_share:
            costly = _costly_operation(s)
            arc = _critical_arc(s, costly)
        else:
            costly, arc = NONE, _long_wait(s)
        if arc == NONE or s.scope.begin <= g.now.time[g.arc_target[arc]] <= s.scope.end:
            break
    return costly, arc


@kernel
def _wait(g: Graph, arc: int) -> int:
    target = g.arc_target[arc]
    if g.arc_gap[arc] == DETOUR:
        return 0
    return g.now.time[target] - ready_time(g, target)


@kernel
def _long_wait(s: Search) -> int:
    g = s.graph
    arc = g.first_open + below(s.chance, g.arcs - g.first_open)
    for _ in range(below(s.chance, 3)):
        rival = g.first_open + below(s.chance, g.arcs - g.first_open)
        if _wait(g, rival) > _wait(g, arc):
            arc = rival
    return arc


@kernel
def _costly_operation(s: Search) -> int:
    """An operation that pays, of a job that costs more than it must."""
    g, p = s.graph, s.problem
    job = 0
    for _ in range(2 * s.scope.size):
        job = s.scope.job[below(s.chance, s.scope.size)]
        if g.now.job_cost[job] > p.job_floor[job]:
            break
    chosen, total = exit_of(p, job), 0
    op = p.first_op[job]
    while op >= 0:
        cost = cost_at(p, op, g.now.time[op])
        total += cost
        if cost > 0 and uniform(s.chance) * total < cost:
            chosen = op
        op = g.now.next[op]
    return chosen


@kernel
def _critical_arc(s: Search, op: int) -> int:
    """One of the arcs in the chain of waits that makes this operation as late as it is."""
    g, p = s.graph, s.problem
    chosen, total = NONE, 1.0
    while op != NONE:
        cause = g.previous[op]
        arc = g.first_into[op]
        while arc != NONE:
            weight = 1.0 + (_wait(g, arc) / SECOND) ** 0.5
            total += weight
            if uniform(s.chance) * total < weight:
                chosen = arc
            if g.arc_gap[arc] != DETOUR:
                cause = g.arc_source[arc]
            arc = g.arc_next_into[arc]
        op = NONE if g.now.time[op] == p.start_lb[op] and total > 1.0 else cause
    return chosen


@kernel
def _window(s: Search, op: int) -> tuple[int, int]:
    p, tuning = s.problem, s.tuning
    run = s.boldness * min(p.tail[p.first_op[p.job_of[op]]], SECOND << 30)
    middle = s.graph.now.time[op]
    begin = middle - int(-log(uniform(s.chance)) * tuning.reach * run)
    if uniform(s.chance) < tuning.open_end_share:
        return begin, FOREVER
    return begin, middle + int(-log(uniform(s.chance)) * tuning.reach * run)


@kernel
def _choose_jobs(s: Search, arc: int) -> None:
    g, p, move, tuning = s.graph, s.problem, s.move, s.tuning
    move.job[0] = p.job_of[g.arc_target[arc]]
    move.job[1] = p.job_of[g.arc_holder[arc]]
    move.jobs = 2 if uniform(s.chance) < tuning.partner_share else 1
    while move.jobs < len(move.job) and uniform(s.chance) * s.boldness > 1 - tuning.further_share:
        job = _neighbour(s)
        if job == NONE:
            break
        move.job[move.jobs] = job
        move.jobs += 1


@kernel
def _neighbour(s: Search) -> int:
    """A job that an arc in the move's window joins to one of the freed jobs."""
    g, p, move = s.graph, s.problem, s.move
    chosen, seen = NONE, 0
    for arc in range(g.first_open, g.arcs):
        if move.begin <= g.now.time[g.arc_target[arc]] <= move.end:
            waiter, holder = p.job_of[g.arc_target[arc]], p.job_of[g.arc_holder[arc]]
            waiter_is_freed = is_freed(move, waiter)
            if waiter_is_freed != is_freed(move, holder):
                seen += 1
                if below(s.chance, seen) == 0:
                    chosen = holder if waiter_is_freed else waiter
    return chosen


@kernel
def free_job(s: Search, job: int, begin: int, end: int) -> None:
    """Drop the job's arcs in this time, and undo its detours and those made for its sake."""
    g = s.graph
    first = s.problem.first_op[job]
    while g.now.next[first] >= 0 and g.now.time[g.now.next[first]] < begin:
        first = g.now.next[first]
    last = first
    while True:
        _undo_detours_for(s, last)
        drop_arcs_at(g, last)
        if g.now.next[last] < 0 or g.now.time[last] > end:
            break
        last = g.now.next[last]
    if uniform(s.chance) < s.tuning.shake_share:
        _ban_at_random(s, first, last)
    _straighten(s, first, last)


@kernel
def _ban_at_random(s: Search, op: int, last: int) -> None:
    """Some better routes are neither the fastest nor a way round a conflict."""
    g = s.graph
    chosen, seen = NONE, 0
    while op != last:
        if s.problem.chain[op] != MANDATORY:
            seen += 1
            if below(s.chance, seen) == 0:
                chosen = op
        op = g.now.next[op]
    if chosen != NONE:
        g.banned[chosen] = g.era


@kernel
def _undo_detours_for(s: Search, op: int) -> None:
    g = s.graph
    while g.first_out_of[op] != NONE:
        arc = g.first_out_of[op]
        target = g.arc_target[arc]
        drop_arc(g, arc)
        if g.arc_gap[arc] == DETOUR:
            _straighten(s, target, target)


@kernel
def _straighten(s: Search, first: int, last: int) -> None:
    first, last = widen(s.graph, first, last, s.least_reach)
    if find_path(s.graph, s.router, first, last, NONE, CHEAPEST):
        reroute(s.graph, s.stack.path, 0, write_path(s.router, first, last, s.stack.path, 0))


@kernel
def _reverse(g: Graph, holder: int, target: int, ceiling: int) -> bool:
    """Let the job that waited go first, if both still use the resource."""
    resource = shared_resource(g.problem, holder, target)
    if resource == NONE or not (on_route(g.now, holder) and on_route(g.now, target)):
        return True
    holder, target, gap = order_arc(g, target, holder, resource)
    return impose(g, holder, g.now.next[holder], target, gap, ceiling)
