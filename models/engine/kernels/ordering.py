"""Deciding who goes first: turns an undecided edge into an arc."""

from models.engine.kernels.arcs import add_arc
from models.engine.kernels.arrays import MANDATORY, NONE, Arrays, gap_on, shared_resource
from models.engine.kernels.graph import Graph, end_time
from models.engine.kernels.timing import settle
from models.jit.kernels import kernel


@kernel
def hold_start(g: Graph, op: int, resource: int) -> int:
    """The first operation of the unbroken hold that `op` is part of."""
    while g.previous[op] != NONE and gap_on(g.problem, g.previous[op], resource) != NONE:
        op = g.previous[op]
    return op


@kernel
def hold_end(g: Graph, op: int, resource: int) -> int:
    while g.now.next[op] >= 0 and gap_on(g.problem, g.now.next[op], resource) != NONE:
        op = g.now.next[op]
    return op


@kernel
def order_arc(g: Graph, first: int, second: int, resource: int) -> tuple[int, int, int]:
    """The holder, target and gap of the arc that lets `first` go before `second`.

    Where they run head-on, the order also holds wherever `second` would block the way out, so the
    arc is drawn at once at the far end of the stretch on which neither can step aside.
    """
    p = g.problem
    last, target = hold_end(g, first, resource), hold_start(g, second, resource)
    holder, gap = _last_to_release(g, first, last, resource)
    while True:
        onward, behind = g.now.next[last], g.previous[target]
        if onward < 0 or behind == NONE:
            break
        if not (_is_implied(p, onward, last) and _is_implied(p, behind, target)):
            break
        resource = shared_resource(p, onward, behind)
        if resource == NONE:
            break
        last, behind = hold_end(g, onward, resource), hold_start(g, behind, resource)
        further, further_gap = _last_to_release(g, onward, last, resource)
        if end_time(g.now, further) + further_gap <= g.now.time[behind]:
            break  # That order is kept already: only a longer release time is at fault here.
        holder, target, gap = further, behind, further_gap
    return holder, target, gap


@kernel
def _last_to_release(g: Graph, first: int, last: int, resource: int) -> tuple[int, int]:
    """An early operation of a hold may have a release time that outlasts the later ones."""
    holder, gap = last, gap_on(g.problem, last, resource)
    op = last
    while op != first:
        op = g.previous[op]
        own_gap = gap_on(g.problem, op, resource)
        if end_time(g.now, op) + own_gap > end_time(g.now, holder) + gap:
            holder, gap = op, own_gap
    return holder, gap


@kernel
def _is_implied(p: Arrays, op: int, by: int) -> bool:
    return p.chain[op] == MANDATORY or p.chain[op] == p.chain[by]


@kernel
def impose(g: Graph, holder: int, source: int, target: int, gap: int, ceiling: int) -> bool:
    """Add an arc and push what follows. Fails as `settle` does, or if the holder never leaves."""
    return source >= 0 and add_arc(g, holder, source, target, gap) and settle(g, source, ceiling)
