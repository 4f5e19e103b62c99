"""Who holds a resource when. Recorded spans narrow each question down to a few exact checks."""

from models.engine.kernels.arrays import NONE, TICK_BITS, Arrays
from models.engine.kernels.graph import Timeline, end_time, on_route
from models.jit.kernels import kernel
from models.jit.lanes import LANES, lowest_bit, pairs_at_most

ROUGH_LIMIT = (1 << 31) - 2
VACANT = ((ROUGH_LIMIT + 1) << 32) | (ROUGH_LIMIT + 1)


@kernel
def _rough(p: Arrays, tick: int) -> int:
    return max(-ROUGH_LIMIT, min(ROUGH_LIMIT, (tick >> TICK_BITS) - p.origin))


@kernel
def span(p: Arrays, start: int, end: int) -> int:
    """A hold as it is recorded: its start and its negated end, so both compare the same way."""
    return (_rough(p, start) << 32) | (-_rough(p, end) & 0xFFFFFFFF)


@kernel
def next_overlap(line: Timeline, slot: int, resource: int, job: int, start: int, end: int) -> int:
    """The resource's first slot, from `slot` on, in which another job holds it during this time.

    Sees only holds that overlapped when they were recorded, and still do.
    """
    p = line.problem
    limit = (_rough(p, end) << 32) | (-_rough(p, start) & 0xFFFFFFFF)
    stop = p.first_slot[resource + 1]
    while slot < stop:
        candidates = pairs_at_most(line.recorded, slot, limit)
        while candidates != 0:
            found: int = slot + lowest_bit(candidates)
            if found >= stop:
                return NONE
            candidates &= candidates - 1
            op = p.slot_op[found]
            if (
                on_route(line, op)
                and p.job_of[op] != job
                and line.time[op] < end
                and start < free_from(line, found)
            ):
                return found
        slot += LANES
    return NONE


@kernel
def free_from(line: Timeline, slot: int) -> int:
    return end_time(line, line.problem.slot_op[slot]) + line.problem.slot_gap[slot]


@kernel
def vacant_from(line: Timeline, op: int, start: int, end: int) -> int:
    """When the last job has gone that is in the way of running `op` at this time; else `start`."""
    p = line.problem
    vacant = start
    for use in range(p.first_use[op], p.first_use[op + 1]):
        resource = p.use_resource[use]
        slot = p.first_slot[resource] - 1
        while True:
            slot = next_overlap(line, slot + 1, resource, p.job_of[op], start, end + p.use_gap[use])
            if slot == NONE:
                break
            vacant = max(vacant, free_from(line, slot))
    return vacant
