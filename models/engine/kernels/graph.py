"""The lazy hybrid graph, and the trail that makes every change to it cheap to undo.

It holds a route per job, the earliest start of each operation on it, and only those order arcs
that a conflict has called for. Every other pair of operations is an undecided edge.
"""

import math

from models.engine.kernels.arrays import FOREVER, NONE, TICK_BITS, Arrays
from models.engine.kernels.heap import Heap
from models.jit.kernels import kernel
from models.jit.structs import Int32s, Int64s, Struct, address_of, store_at

END = -1
OFF_ROUTE = -2


class Timeline(Struct):
    """Routes and times, without the arcs that explain them."""

    problem: Arrays
    time: Int64s
    next: Int64s
    """END for an exit, OFF_ROUTE for an operation that its job does not use."""
    job_cost: Int64s
    waived: Int64s
    """Per link, whether its price is paid. The job that it leads into pays."""
    recorded: Int64s
    """Per slot, the rough span of the hold when it was last found free of conflicts."""


class Graph(Struct):
    """Every `Int64s` here and in the timeline changes through `assign`, but the trail itself."""

    problem: Arrays
    now: Timeline
    cost: int
    """What the search minimises: the sum of each job's cost times its emphasis, normally 1."""
    emphasis: Int32s
    previous: Int64s
    former: Int64s
    """Each start before the present move, or NONE. `note_starts` keeps it up to date."""

    arcs: int
    first_open: int
    """The arcs before this one are outside the search's scope. New arcs are always inside."""
    first_into: Int64s
    first_out_of: Int64s
    arc_next_into: Int64s
    arc_next_out_of: Int64s
    arc_holder: Int64s
    """The operation that goes first. The arc leaves from its end, or a link's from its start."""
    arc_source: Int64s
    arc_target: Int64s
    """NONE once the arc is dropped."""
    arc_gap: Int64s

    dirty_jobs: int
    """How many jobs have operations, `dirty_from` to `dirty_to`, not yet checked for conflicts."""
    dirty_job: Int64s
    dirty_from: Int64s
    dirty_to: Int64s

    banned: Int64s
    """An operation whose entry equals `era` has been avoided, and no detour may return to it."""
    era: int

    queue: Heap
    queued: Int32s
    pushed: int
    """A running sum of the seconds by which starts have moved."""
    push_price: float
    most_harm: float = math.inf
    """Settling stops once the cost, with `pushed` at its price, passes this."""

    trail: Int64s
    trail_size: int
    overflowed: int
    """Set when the trail ran out of room. The graph is sound, but nothing can be undone."""


@kernel
def assign(g: Graph, vector: Int64s, index: int, value: int) -> None:
    _remember(g, address_of(vector, index), vector[index])
    vector[index] = value


@kernel
def _remember(g: Graph, address: int, value: int) -> None:
    size = g.trail_size
    if size + 2 >= len(g.trail):
        g.overflowed = 1
        return
    g.trail_size = size + 2
    g.trail[size] = address
    g.trail[size + 1] = value


@kernel
def checkpoint(g: Graph) -> int:
    """A mark to which the graph can be rolled back, any number of times."""
    # Rolling back past the mark stores these like any entry, so they aim at a harmless place.
    harmless = address_of(g.trail, len(g.trail) - 1)
    _remember(g, harmless, g.cost)
    _remember(g, harmless, (g.arcs << 32) | g.dirty_jobs)
    return g.trail_size


@kernel
def roll_back(g: Graph, mark: int) -> None:
    if g.overflowed:
        return
    size = g.trail_size
    while size > mark:
        size -= 2
        store_at(g.trail[size], g.trail[size + 1])
    g.trail_size = mark
    g.cost = g.trail[mark - 3]
    g.arcs = g.trail[mark - 1] >> 32
    g.dirty_jobs = g.trail[mark - 1] & 0xFFFFFFFF


@kernel
def commit(g: Graph) -> None:
    g.trail_size = 0
    g.overflowed = 0


@kernel
def note_starts(g: Graph) -> None:
    """Bring `former` up to date with the times and routes that the trail shows to have changed."""
    times, routes = address_of(g.now.time, 0), address_of(g.now.next, 0)
    for entry in range(0, g.trail_size, 2):
        op = (g.trail[entry] - times) // 8
        if not 0 <= op < len(g.former):
            op = (g.trail[entry] - routes) // 8
        if 0 <= op < len(g.former):
            g.former[op] = g.now.time[op] if on_route(g.now, op) else NONE


@kernel
def harm(g: Graph) -> float:
    return g.cost + g.push_price * g.pushed


@kernel
def on_route(line: Timeline, op: int) -> bool:
    return line.next[op] != OFF_ROUTE


@kernel
def end_time(line: Timeline, op: int) -> int:
    """Blocking: an operation ends only when the next one starts."""
    after = line.next[op]
    return line.time[after] if after >= 0 else FOREVER


@kernel
def add_cost(g: Graph, job: int, amount: int) -> None:
    if amount != 0:
        g.cost += amount * g.emphasis[job]
        assign(g, g.now.job_cost, job, g.now.job_cost[job] + amount)


@kernel
def price_of_waits(line: Timeline, op: int, stop: int) -> int:
    """For the operations of a route from `op` up to, but not including, `stop`."""
    p = line.problem
    price = 0
    while len(p.wait_price) > 0 and op != stop and line.next[op] >= 0:
        after = line.next[op]
        lasts = (line.time[after] >> TICK_BITS) - (line.time[op] >> TICK_BITS)
        if lasts > p.duration[op] >> TICK_BITS:
            price += p.wait_price[op]
        op = after
    return price


@kernel
def mark_dirty(g: Graph, job: int, first: int, last: int) -> None:
    if g.dirty_from[job] == NONE:
        assign(g, g.dirty_job, g.dirty_jobs, job)
        g.dirty_jobs += 1
        assign(g, g.dirty_from, job, first)
        assign(g, g.dirty_to, job, last)
        return
    if first < g.dirty_from[job]:
        assign(g, g.dirty_from, job, first)
    if last > g.dirty_to[job]:
        assign(g, g.dirty_to, job, last)
