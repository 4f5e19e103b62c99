"""Keeps every start as early as its route and the arcs allow."""

from models.engine.kernels.arrays import NONE, TICK_BITS, cost_at
from models.engine.kernels.graph import (
    Graph,
    add_cost,
    assign,
    harm,
    mark_dirty,
    on_route,
    price_of_waits,
)
from models.engine.kernels.heap import pop, push
from models.jit.kernels import kernel


@kernel
def ready_time(g: Graph, op: int) -> int:
    """The first tick that the job's own route allows."""
    p = g.problem
    before = g.previous[op]
    if before == NONE:
        return p.start_lb[op]
    return max(p.start_lb[op], g.now.time[before] + p.duration[before])


@kernel
def enqueue(g: Graph, op: int) -> None:
    """Have `settle` look at this start. Old times are a topological order, so few move twice."""
    if not g.queued[op]:
        g.queued[op] = 1
        push(g.queue, g.now.time[op], op)


@kernel
def settle(g: Graph, watched: int, ceiling: int) -> bool:
    """Move the queued starts, and all that depends on them, up or down to their earliest times.

    Fails if the cost passes `ceiling`, the harm passes `most_harm`, a start passes its bound, or
    `watched` moves: an arc that pushes its own source is a deadlock. After a failure, the graph
    must be rolled back.
    """
    sound = True
    while g.queue.size > 0:
        op = pop(g.queue)
        g.queued[op] = 0
        if sound and on_route(g.now, op):
            sound = _retime_from(g, op, watched) and g.cost <= ceiling and not g.overflowed
            sound = sound and harm(g) <= g.most_harm
    return sound


@kernel
def _retime_from(g: Graph, op: int, watched: int) -> bool:
    """Walk along the route until a start stays put, or another job's change is due first."""
    p = g.problem
    time = g.now.time
    job = p.job_of[op]
    first = op if g.previous[op] == NONE else g.previous[op]
    last = NONE
    start = ready_time(g, op)
    pushed = 0
    while True:
        arc = g.first_into[op]
        while arc != NONE:
            start = max(start, time[g.arc_source[arc]] + g.arc_gap[arc])
            arc = g.arc_next_into[arc]
        old = time[op]
        if start == old:
            break
        if op == watched or start > p.start_ub[op]:
            return False
        if len(p.wait_price) > 0:
            _move_among_priced_waits(g, op, start)
        else:
            assign(g, time, op, start)
        pushed += (start - old) >> TICK_BITS
        if p.first_cost[op] != p.first_cost[op + 1]:
            add_cost(g, job, cost_at(p, op, start) - cost_at(p, op, old))
        arc = g.first_out_of[op]
        while arc != NONE:
            if max(start, old) + g.arc_gap[arc] >= time[g.arc_target[arc]]:
                enqueue(g, g.arc_target[arc])
            arc = g.arc_next_out_of[arc]
        last = op
        op = g.now.next[op]
        if op < 0:
            break
        if g.first_into[op] != NONE and g.queue.size > 0 and g.queue.key[0] < time[op]:
            enqueue(g, op)
            break
        start = max(start + p.duration[last], p.start_lb[op])
    if last != NONE:
        g.pushed += pushed
        mark_dirty(g, job, first, last)
    return True


@kernel
def _move_among_priced_waits(g: Graph, op: int, start: int) -> None:
    before = op if g.previous[op] == NONE else g.previous[op]
    paid = price_of_waits(g.now, before, g.now.next[op])
    assign(g, g.now.time, op, start)
    add_cost(g, g.problem.job_of[op], price_of_waits(g.now, before, g.now.next[op]) - paid)
