"""Adding and dropping arcs. Each change queues the starts that it affects; none settles them."""

from models.engine.kernels.arrays import FOREVER, NONE
from models.engine.kernels.graph import Graph, add_cost, assign, mark_dirty, on_route
from models.engine.kernels.timing import enqueue
from models.jit.kernels import kernel
from models.jit.structs import Int64s

DETOUR = -FOREVER
"""The gap of an arc that binds nothing, and only notes whom a slower route was taken to avoid."""


@kernel
def add_arc(g: Graph, holder: int, source: int, target: int, gap: int) -> bool:
    """Fails only if there is no room. The last entry stays free, for swapping two arcs."""
    arc = g.arcs
    if arc + 1 == len(g.arc_target):
        return False
    g.arcs = arc + 1
    _attach(g, arc, holder, source, target, gap)
    if gap != DETOUR:
        enqueue(g, target)
    return True


@kernel
def _attach(g: Graph, arc: int, holder: int, source: int, target: int, gap: int) -> None:
    # A rollback frees this entry, so its old content need not go on the trail.
    g.arc_holder[arc] = holder
    g.arc_source[arc] = source
    g.arc_target[arc] = target
    g.arc_gap[arc] = gap
    g.arc_next_into[arc] = g.first_into[target]
    g.arc_next_out_of[arc] = g.first_out_of[source]
    assign(g, g.first_into, target, arc)
    assign(g, g.first_out_of, source, arc)


@kernel
def drop_arc(g: Graph, arc: int) -> None:
    if g.arc_gap[arc] != DETOUR:
        enqueue(g, g.arc_target[arc])
    _detach(g, arc)


@kernel
def _detach(g: Graph, arc: int) -> None:
    _unlink(g, g.first_into, g.arc_next_into, g.arc_target[arc], arc)
    _unlink(g, g.first_out_of, g.arc_next_out_of, g.arc_source[arc], arc)
    assign(g, g.arc_target, arc, NONE)


@kernel
def renumber(g: Graph, arc: int, free: int) -> None:
    """Move an arc to an entry that is not in use. This cannot be undone."""
    target = g.arc_target[arc]
    _detach(g, arc)
    _attach(g, free, g.arc_holder[arc], g.arc_source[arc], target, g.arc_gap[arc])


@kernel
def move_source(g: Graph, arc: int, source: int) -> None:
    _unlink(g, g.first_out_of, g.arc_next_out_of, g.arc_source[arc], arc)
    assign(g, g.arc_source, arc, source)
    assign(g, g.arc_next_out_of, arc, g.first_out_of[source])
    assign(g, g.first_out_of, source, arc)
    enqueue(g, g.arc_target[arc])


@kernel
def _unlink(g: Graph, first: Int64s, following: Int64s, op: int, arc: int) -> None:
    before = first[op]
    if before == arc:
        assign(g, first, op, following[arc])
        return
    while following[before] != arc:
        before = following[before]
    assign(g, following, before, following[arc])


@kernel
def drop_arcs_at(g: Graph, op: int) -> None:
    """Take back every decision about this operation, including the links waived at it."""
    p = g.problem
    while g.first_into[op] != NONE:
        drop_arc(g, g.first_into[op])
    while g.first_out_of[op] != NONE:
        drop_arc(g, g.first_out_of[op])
    for entry in range(p.first_link[op], p.first_link[op + 1]):
        link = p.link_at[entry]
        if g.now.waived[link]:
            set_waived(g, link, False)
            if on_route(g.now, op):
                mark_dirty(g, p.job_of[op], op, op)


@kernel
def set_waived(g: Graph, link: int, waived: bool) -> None:
    p = g.problem
    assign(g, g.now.waived, link, int(waived))
    price = p.link_price[link]
    add_cost(g, p.job_of[p.link_to[link]], price if waived else -price)


@kernel
def keep_tight_arcs(g: Graph) -> None:
    """Forget the open arcs that hold nobody back: they return as fresh decisions when needed.

    This renumbers the arcs, so it cannot be undone.
    """
    time = g.now.time
    for arc in range(g.arcs - 1, g.first_open - 1, -1):
        target, gap = g.arc_target[arc], g.arc_gap[arc]
        if target != NONE:
            if gap == DETOUR or time[g.arc_source[arc]] + gap >= time[target]:
                continue
            _detach(g, arc)
        g.arcs -= 1
        if arc != g.arcs:
            renumber(g, g.arcs, arc)
