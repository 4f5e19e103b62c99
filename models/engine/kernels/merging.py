"""Improves the best schedule with just those jobs of another schedule that pay.

A job can be taken over only with every job that would otherwise be in its way, and so on. Where
that closure is cheaper in the other schedule, it is adopted. A search may thus be worse overall and
still contribute, and changes that gain nothing never reach the best schedule.
"""

from models.engine.kernels.arrays import NONE, keeps_link
from models.engine.kernels.graph import Timeline, end_time, on_route
from models.engine.kernels.occupancy import next_overlap
from models.jit.kernels import entry_point, kernel
from models.jit.structs import Int32s, Int64s, Struct


class Merger(Struct):
    best: Timeline
    cost: int
    min_gain: int
    differs: Int32s
    first_need: Int32s
    need: Int32s
    """Per job that differs, the jobs that must be taken over with it."""
    needs: int
    seen: Int64s
    stamp: int
    closure: Int32s


@entry_point
def merge(m: Merger, other: Timeline) -> None:
    jobs = other.problem.jobs
    promising = False
    for job in range(jobs):
        promising |= _gain(m, other, job) > 0
    if not promising:
        return
    for job in range(jobs):
        m.differs[job] = _differs(m.best, other, job)
    complete = _list_needs(m, other)
    for job in range(jobs):
        if complete and _gain(m, other, job) > 0:
            m.stamp += 1
            _adopt_if_cheaper(m, other, _close(m, job, 0))
    # Several closures may pay only together. With a threshold, they must not pool their gains.
    if m.min_gain == 0 or not complete:
        m.stamp += 1
        size = 0
        for job in range(jobs):
            if _gain(m, other, job) > 0 or not complete:
                size = _close(m, job, size)
        _adopt_if_cheaper(m, other, size)


@kernel
def _gain(m: Merger, other: Timeline, job: int) -> int:
    return m.best.job_cost[job] - other.job_cost[job]


@kernel
def _differs(best: Timeline, other: Timeline, job: int) -> bool:
    p = best.problem
    op = p.first_op[job]
    while op >= 0:
        if best.time[op] != other.time[op] or best.next[op] != other.next[op]:
            return True
        for entry in range(p.first_link[op], p.first_link[op + 1]):
            if best.waived[p.link_at[entry]] != other.waived[p.link_at[entry]]:
                return True
        op = best.next[op]
    return False


@kernel
def _list_needs(m: Merger, other: Timeline) -> bool:
    """False if there are too many to list."""
    p = other.problem
    m.needs = 0
    for job in range(p.jobs):
        m.stamp += 1
        for op in range(p.first_op[job], p.first_op[job + 1] if m.differs[job] else 0):
            for entry in range(p.first_link[op], p.first_link[op + 1]):
                _need_other_end(m, other, op, p.link_at[entry])
            if on_route(other, op):
                _need_holders(m, other, op)
        m.first_need[job + 1] = m.needs
    return m.needs < len(m.need)


@kernel
def _need_other_end(m: Merger, other: Timeline, op: int, link: int) -> None:
    """Unless the link is paid for in both schedules and their mixture, or is kept in all three."""
    p, best = other.problem, m.best
    source, target = p.link_from[link], p.link_to[link]
    end = source + target - op
    is_broken = on_route(other, op) and on_route(best, end)
    if is_broken and op == source:
        is_broken = not keeps_link(p, link, other.time[source], best.time[target])
    elif is_broken:
        is_broken = not keeps_link(p, link, best.time[source], other.time[target])
    if not best.waived[link] == other.waived[link] == int(is_broken):
        _need(m, p.job_of[end])


@kernel
def _need_holders(m: Merger, other: Timeline, op: int) -> None:
    p, best = other.problem, m.best
    start, end = other.time[op], end_time(other, op)
    if on_route(best, op) and best.time[op] == start and end_time(best, op) == end:
        return
    for use in range(p.first_use[op], p.first_use[op + 1]):
        resource = p.use_resource[use]
        slot = p.first_slot[resource] - 1
        while True:
            slot = next_overlap(best, slot + 1, resource, p.job_of[op], start, end + p.use_gap[use])
            if slot == NONE:
                break
            _need(m, p.job_of[p.slot_op[slot]])


@kernel
def _need(m: Merger, job: int) -> None:
    if m.seen[job] != m.stamp and m.needs < len(m.need):
        m.seen[job] = m.stamp
        m.need[m.needs] = job
        m.needs += 1


@kernel
def _close(m: Merger, job: int, size: int) -> int:
    """Extend `closure` by this job and all that it needs. Returns the new size."""
    done = size
    size = _include(m, job, size)
    while done < size:
        job = m.closure[done]
        done += 1
        for entry in range(m.first_need[job], m.first_need[job + 1]):
            size = _include(m, m.need[entry], size)
    return size


@kernel
def _include(m: Merger, job: int, size: int) -> int:
    if m.seen[job] == m.stamp or not m.differs[job]:
        return size
    m.seen[job] = m.stamp
    m.closure[size] = job
    return size + 1


@kernel
def _adopt_if_cheaper(m: Merger, other: Timeline, size: int) -> None:
    gain = 0
    for place in range(size):
        gain += _gain(m, other, m.closure[place])
    if gain >= max(1, m.min_gain):
        m.cost -= gain
        for place in range(size):
            m.differs[m.closure[place]] = 0
            _copy_job(m.best, other, m.closure[place])


@kernel
def _copy_job(best: Timeline, other: Timeline, job: int) -> None:
    p = best.problem
    best.job_cost[job] = other.job_cost[job]
    for op in range(p.first_op[job], p.first_op[job + 1]):
        best.time[op] = other.time[op]
        best.next[op] = other.next[op]
        for use in range(p.first_use[op], p.first_use[op + 1]):
            best.recorded[p.use_slot[use]] = other.recorded[p.use_slot[use]]
        for entry in range(p.first_link[op], p.first_link[op + 1]):
            best.waived[p.link_at[entry]] = other.waived[p.link_at[entry]]
