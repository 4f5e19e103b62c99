"""Makes starts of a schedule later, within the slack that its routes and orders leave."""

from collections.abc import Iterable
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np

from models.engine.problem import Ints, Problem
from models.engine.schedule import Route, Schedule


class Slack:
    """A start is known by its number: that of its job's `first`, plus its place on the route.

    `fixed` names starts that may not move, each by its job and its place.
    """

    def __init__(
        self, problem: Problem, schedule: Schedule, fixed: Iterable[tuple[int, int]]
    ) -> None:
        self._problem, self._routes = problem, schedule.routes
        sizes = [len(route.starts) for route in self._routes]
        self.first: list[int] = [0, *np.cumsum(sizes).tolist()]
        self._job = np.repeat(np.arange(len(sizes)), sizes)
        self._starts = np.concatenate([route.starts for route in self._routes])
        ranks = [np.zeros_like(r.starts) if r.ranks is None else r.ranks for r in self._routes]
        order = np.lexsort((np.concatenate(ranks), self._starts))
        self._rank = np.argsort(order)
        self.times: list[int] = self._starts.tolist()

        jobs = list(zip(problem.jobs, self._routes, strict=True))
        latest = np.concatenate([job.start_ub[route.operations] for job, route in jobs])
        pinned = [self.first[job] + place for job, place in fixed]
        latest[pinned] = self._starts[pinned]
        durations = np.concatenate([job.min_duration[route.operations] for job, route in jobs])
        inner = np.flatnonzero(np.diff(self._job) == 0)
        along = np.array((inner, inner + 1, durations[inner]))
        arcs = np.hstack((along, self._hand_overs(latest), self._kept_arcs()))
        source, target, gap = arcs[:, np.argsort(self._rank[arcs[0]], kind="stable")]
        self._first_arc = np.searchsorted(self._rank[source], np.arange(len(order) + 1)).tolist()
        self._targets, self._gaps = target.tolist(), gap.tolist()
        self._order, self._ranks = order.tolist(), self._rank.tolist()
        self._latest = bounds = latest.tolist()
        for before, after, least in zip(
            *(reversed(each) for each in (source.tolist(), self._targets, self._gaps)), strict=True
        ):
            bounds[before] = min(bounds[before], bounds[after] - least)

    def postpone(self, start: int, time: int, unmoved: int) -> set[int]:
        """Move a start towards a time, as far as it goes without moving the start `unmoved`.

        Returns the jobs that have changed.
        """
        time, kept = min(time, self._latest[start]), self.times[unmoved]
        old = self._push(start, time)
        if excess := self.times[unmoved] - kept:
            for each, before in old.items():
                self.times[each] = before
            old = self._push(start, time - excess)
        return set(self._job[list(old)].tolist())

    def routes(self) -> list[Route]:
        starts = np.array(self.times)
        return [
            Route(route.operations, starts[first:after], self._rank[first:after])
            for route, (first, after) in zip(self._routes, pairwise(self.first), strict=True)
        ]

    def _push(self, start: int, time: int) -> dict[int, int]:
        """Returns the times that it has replaced."""
        times = self.times
        if time <= times[start]:
            return {}
        old, queue, times[start] = {start: times[start]}, [self._ranks[start]], time
        while queue:
            rank = heappop(queue)
            time = times[self._order[rank]]
            for arc in range(self._first_arc[rank], self._first_arc[rank + 1]):
                after = self._targets[arc]
                if time + self._gaps[arc] > times[after]:
                    if after not in old:
                        old[after] = times[after]
                        heappush(queue, self._ranks[after])
                    times[after] = time + self._gaps[arc]
        return old

    def _hand_overs(self, latest: Ints) -> Ints:
        """The arcs between jobs that use a resource in turn. Closures lower `latest`."""
        holders, uses = [], []
        for job, route, first in zip(self._problem.jobs, self._routes, self.first, strict=False):
            place = np.full(len(job), -1)
            place[route.operations[:-1]] = np.arange(len(route.operations) - 1)
            place = np.repeat(place, np.diff(job.first_use))
            holders.append(place[place >= 0] + first)
            uses.append(job.uses[place >= 0])
        holder, (resource, release) = np.concatenate(holders), np.concatenate(uses).T
        order = np.lexsort((self._rank[holder], resource))
        holder, resource, release = holder[order], resource[order], release[order]
        for closure in self._problem.closures:
            some = slice(*np.searchsorted(resource, (closure.resource, closure.resource + 1)))
            ends, limits = holder[some] + 1, closure.start - release[some]
            is_before = self._starts[ends] <= limits
            np.minimum.at(latest, ends[is_before], limits[is_before])
        turn = np.flatnonzero((np.diff(resource) == 0) & (np.diff(self._job[holder]) != 0))
        return np.array((holder[turn] + 1, holder[turn + 1], release[turn]))

    def _kept_arcs(self) -> Ints:
        rows = []
        for arc in self._problem.arcs:
            ends = [self._number(*end) for end in (arc[:2], arc[2:4])]
            if (before := ends[0]) is not None and (after := ends[1]) is not None:
                is_kept = self._starts[before] + arc.gap <= self._starts[after]
                if is_kept and self._rank[before] < self._rank[after]:
                    rows.append((before, after, arc.gap))
        return np.array(rows, dtype=np.int64).reshape(-1, 3).T

    def _number(self, job: int, operation: int) -> int | None:
        places = np.flatnonzero(self._routes[job].operations == operation)
        return self.first[job] + int(places[0]) if len(places) else None
