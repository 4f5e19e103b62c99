"""The optimum of a tiny problem, by trying every route and every order of the starts."""

from functools import cache
from math import inf

from models.engine.problem import Problem


def brute_force(problem: Problem) -> int | None:
    """None if there is no schedule.

    Costs never fall with time, so for a given order each start is as early as it can be, except
    that it may wait for a closure to end or for a priced arc.
    """
    jobs = [job.operations() for job in problem.jobs]

    def uses(job, number):
        return dict(jobs[job][number].uses)

    def ready_at(routes, job, number, clock):
        """When the other jobs, and this one's last operation, let the operation start."""
        ready = max(clock, jobs[job][number].start_lb)
        if routes[job]:
            last, began = routes[job][-1]
            ready = max(ready, began + jobs[job][last].min_duration)
        for other, route in enumerate(routes):
            ends = [time for _, time in route[1:]] + [inf]
            for (held, _), end in zip(route, ends, strict=False):
                for resource in uses(other, held).keys() & uses(job, number).keys():
                    if other != job:
                        ready = max(ready, end + uses(other, held)[resource])
        return ready

    def closed(job, number, start, end):
        held = uses(job, number)
        return any(
            c.resource in held and start < c.end and end + held[c.resource] > c.start
            for c in problem.closures
        )

    def price(routes, job, number, time):
        """What this start costs, with the arcs that it is the later end of."""
        op = jobs[job][number]
        cost = sum(c.coeff * (time - c.threshold) + c.increment for c in op.costs if time >= c[0])
        for arc in problem.arcs:
            early = arc[2:4] == (job, number) and time < source_time(routes, arc) + arc.gap
            late = arc[:2] == (job, number) and arc.to_operation in dict(routes[arc.to_job])
            if early or late:
                cost += inf if arc.price is None else arc.price
        return cost

    def source_time(routes, arc):
        return dict(routes[arc.from_job]).get(arc.from_operation, -inf)

    def moves(routes, job, clock):
        for number in jobs[job][routes[job][-1][0]].successors if routes[job] else [0]:
            op = jobs[job][number]
            ready = ready_at(routes, job, number, clock)
            waits = [c.end for c in problem.closures if c.resource in uses(job, number)]
            waits += [
                source_time(routes, a) + a.gap for a in problem.arcs if a[2:4] == (job, number)
            ]
            for time in {max(ready, wait) for wait in [ready, *waits]}:
                blocked = (routes[job] and closed(job, *routes[job][-1], time)) or (
                    not op.successors and closed(job, number, time, inf)
                )
                if time <= op.start_ub and not blocked:
                    yield number, time

    @cache
    def rest(routes, clock):
        if all(r and r[-1][0] == len(job) - 1 for r, job in zip(routes, jobs, strict=True)):
            return 0
        return min(
            (
                price(routes, job, *move)
                + rest((*routes[:job], (*routes[job], move), *routes[job + 1 :]), move[1])
                for job in range(len(jobs))
                for move in moves(routes, job, clock)
            ),
            default=inf,
        )

    best = rest(((),) * len(jobs), 0)
    return None if best == inf else best
