"""Turns a problem into the kernels' arrays, and their timelines back into schedules."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from models.engine.kernels.analysis import Analysis, analyse
from models.engine.kernels.arrays import FOREVER, NONE, TICK_BITS, Arrays
from models.engine.kernels.graph import OFF_ROUTE, Timeline
from models.engine.problem import Closure, Ints, Job, Operation, Problem, Use
from models.engine.schedule import Route, Schedule
from models.engine.validation import MAX_TIME, check_operations, check_size
from models.jit.structs import view

LAST_TICK = (1 << TICK_BITS) - 1

_packed: WeakKeyDictionary[Problem, Arrays] = WeakKeyDictionary()


def pack(problem: Problem) -> Arrays:
    """Each closure becomes an immovable job, after the problem's own. No search writes to them."""
    if problem not in _packed:
        _packed[problem] = _pack(problem)
    return _packed[problem]


def _pack(problem: Problem) -> Arrays:
    check_size(problem)
    jobs = [*problem.jobs, *map(_immovable_job, _joined(problem.closures))]
    first_op = _offsets(np.array([len(job) for job in jobs]))
    whole = _end_to_end(jobs)
    check_operations(problem, whole, first_op)

    ops, uses = len(whole), len(whole.uses)
    job_of = np.repeat(np.arange(len(jobs)), np.diff(first_op))
    successor = whole.successors + np.repeat(first_op[job_of], np.diff(whole.first_successor))
    first_slot = _offsets(np.bincount(whole.uses[:, 0]))
    bounded = whole.start_ub < 2 * MAX_TIME
    arrays = Arrays(
        jobs=len(jobs),
        origin=int(whole.start_lb.max()),
        first_op=first_op,
        job_of=job_of,
        duration=whole.min_duration << TICK_BITS,
        start_lb=whole.start_lb << TICK_BITS,
        start_ub=np.where(bounded, (whole.start_ub << TICK_BITS) + LAST_TICK, FOREVER),
        first_successor=whole.first_successor,
        successor=successor,
        first_use=whole.first_use,
        use_resource=whole.uses[:, 0],
        use_gap=(whole.uses[:, 1] << TICK_BITS) + 1,
        use_slot=np.zeros(uses, np.int32),
        first_slot=first_slot,
        slot_op=np.zeros(uses, np.int32),
        slot_gap=np.zeros(uses, np.int64),
        first_cost=whole.first_cost,
        cost_threshold=whole.costs[:, 0],
        cost_coeff=whole.costs[:, 1],
        cost_increment=whole.costs[:, 2],
        wait_price=_wait_prices(problem, first_op),
        **_own_links(problem, first_op),
        predecessors=np.bincount(successor, minlength=ops),
        chain=np.full(ops, NONE, np.int32),
        tail=np.zeros(ops, np.int64),
        job_floor=np.zeros(len(jobs)),
        job_weight=np.ones(len(jobs)),
        job_anchored=np.zeros(len(jobs)),
    )
    labels = {name: np.full(ops, FOREVER) for name in ("earliest", "cheapest")}
    analyse(Analysis(problem=arrays, next_slot=first_slot.copy(), **labels))
    return arrays


def with_free_links(p: Arrays, source: Ints, target: Ints) -> Arrays:
    """Also these pairs of starts in this order, at no price where that cannot be kept."""
    links = _links(
        len(p.job_of),
        np.concatenate([view(p.link_from), source]),
        np.concatenate([view(p.link_to), target]),
        np.concatenate([view(p.link_gap), np.ones_like(source)]),
        np.concatenate([view(p.link_price), np.zeros_like(source)]),
    )
    return Arrays(**{name: getattr(p, name) for name in Arrays.__annotations__} | links)


