"""Fills in the arrays that follow from the problem: slots, chains, tails and bounds."""

from models.engine.kernels.arrays import FOREVER, MANDATORY, NONE, Arrays, cost_at, exit_of
from models.jit.kernels import entry_point, kernel
from models.jit.structs import Int64s, Struct


class Analysis(Struct):
    problem: Arrays
    earliest: Int64s
    """Filled with FOREVER, as is `cheapest`."""
    cheapest: Int64s
    next_slot: Int64s


@entry_point
def analyse(a: Analysis) -> None:
    _group_uses_by_resource(a.problem, a.next_slot)
    for job in range(a.problem.jobs):
        _find_chains(a.problem, job)
        _find_tails(a.problem, job)
        _find_floor(a, job)


@kernel
def _group_uses_by_resource(p: Arrays, next_slot: Int64s) -> None:
    for op in range(len(p.job_of)):
        for use in range(p.first_use[op], p.first_use[op + 1]):
            slot = next_slot[p.use_resource[use]]
            next_slot[p.use_resource[use]] = slot + 1
            p.use_slot[use] = slot
            p.slot_op[slot] = op
            p.slot_gap[slot] = p.use_gap[use]


@kernel
def _find_chains(p: Arrays, job: int) -> None:
    furthest = p.first_op[job]
    for op in range(p.first_op[job], p.first_op[job + 1]):
        if furthest <= op:  # In topological order, no edge jumps over a mandatory operation.
            p.chain[op] = MANDATORY
        elif p.chain[op] == NONE:
            p.chain[op] = op
        for edge in range(p.first_successor[op], p.first_successor[op + 1]):
            after = p.successor[edge]
            furthest = max(furthest, after)
            if p.first_successor[op + 1] - p.first_successor[op] == 1 == p.predecessors[after]:
                p.chain[after] = p.chain[op]


@kernel
def _find_tails(p: Arrays, job: int) -> None:
    for op in range(exit_of(p, job) - 1, p.first_op[job] - 1, -1):
        shortest = FOREVER
        for edge in range(p.first_successor[op], p.first_successor[op + 1]):
            shortest = min(shortest, p.tail[p.successor[edge]])
        p.tail[op] = p.duration[op] + shortest


@kernel
def _find_floor(a: Analysis, job: int) -> None:
    """No route costs less than the cheapest one with each operation at its earliest start."""
    p = a.problem
    a.earliest[p.first_op[job]] = 0
    a.cheapest[p.first_op[job]] = 0
    for op in range(p.first_op[job], p.first_op[job + 1]):
        for term in range(p.first_cost[op], p.first_cost[op + 1]):
            p.job_weight[job] = max(p.job_weight[job], p.cost_coeff[term])
        if p.start_ub[op] < FOREVER and p.first_use[op] < p.first_use[op + 1]:
            p.job_anchored[job] = 1
        start = max(a.earliest[op], p.start_lb[op])
        if start > p.start_ub[op] or start == FOREVER:
            a.cheapest[op] = FOREVER
            continue
        a.cheapest[op] += cost_at(p, op, start)
        for edge in range(p.first_successor[op], p.first_successor[op + 1]):
            after = p.successor[edge]
            a.earliest[after] = min(a.earliest[after], start + p.duration[op])
            a.cheapest[after] = min(a.cheapest[after], a.cheapest[op])
    p.job_floor[job] = a.cheapest[exit_of(p, job)]
