"""Checks a schedule against its problem by playing it through. Shares no code with the search."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

from models.engine.problem import Closure, Operation, Problem
from models.engine.schedule import Schedule, Start


class InvalidScheduleError(ValueError):
    """The schedule breaks a rule of its problem."""


def check(problem: Problem, schedule: Schedule) -> None:
    """Raise `InvalidScheduleError` unless the schedule is feasible and costs what it says."""
    cost = cost_of(problem, schedule.starts())
    if cost != schedule.objective:
        raise InvalidScheduleError(f"it claims to cost {schedule.objective}, but costs {cost}")


def cost_of(problem: Problem, starts: Sequence[Start]) -> int:
    """The cost of these starts, taken in this order. Raises at the first broken rule."""
    jobs = [job.operations() for job in problem.jobs]
    _check_routes(jobs, starts)
    _check_resources(jobs, starts, problem.closures)
    cost = sum(
        term.coeff * (time - term.threshold) + term.increment
        for time, job, number in starts
        for term in jobs[job][number].costs
        if time >= term.threshold
    )
    cost += sum(_prices_of_waits(problem, jobs, starts))
    return cost + sum(_prices_of_broken_arcs(problem, starts))


def _fault(start: Start, cause: str) -> InvalidScheduleError:
    return InvalidScheduleError(
        f"job {start.job}, operation {start.operation} at {start.time}: {cause}"
    )


def _check_routes(jobs: list[list[Operation]], starts: Sequence[Start]) -> None:
    latest: dict[int, Start] = {}
    clock = 0
    for start in starts:
        if not (0 <= start.job < len(jobs) and 0 <= start.operation < len(jobs[start.job])):
            raise _fault(start, "there is no such operation")
        operation = jobs[start.job][start.operation]
        if start.time < clock:
            raise _fault(start, f"it is listed after a start at {clock}")
        if not operation.start_lb <= start.time <= operation.start_ub:
            raise _fault(start, "it is outside its start bounds")
        if (previous := latest.get(start.job)) is not None:
            before = jobs[start.job][previous.operation]
            if start.operation not in before.successors:
                raise _fault(start, f"it is no successor of operation {previous.operation}")
            if start.time < previous.time + before.min_duration:
                raise _fault(start, f"it cuts operation {previous.operation} short")
        elif start.operation != 0:
            raise _fault(start, "the job does not begin at its entry")
        clock, latest[start.job] = start.time, start
    for job, operations in enumerate(jobs):
        if job not in latest or latest[job].operation != len(operations) - 1:
            raise InvalidScheduleError(f"job {job} does not reach its exit")


def _check_resources(
    jobs: list[list[Operation]], starts: Sequence[Start], closures: Sequence[Closure]
) -> None:
    closed: dict[int, list[Closure]] = defaultdict(list)
    for closure in closures:
        closed[closure.resource].append(closure)
    # Per resource and job, when its hold is over; infinite while the job is still there.
    free_from: dict[int, dict[int, float]] = defaultdict(dict)
    for start, end in zip(starts, _ends(starts), strict=True):
        for resource, release_time in jobs[start.job][start.operation].uses:
            over = inf if end is None else starts[end].time + release_time
            for closure in closed.get(resource, ()):
                if start.time < closure.end and over > closure.start:
                    raise _fault(start, f"resource {resource} is closed from {closure.start}")

    holder: dict[int, int] = {}
    current: dict[int, Operation] = {}
    for start in starts:
        if start.job in current:
            for resource, release_time in current[start.job].uses:
                holder.pop(resource, None)
                earlier = free_from[resource].get(start.job, 0)
                free_from[resource][start.job] = max(earlier, start.time + release_time)
        current[start.job] = jobs[start.job][start.operation]
        for resource, _ in current[start.job].uses:
            if holder.setdefault(resource, start.job) != start.job:
                raise _fault(start, f"job {holder[resource]} holds resource {resource}")
            pending = {job: at for job, at in free_from[resource].items() if at > start.time}
            for job in pending.keys() - {start.job}:
                raise _fault(start, f"job {job} frees resource {resource} only at {pending[job]}")
            free_from[resource] = pending


def _ends(starts: Sequence[Start]) -> list[int | None]:
    """For each start, the index of its job's next one."""
    ends: list[int | None] = [None] * len(starts)
    latest: dict[int, int] = {}
    for index, start in enumerate(starts):
        if start.job in latest:
            ends[latest[start.job]] = index
        latest[start.job] = index
    return ends


def _prices_of_waits(
    problem: Problem, jobs: list[list[Operation]], starts: Sequence[Start]
) -> Iterator[int]:
    lasts = {
        (start.job, start.operation): starts[end].time - start.time
        for start, end in zip(starts, _ends(starts), strict=True)
        if end is not None
    }
    for job, operation, price in problem.wait_prices:
        if lasts.get((job, operation), 0) > jobs[job][operation].min_duration:
            yield price


def _prices_of_broken_arcs(problem: Problem, starts: Sequence[Start]) -> Iterator[int]:
    place = {(start.job, start.operation): index for index, start in enumerate(starts)}
    for arc in problem.arcs:
        first = place.get((arc.from_job, arc.from_operation))
        second = place.get((arc.to_job, arc.to_operation))
        if first is None or second is None:
            continue
        if second < first or starts[second].time < starts[first].time + arc.gap:
            if arc.price is None:
                cause = f"it must come {arc.gap} after job {arc.from_job}'s {arc.from_operation}"
                raise _fault(starts[second], cause)
            yield arc.price
