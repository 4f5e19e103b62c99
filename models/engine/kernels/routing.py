"""Choosing a stretch of route, and putting it in place of the present one."""

from models.engine.kernels.arcs import drop_arc, drop_arcs_at, move_source
from models.engine.kernels.arrays import FOREVER, MANDATORY, NONE, TICK_BITS, cost_at, gap_on
from models.engine.kernels.chance import Chance, below
from models.engine.kernels.graph import (
    END,
    OFF_ROUTE,
    Graph,
    add_cost,
    assign,
    mark_dirty,
    on_route,
    price_of_waits,
)
from models.engine.kernels.occupancy import vacant_from
from models.engine.kernels.ordering import hold_end, hold_start
from models.engine.kernels.timing import enqueue, ready_time
from models.jit.kernels import kernel
from models.jit.structs import Int32s, Int64s, Struct

SECOND = 1 << TICK_BITS
LONGEST_PENALTY = SECOND << 20
"""Caps each operation's penalty, so that no sum along a route overflows."""

HINTED, CHEAPEST, FASTEST = range(3)


class Router(Struct):
    """Labels for a shortest path, whose length is the time of arrival plus penalties."""

    chance: Chance
    arrival: Int64s
    penalty: Int64s
    parent: Int32s
    hint: Int64s
    """Per operation, its start in a schedule to be followed, or NONE."""
    wait: int
    """For the last path found: how long it would wait for other jobs."""


@kernel
def find_path(g: Graph, r: Router, first: int, last: int, avoided: int, taste: int) -> bool:
    """The best way between two operations of a job, left in `r.parent`.

    With a resource to be `avoided`, it also prefers vacant resources and the present route.
    """
    p = g.problem
    for op in range(first, last + 1):
        r.arrival[op] = FOREVER
        r.penalty[op] = 0
    r.arrival[first] = g.now.time[first]
    for op in range(first, last):
        start = r.arrival[op]
        if start == FOREVER or start > p.start_ub[op]:
            continue
        penalty = r.penalty[op]
        if op != first:
            if g.banned[op] == g.era or (avoided != NONE and gap_on(p, op, avoided) != NONE):
                continue
            penalty += _preference(g, r, op, taste)
            if avoided != NONE and not on_route(g.now, op):
                penalty += SECOND + _expected_wait(g, op, start, last)
        for edge in range(p.first_successor[op], p.first_successor[op + 1]):
            after = p.successor[edge]
            if after > last:
                continue
            arrival = max(start + p.duration[op], p.start_lb[after])
            better = arrival + penalty < r.arrival[after] + r.penalty[after]
            if arrival <= p.start_ub[after] and (better or r.arrival[after] == FOREVER):
                r.arrival[after] = arrival
                r.penalty[after] = penalty
                r.parent[after] = op
    return r.arrival[last] != FOREVER


@kernel
def _preference(g: Graph, r: Router, op: int, taste: int) -> int:
    """An operation's own cost, as the time that would cost as much; ties fall at random."""
    p = g.problem
    if taste == FASTEST:
        return 0
    penalty = 0 if on_route(g.now, op) else 1 + below(r.chance, 64)
    if taste == HINTED and r.hint[op] != NONE:
        return -LONGEST_PENALTY
    if p.first_cost[op] != p.first_cost[op + 1] and p.chain[op] != MANDATORY:
        seconds = cost_at(p, op, r.arrival[op]) / p.job_weight[p.job_of[op]]
        penalty += int(min(seconds * SECOND, LONGEST_PENALTY / 2))
    return penalty


@kernel
def _expected_wait(g: Graph, op: int, start: int, last: int) -> int:
    p = g.problem
    end = start + p.duration[op]
    if p.successor[p.first_successor[op]] == last:  # It is here that the job would stand.
        end = max(end, g.now.time[last])
    return min(vacant_from(g.now, op, start, end) - start, LONGEST_PENALTY)