def hints_from(routes: Sequence[Route | None], problem: Problem, arrays: Arrays) -> Ints:
    """Per operation, the tick at which these routes start it, or NONE."""
    if len(routes) != len(problem.jobs):
        raise ValueError(f"{len(routes)} routes were given for {len(problem.jobs)} jobs")
    first_op = view(arrays.first_op).tolist()
    hints = np.full(first_op[-1], NONE)
    for job, route in enumerate(routes):
        if route is not None:
            ticks = np.minimum(np.maximum(route.starts, 0), 2 * MAX_TIME) << TICK_BITS
            ranks = 0 if route.ranks is None else route.ranks
            hints[first_op[job] : first_op[job + 1]][route.operations] = ticks + ranks
    closures = slice(first_op[len(routes)], None)
    hints[closures] = view(arrays.start_ub)[closures]  # The last tick: others go first.
    return hints


def hints_of(line: Timeline) -> Ints:
    return np.where(view(line.next) == OFF_ROUTE, NONE, view(line.time))


def unpack(line: Timeline, jobs: int) -> Schedule:
    first_op = view(line.problem.first_op)[: jobs + 1].astype(np.int64)
    ops = np.flatnonzero(view(line.next)[: first_op[-1]] != OFF_ROUTE)
    numbers = ops - first_op[view(line.problem.job_of)[ops]]
    starts, ranks = view(line.time)[ops] >> TICK_BITS, view(line.time)[ops] & LAST_TICK
    bounds = pairwise(np.searchsorted(ops, first_op).tolist())
    routes = [Route(numbers[a:b], starts[a:b], ranks[a:b]) for a, b in bounds]
    return Schedule(routes, int(view(line.job_cost).sum()))


def _joined(closures: Sequence[Closure]) -> list[Closure]:
    """Overlapping closures of one resource as one, since their jobs would otherwise conflict."""
    joined: list[Closure] = []
    for closure in sorted(closures):
        if joined and joined[-1].resource == closure.resource and closure.start < joined[-1].end:
            joined[-1] = joined[-1]._replace(end=max(joined[-1].end, closure.end))
        elif closure.start <= MAX_TIME:
            joined.append(closure)
    return joined


@lru_cache(maxsize=512)
def _immovable_job(closure: Closure) -> Job:
    resource, start, end = closure
    if end > MAX_TIME:
        return Job.of([Operation(0, [], [Use(resource)], start, start)])
    return Job.of(
        [Operation(0, [1], [Use(resource)], start, start), Operation(0, [], [], end, end)]
    )


def _end_to_end(jobs: Sequence[Job]) -> Job:
    def joined(field: str) -> Ints:
        return np.concatenate([getattr(job, field) for job in jobs])

    def offsets(field: str) -> Ints:
        steps = np.diff(joined(field))
        return _offsets(np.delete(steps, seams))

    seams = np.cumsum([len(job) + 1 for job in jobs[:-1]], dtype=np.int64) - 1
    plain = ("min_duration", "start_lb", "start_ub", "successors", "uses", "costs")
    return Job(
        **{field: joined(field) for field in plain},
        **{field: offsets(field) for field in ("first_successor", "first_use", "first_cost")},
    )


def _wait_prices(problem: Problem, first_op: Ints) -> Ints:
    job, operation, price = np.array(problem.wait_prices, np.int64).reshape(-1, 3).T
    prices = np.zeros(first_op[-1] if len(job) else 0, np.int64)
    np.add.at(prices, first_op[job] + operation, price)
    return prices


def _own_links(problem: Problem, first_op: Ints) -> dict[str, Ints]:
    rows = [(*arc[:5], NONE if arc.price is None else arc.price) for arc in problem.arcs]
    from_job, source, to_job, target, gap, price = np.array(rows, np.int64).reshape(-1, 6).T
    source, target = first_op[from_job] + source, first_op[to_job] + target
    return _links(first_op[-1], source, target, (gap << TICK_BITS) + 1, price)


def _links(ops: int, source: Ints, target: Ints, gap: Ints, price: Ints) -> dict[str, Ints]:
    ends = np.concatenate([source, target])
    return {
        "first_link": _offsets(np.bincount(ends, minlength=ops)),
        "link_at": np.argsort(ends, kind="stable") % max(len(source), 1),
        "link_from": source,
        "link_to": target,
        "link_gap": gap,
        "link_price": price,
    }


def _offsets(counts: Ints) -> Ints:
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets
