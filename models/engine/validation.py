"""Refuses a problem that is malformed, or so large that ticks or costs could overflow."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from models.engine.problem import Ints, Job, Problem
from models.errors import InputError

MAX_OPERATIONS = 1_000_000
"""A start's rank within its second counts hand-overs, and has 20 bits."""
MAX_RESOURCE = 10_000_000
MAX_TIME = 1 << 39
"""Limits each time, and also the sum of all durations, release times and gaps: 17,000 years."""
MAX_COST = 1 << 57


def check_size(problem: Problem) -> None:
    for number, job in enumerate(problem.jobs):
        if len(job) == 0:
            raise InputError(f"job {number} has no operations")
    operations = sum(map(len, problem.jobs)) + 2 * len(problem.closures)
    if operations > MAX_OPERATIONS:
        raise InputError(f"{operations:,} operations are more than the limit of {MAX_OPERATIONS:,}")
    for closure in problem.closures:
        if not (0 <= closure.start <= closure.end and 0 <= closure.resource < MAX_RESOURCE):
            raise InputError(f"{closure} needs a resource, and 0 <= start <= end")
    for arc in problem.arcs:
        for job_number, operation in (arc[:2], arc[2:4]):
            known = 0 <= job_number < len(problem.jobs)
            if not (known and 0 <= operation < len(problem.jobs[job_number])):
                raise InputError(f"{arc} names an operation that does not exist")
        if arc.from_job == arc.to_job:
            raise InputError(f"{arc} must join two different jobs")
        if not (0 <= arc.gap <= MAX_TIME and 0 <= (arc.price or 0) <= MAX_COST):
            raise InputError(f"{arc} has a gap or price that is negative or too large")


def check_operations(problem: Problem, whole: Job, first_op: Ints) -> None:
    """`whole` is all jobs end to end, with successors still numbered within each job."""
    job_of = np.repeat(np.arange(len(first_op) - 1), np.diff(first_op))
    number = np.arange(len(whole)) - first_op[job_of]

    def refuse(faulty: NDArray[np.bool_], cause: str, first: Ints | None = None) -> None:
        if faulty.any():
            op = int(faulty.argmax())
            op = op if first is None else int(np.searchsorted(first, op, side="right")) - 1
            raise InputError(f"job {job_of[op]}, operation {number[op]}: {cause}")

    _check_ranges(whole, refuse)
    counts = np.diff(whole.first_successor)
    source = np.repeat(np.arange(len(whole)), counts)
    sizes = np.diff(first_op)[job_of]
    backward = (whole.successors <= number[source]) | (whole.successors >= sizes[source])
    refuse(backward, "each successor must be a later operation of the job", whole.first_successor)
    refuse((counts == 0) & (number < sizes - 1), "it has no successor, but is not the last")
    reached = number == 0
    reached[whole.successors + first_op[job_of[source]]] = True
    refuse(~reached, "it is no operation's successor, but is not the first")
    _check_sums(problem, whole)


def _check_ranges(whole: Job, refuse: Callable[..., None]) -> None:
    def outside(values: Ints, limit: int) -> NDArray[np.bool_]:
        return (values < 0) | (values > limit)

    times = f"must be between 0 and {MAX_TIME}"
    refuse(outside(whole.min_duration, MAX_TIME), f"min_duration {times}")
    refuse(outside(whole.start_lb, MAX_TIME), f"start_lb {times}")
    refuse(whole.start_ub < 0, "start_ub must not be negative")
    refuse(outside(whole.uses[:, 1], MAX_TIME), f"release_time {times}", whole.first_use)
    resources = f"resources must be numbered from 0 to {MAX_RESOURCE}"
    refuse(outside(whole.uses[:, 0], MAX_RESOURCE), resources, whole.first_use)
    threshold = np.abs(whole.costs[:, 0].astype(float)) > 8 * MAX_TIME
    refuse(threshold, "a cost's threshold is too large", whole.first_cost)
    negative = (whole.costs[:, 1] < 0) | (whole.costs[:, 2] < 0)
    refuse(negative, "a cost's coeff and increment must not be negative", whole.first_cost)


def _check_sums(problem: Problem, whole: Job) -> None:
    span = whole.min_duration.sum(dtype=float) + whole.uses[:, 1].sum(dtype=float)
    span += sum(arc.gap for arc in problem.arcs)
    if span > MAX_TIME:
        raise InputError(f"all durations together exceed the limit of {MAX_TIME} seconds")
    threshold, coeff, increment = whole.costs.T.astype(float)
    latest = span + whole.start_lb.max(initial=0)
    cost = (coeff * np.maximum(latest - threshold, 0) + increment).sum()
    if cost + sum(arc.price or 0 for arc in problem.arcs) > MAX_COST:
        raise InputError(f"the cost could exceed the limit of {MAX_COST:.2e}; use smaller weights")