@kernel
def find_detour(
    g: Graph, r: Router, op: int, resource: int, least_reach: int, most_reach: int
) -> tuple[int, int]:
    """The ends of a small stretch in which the job can do without this hold; else NONE twice.

    The reach, in junctions to either side, doubles until there is a way round. With no resource,
    only the operation itself is avoided.
    """
    p = g.problem
    if p.chain[op] == MANDATORY:
        return NONE, NONE
    first, last = op, op
    if resource != NONE:
        first, last = hold_start(g, op, resource), hold_end(g, op, resource)
    ban = g.banned[op]
    g.banned[op] = g.era
    reach, found = 0, False
    while reach < most_reach and not found:
        steps = max(reach, least_reach)
        reach += steps
        wider_first, wider_last = widen(g, first, last, steps)
        if wider_first == first and wider_last == last:
            break
        first, last = wider_first, wider_last
        found = find_path(g, r, first, last, resource, CHEAPEST)
    g.banned[op] = ban
    if not found:
        return NONE, NONE
    r.wait = r.penalty[last]
    return first, last


@kernel
def widen(g: Graph, first: int, last: int, junctions: int) -> tuple[int, int]:
    p = g.problem
    for _ in range(junctions):
        while g.previous[first] != NONE and p.chain[first] != MANDATORY:
            first = g.previous[first]
            if p.first_successor[first + 1] - p.first_successor[first] > 1:
                break
        while g.now.next[last] != END and p.chain[last] != MANDATORY:
            last = g.now.next[last]
            if p.predecessors[last] > 1:
                break
    return first, last


@kernel
def write_path(r: Router, first: int, last: int, path: Int32s, at: int) -> int:
    """Copy the path found into `path`, backwards from `last` to `first`. Returns its end there."""
    op = last
    while op != first:
        path[at] = op
        at += 1
        op = r.parent[op]
    path[at] = first
    return at + 1


@kernel
def reroute(g: Graph, path: Int32s, begin: int, end: int) -> None:
    """Follow this backward path between two operations of the present route. Settle afterwards."""
    at = end - 1
    while at > begin:
        if g.now.next[path[at]] == path[at - 1]:
            at -= 1
            continue
        rejoins = at - 1
        while not on_route(g.now, path[rejoins]):
            rejoins -= 1
        _splice(g, path, at, rejoins)
        at = rejoins


@kernel
def _splice(g: Graph, path: Int32s, leaves: int, rejoins: int) -> None:
    fork, join = path[leaves], path[rejoins]
    old = g.now.next[fork]
    old_last = g.previous[join]
    paid = price_of_waits(g.now, fork, join)
    for at in range(leaves, rejoins, -1):
        assign(g, g.now.next, path[at], path[at - 1])
        assign(g, g.previous, path[at - 1], path[at])
        if at - 1 > rejoins:
            time_new_operation(g, path[at - 1])
    # Whoever waits for the fork to be left now waits for the start of the new way. Only a new
    # operation, which waits for nobody, is sure to close no cycle.
    arc = g.first_out_of[old]
    while arc != NONE:
        following = g.arc_next_out_of[arc]
        if g.arc_holder[arc] == fork and g.now.next[fork] != join:
            move_source(g, arc, g.now.next[fork])
        arc = following
    arc = g.first_out_of[join]
    while arc != NONE:
        following = g.arc_next_out_of[arc]
        if g.arc_holder[arc] == old_last:
            drop_arc(g, arc)
        arc = following
    while old != join:
        old = take_off_route(g, old)
    add_cost(g, g.problem.job_of[fork], price_of_waits(g.now, fork, join) - paid)
    enqueue(g, join)
    mark_dirty(g, g.problem.job_of[fork], fork, join)


@kernel
def time_new_operation(g: Graph, op: int) -> None:
    p = g.problem
    start = ready_time(g, op)
    if start > p.start_ub[op]:
        # Leave it to `settle`, which fails unless the starts before this one fall.
        start = p.start_ub[op]
        enqueue(g, op)
    assign(g, g.now.time, op, start)
    add_cost(g, p.job_of[op], cost_at(p, op, start))


@kernel
def take_off_route(g: Graph, op: int) -> int:
    """Returns the operation that came next."""
    after = g.now.next[op]
    assign(g, g.now.next, op, OFF_ROUTE)
    drop_arcs_at(g, op)
    add_cost(g, g.problem.job_of[op], -cost_at(g.problem, op, g.now.time[op]))
    return after
