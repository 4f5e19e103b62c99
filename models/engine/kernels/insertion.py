"""Fits one job into the gaps that the others leave, by A* over (operation, free interval).

It moves nobody, so it cannot cause a deadlock, and a job with no deadline always fits somewhere.
"""

from models.engine.kernels.arrays import FOREVER, MANDATORY, NONE, exit_of
from models.engine.kernels.construction import lay_route
from models.engine.kernels.graph import on_route
from models.engine.kernels.heap import Heap, pop, push
from models.engine.kernels.occupancy import free_from, next_overlap
from models.engine.kernels.search import Search
from models.jit.kernels import entry_point, kernel
from models.jit.structs import Int32s, Int64s, Struct


class Insertion(Struct):
    """A label is an attempt to start an operation at some time or later, after a parent label."""

    search: Search
    queue: Heap
    labels: int
    op: Int32s
    parent: Int32s
    start: Int64s
    leave_by: Int64s
    first_settled: Int32s
    next_settled: Int32s
    reserved_from: Int64s
    reserved_until: Int64s
    """Per resource, a time kept free for a job that is not placed yet but has no choice."""


@entry_point
def insert(a: Insertion, job: int, others_stand: bool) -> bool:
    """Place the job, and hint at the times that fit; `resolve` then draws the arcs.

    Anchored jobs that are not placed yet keep what they hold: for good if `others_stand`, which
    can trap none of them, and otherwise for as long as they must.
    """
    s = a.search
    p = s.problem
    _reserve(a, job, others_stand)
    for op in range(p.first_op[job], p.first_op[job + 1]):
        a.first_settled[op] = NONE
    a.labels = 0
    a.queue.size = 0
    _propose(a, p.first_op[job], NONE, 0)
    while a.queue.size > 0:
        label = pop(a.queue)
        if not _settle(a, label):
            continue
        op = a.op[label]
        if op == exit_of(p, job):
            if a.leave_by[label] == FOREVER:
                _adopt(a, label)
                return True
        elif a.start[label] + p.duration[op] <= a.leave_by[label]:
            for edge in range(p.first_successor[op], p.first_successor[op + 1]):
                _propose(a, p.successor[edge], label, a.start[label] + p.duration[op])
    return False


@kernel
def _reserve(a: Insertion, inserted: int, others_stand: bool) -> None:
    p = a.search.problem
    for resource in range(len(a.reserved_from)):
        a.reserved_from[resource] = FOREVER
        a.reserved_until[resource] = 0
    for job in range(p.jobs):
        if job == inserted or not p.job_anchored[job]:
            continue
        if on_route(a.search.graph.now, p.first_op[job]):
            continue
        for op in range(p.first_op[job], exit_of(p, job)):
            if p.start_ub[op] == FOREVER or p.chain[op] != MANDATORY:
                continue
            leaves = max(p.start_lb[op] + p.duration[op], p.start_lb[op + 1])
            if others_stand and p.start_ub[op + 1] == FOREVER:
                leaves = FOREVER
            for use in range(p.first_use[op], p.first_use[op + 1]):
                resource = p.use_resource[use]
                a.reserved_from[resource] = min(a.reserved_from[resource], p.start_lb[op])
                a.reserved_until[resource] = max(
                    a.reserved_until[resource], leaves + p.use_gap[use]
                )


@kernel
def _propose(a: Insertion, op: int, parent: int, start: int) -> None:
    p, line = a.search.problem, a.search.graph.now
    start = max(start, p.start_lb[op])
    latest = p.start_ub[op] if parent == NONE else min(p.start_ub[op], a.leave_by[parent])
    for entry in range(p.first_link[op], p.first_link[op + 1]):
        link = p.link_at[entry]
        source = p.link_from[link]
        if p.link_to[link] == op and p.link_price[link] == NONE and on_route(line, source):
            start = max(start, line.time[source] + p.link_gap[link])
    if start > latest or start >= FOREVER or a.labels == len(a.op):
        return
    label = a.labels
    a.labels += 1
    a.op[label] = op
    a.parent[label] = parent
    a.start[label] = start
    push(a.queue, start + p.tail[op], label)


@kernel
def _settle(a: Insertion, label: int) -> bool:
    """Whether the label starts in a free interval that no label has reached as early."""
    op, start = a.op[label], a.start[label]
    free, leave_by = _free_interval(a, op, start)
    if free > start:
        _propose(a, op, a.parent[label], free)
        return False
    if leave_by != FOREVER:
        _propose(a, op, a.parent[label], leave_by + 1)
    rival = a.first_settled[op]
    while rival != NONE:
        if a.leave_by[rival] == leave_by and a.start[rival] <= start:
            return False
        rival = a.next_settled[rival]
    a.leave_by[label] = leave_by
    a.next_settled[label] = a.first_settled[op]
    a.first_settled[op] = label
    return True


@kernel
def _free_interval(a: Insertion, op: int, start: int) -> tuple[int, int]:
    """A later time to try if the operation cannot start now, and else when it must have ended."""
    p, line = a.search.problem, a.search.graph.now
    free, leave_by = start, FOREVER
    for use in range(p.first_use[op], p.first_use[op + 1]):
        resource, gap = p.use_resource[use], p.use_gap[use]
        if a.reserved_until[resource] > start:
            if a.reserved_from[resource] - gap < start:
                free = max(free, a.reserved_until[resource])
            leave_by = min(leave_by, a.reserved_from[resource] - gap)
        slot = p.first_slot[resource] - 1
        while True:
            end = max(leave_by, start) + gap
            slot = next_overlap(line, slot + 1, resource, p.job_of[op], start, end)
            if slot == NONE:
                break
            taken = line.time[p.slot_op[slot]] - gap
            if taken < start:
                free = max(free, free_from(line, slot))
            leave_by = min(leave_by, taken)
    return free, leave_by


@kernel
def _adopt(a: Insertion, label: int) -> None:
    s = a.search
    length = 0
    while label != NONE:
        s.stack.path[length] = a.op[label]
        s.router.hint[a.op[label]] = a.start[label]
        length += 1
        label = a.parent[label]
    lay_route(s.graph, s.stack.path, length)
