"""Finds the earliest conflict, by sweeping forward in time over the operations that changed.

An operation is compared only with those that are already checked, and is then recorded as
checked itself. So what lies after the first conflict is not looked at until it matters.
"""

from models.engine.kernels.arcs import set_waived
from models.engine.kernels.arrays import FOREVER, NONE, keeps_link
from models.engine.kernels.graph import Graph, Timeline, assign, end_time, on_route
from models.engine.kernels.occupancy import next_overlap, span
from models.jit.kernels import kernel
from models.jit.structs import Int64s, Struct

STRIDE = 4
"""How many operations one job advances before the sweep turns to the job that is furthest back."""


class Conflict(Struct):
    """Two operations that hold a resource at once, or the two ends of a broken link."""

    time: int
    earlier: int
    later: int
    resource: int
    link: int
    frontier: Int64s
    """Per dirty job, the time that the sweep has reached."""


@kernel
def find_conflict(g: Graph, found: Conflict) -> bool:
    found.time = FOREVER
    frontier = found.frontier
    for place in range(g.dirty_jobs):
        frontier[place] = g.now.time[g.dirty_from[g.dirty_job[place]]]
    while True:
        place, earliest = NONE, found.time
        for other in range(g.dirty_jobs):
            if frontier[other] < earliest:
                place, earliest = other, frontier[other]
        if place == NONE:
            return found.time != FOREVER
        _advance(g, found, place)


@kernel
def _advance(g: Graph, found: Conflict, place: int) -> None:
    job = g.dirty_job[place]
    op = g.dirty_from[job]
    blocked = False
    for _ in range(STRIDE):
        blocked = _collides(g, found, op) or _breaks_link(g, found, op)
        if blocked:
            break
        op = g.now.next[op]
        if op < 0 or op > g.dirty_to[job]:
            g.dirty_jobs -= 1
            assign(g, g.dirty_from, job, NONE)
            assign(g, g.dirty_job, place, g.dirty_job[g.dirty_jobs])
            found.frontier[place] = found.frontier[g.dirty_jobs]
            return
        if g.now.time[op] >= found.time:
            break
    assign(g, g.dirty_from, job, op)
    found.frontier[place] = FOREVER if blocked else g.now.time[op]


@kernel
def _collides(g: Graph, found: Conflict, op: int) -> bool:
    p = g.problem
    job, start, end = p.job_of[op], g.now.time[op], end_time(g.now, op)
    collides = False
    for use in range(p.first_use[op], p.first_use[op + 1]):
        resource, over = p.use_resource[use], end + p.use_gap[use]
        slot = p.first_slot[resource] - 1
        while True:
            slot = next_overlap(g.now, slot + 1, resource, job, start, over)
            if slot == NONE:
                break
            other = p.slot_op[slot]
            if _is_dirty(g, other):
                continue
            collides = True
            if g.now.time[other] <= start:
                _note(found, start, other, op, resource, NONE)
            else:
                _note(found, g.now.time[other], op, other, resource, NONE)
        recorded = span(p, start, over)
        if g.now.recorded[p.use_slot[use]] != recorded:
            assign(g, g.now.recorded, p.use_slot[use], recorded)
    return collides


@kernel
def _is_dirty(g: Graph, op: int) -> bool:
    job = g.problem.job_of[op]
    return g.dirty_from[job] != NONE and g.dirty_from[job] <= op <= g.dirty_to[job]


@kernel
def _breaks_link(g: Graph, found: Conflict, op: int) -> bool:
    """A waived link that is kept after all gets its price back."""
    p = g.problem
    breaks = False
    for entry in range(p.first_link[op], p.first_link[op + 1]):
        link = p.link_at[entry]
        if not is_broken(g.now, link):
            if g.now.waived[link]:
                set_waived(g, link, False)
        elif not g.now.waived[link]:
            breaks = True
            _note(found, g.now.time[op], p.link_from[link], p.link_to[link], NONE, link)
    return breaks


@kernel
def is_broken(line: Timeline, link: int) -> bool:
    p = line.problem
    source, target = p.link_from[link], p.link_to[link]
    both_run = on_route(line, source) and on_route(line, target)
    return both_run and not keeps_link(p, link, line.time[source], line.time[target])


@kernel
def _note(found: Conflict, time: int, earlier: int, later: int, resource: int, link: int) -> None:
    if time < found.time:
        found.time = time
        found.earlier = earlier
        found.later = later
        found.resource = resource
        found.link = link
