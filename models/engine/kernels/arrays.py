"""The problem as kernels read it: flat arrays, with operations numbered across all jobs.

Time is counted in ticks. Each hand-over of a resource costs one tick more than its release time,
so sorting by ticks orders the starts within a second, and a swap of tracks is a positive cycle.
"""

from models.jit.kernels import kernel
from models.jit.structs import Int32s, Int64s, Struct

TICK_BITS = 20
FOREVER = 1 << 61
NONE = -1
MANDATORY = 0


class Arrays(Struct):
    """An array `first_x` delimits each owner's part of the arrays about `x`."""

    jobs: int
    origin: int
    """A second in the middle of the problem, from which 32-bit times are counted."""
    first_op: Int32s
    job_of: Int32s
    duration: Int64s
    start_lb: Int64s
    start_ub: Int64s
    first_successor: Int32s
    successor: Int32s

    first_use: Int32s
    use_resource: Int32s
    use_gap: Int64s
    use_slot: Int32s
    first_slot: Int32s
    """Slots are the uses again, grouped by resource."""
    slot_op: Int32s
    slot_gap: Int64s

    first_cost: Int32s
    cost_threshold: Int64s
    cost_coeff: Int64s
    cost_increment: Int64s
    wait_price: Int64s
    """Per operation. It is empty if no wait has a price."""

    first_link: Int32s
    """Links are the problem's own arcs. Each is listed in `link_at` under both of its ends."""
    link_at: Int32s
    link_from: Int32s
    link_to: Int32s
    link_gap: Int64s
    link_price: Int64s
    """NONE where the link may not be broken."""

    predecessors: Int32s
    """How many there are."""
    chain: Int32s
    """Operations of one chain are on a route together or not at all. Chain 0 is on every route."""
    tail: Int64s
    """The least running time from the start of an operation to the exit."""
    job_floor: Int64s
    """A lower bound on the job's cost; FOREVER if no route keeps its start bounds."""
    job_weight: Int64s
    """The most that a second costs at any one operation of the job, and at least 1."""
    job_anchored: Int32s
    """Whether the job must take a resource by a deadline, as a train on the track does."""


@kernel
def cost_at(p: Arrays, op: int, tick: int) -> int:
    second = tick >> TICK_BITS
    cost = 0
    for term in range(p.first_cost[op], p.first_cost[op + 1]):
        late = second - p.cost_threshold[term]
        if late >= 0:
            cost += p.cost_coeff[term] * late + p.cost_increment[term]
    return cost


@kernel
def gap_on(p: Arrays, op: int, resource: int) -> int:
    """The ticks for which the resource stays taken after the operation; NONE if it is not used."""
    gap = NONE
    for use in range(p.first_use[op], p.first_use[op + 1]):
        if p.use_resource[use] == resource and p.use_gap[use] > gap:
            gap = p.use_gap[use]
    return gap


@kernel
def shared_resource(p: Arrays, op: int, other: int) -> int:
    for use in range(p.first_use[op], p.first_use[op + 1]):
        if gap_on(p, other, p.use_resource[use]) != NONE:
            return p.use_resource[use]
    return NONE


@kernel
def keeps_link(p: Arrays, link: int, source_tick: int, target_tick: int) -> bool:
    """Exact, as a price is at stake. Starts on one tick occur in the order of their jobs."""
    seconds = p.link_gap[link] >> TICK_BITS
    if seconds > 0:
        return target_tick >> TICK_BITS >= (source_tick >> TICK_BITS) + seconds
    return target_tick >= source_tick + (p.link_to[link] < p.link_from[link])


@kernel
def exit_of(p: Arrays, job: int) -> int:
    return p.first_op[job + 1] - 1
