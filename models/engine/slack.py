"""Makes starts of a schedule later, within the slack that its routes and orders leave."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from models.engine.kernels.arrays import TICK_BITS
from models.engine.mending import Holds
from models.engine.packing import LAST_TICK
from models.engine.problem import Arc, Closure, Ints, Problem
from models.engine.schedule import Route, Schedule

Start = tuple[int, int]
"""A job, and a place on its route."""
Leeway = Callable[[int], Mapping[int, int]]


class _Bonds(NamedTuple):
    """In ticks."""

    latest: int
    followers: list[tuple[Start, int]]
    """Each with its least gap."""


class Slack:
    """It looks only at the starts that a postponement reaches.

    `leeway` gives the places on a job's route that may move by only so many seconds.
    `holds` are the schedule's.
    """

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        leeway: Leeway,
        holds: Holds | None = None,
    ) -> None:
        self._problem, self._routes, self._leeway = problem, schedule.routes, leeway
        self._holds = _holds_of(problem, schedule) if holds is None else holds
        self._was: dict[int, list[int]] = {}
        self._moved: dict[Start, int] = {}
        self._bonds: dict[Start, _Bonds] = {}
        self._queues: dict[int, dict[tuple[int, int], tuple[int, int]]] = {}
        self._closures: dict[int, list[Closure]] = defaultdict(list)
        self._arcs: dict[tuple[int, int], list[Arc]] = defaultdict(list)
        for closure in problem.closures:
            self._closures[closure.resource].append(closure)
        for arc in problem.arcs:
            self._arcs[arc[:2]].append(arc)

    def allow(self, leeway: Leeway) -> None:
        """Go on with another leeway, which still counts from the schedule's own times."""
        self._leeway, self._bonds = leeway, {}

    def time(self, start: Start) -> int:
        return self._tick(start) >> TICK_BITS

    def postpone(self, start: Start, time: int, unmoved: Start) -> set[int]:
        """Move a start towards a time, as far as it goes without moving the start `unmoved`.

        Returns the jobs that have changed.
        """
        moved, excess = self._pushed(start, time << TICK_BITS, unmoved)
        if excess:
            moved, _ = self._pushed(start, ((time << TICK_BITS) - excess) & ~LAST_TICK, unmoved)
        jobs = {each[0] for each, tick in moved.items() if tick >> TICK_BITS > self.time(each)}
        self._moved |= moved
        return jobs

    def routes(self) -> list[Route]:
        """Those that have not moved are the schedule's own."""
        routes, ticks = list(self._routes), dict[int, Ints]()
        for (job, place), tick in self._moved.items():
            if job not in ticks:
                ticks[job] = np.array(self._was[job])
            ticks[job][place] = tick
        for job, some in ticks.items():
            routes[job] = Route(routes[job].operations, some >> TICK_BITS, some & LAST_TICK)
        return routes

    def _pushed(self, start: Start, tick: int, unmoved: Start) -> tuple[dict[Start, int], int]:
        """All that would move with it, and by how much the worst of them would be too late."""
        if tick <= self._tick(start):
            return {}, 0
        moved, queue, excess = {start: tick}, [(self._first_tick(start), start)], 0
        while queue:
            _, here = heappop(queue)
            latest, followers = self._bonds.get(here) or self._find_bonds(here)
            latest = self._tick(here) | LAST_TICK if here == unmoved else latest
            excess = max(excess, moved[here] - latest)
            if moved[here] - excess <= self._tick(here):
                continue  # It will not move after all.
            for after, gap in followers:
                if moved[here] + gap > (moved.get(after) or self._tick(after)):
                    if after not in moved:
                        heappush(queue, (self._first_tick(after), after))
                    moved[after] = moved[here] + gap
        return moved, excess

    def _tick(self, start: Start) -> int:
        return self._moved.get(start) or self._first_tick(start)

    def _first_tick(self, start: Start) -> int:
        job, place = start
        if job not in self._was:
            self._was[job] = _ticks(self._routes[job]).tolist()
        return self._was[job][place]

    def _find_bonds(self, start: Start) -> _Bonds:
        (number, place), tick = start, self._first_tick(start)
        job, operations = self._problem.jobs[number], self._routes[number].operations
        operation = int(operations[place])
        latest = int(job.start_ub[operation])
        if (seconds := self._leeway(number).get(place)) is not None:
            latest = min(latest, (tick >> TICK_BITS) + seconds)
        followers = list(self._along_arcs(number, operation, tick))
        if place + 1 < len(operations):
            followers.append(((number, place + 1), int(job.min_duration[operation]) << TICK_BITS))
        ends = int(operations[place - 1])
        freed = job.uses[job.first_use[ends] : job.first_use[ends + 1]].tolist() if place else ()
        for resource, release in freed:
            for closure in self._closures.get(resource, ()):
                if (tick >> TICK_BITS) + release <= closure.start:
                    latest = min(latest, closure.start - release)
            taker = self._queue(resource).get((number, ends))
            if taker and (after := self._start_of(*taker)):
                followers.append((after, (release << TICK_BITS) + 1))
        bonds = self._bonds[start] = _Bonds((latest << TICK_BITS) | LAST_TICK, followers)
        return bonds

    def _along_arcs(self, job: int, operation: int, tick: int) -> Iterator[tuple[Start, int]]:
        """Those that the schedule keeps."""
        for arc in self._arcs.get((job, operation), ()):
            if after := self._start_of(arc.to_job, arc.to_operation):
                then = self._first_tick(after)
                is_kept = (tick >> TICK_BITS) + arc.gap <= then >> TICK_BITS
                if is_kept and (tick, job) < (then, arc.to_job):
                    yield after, (arc.gap << TICK_BITS) + 1

    def _queue(self, resource: int) -> dict[tuple[int, int], tuple[int, int]]:
        """For each job and operation that holds a resource, the next of another job."""
        if resource not in self._queues:
            some = self._holds.only(np.flatnonzero(self._holds.resource == resource))
            turns = zip(
                some.start.tolist(), some.job.tolist(), some.operation.tolist(), strict=True
            )
            queue = self._queues[resource] = {}
            later = taker = None
            for _, job, operation in sorted(turns, reverse=True):
                taker = later if later and later[0] != job else taker
                later = job, operation
                if taker:
                    queue[later] = taker
        return self._queues[resource]

    def _start_of(self, job: int, operation: int) -> Start | None:
        operations = self._routes[job].operations
        place = int(operations.searchsorted(operation))
        return (job, place) if place < len(operations) and operations[place] == operation else None


def _ticks(route: Route) -> Ints:
    return (route.starts << TICK_BITS) + (0 if route.ranks is None else route.ranks)


def _holds_of(problem: Problem, schedule: Schedule) -> Holds:
    tables = []
    for number, (job, route) in enumerate(zip(problem.jobs, schedule.routes, strict=True)):
        place = np.full(len(job), -1)
        place[route.operations[:-1]] = np.arange(len(route.operations) - 1)
        place = np.repeat(place, np.diff(job.first_use))
        (resource, release), place, ticks = job.uses[place >= 0].T, place[place >= 0], _ticks(route)
        free = ticks[place + 1] + (release << TICK_BITS) + 1
        owner = np.full(len(place), number)
        tables.append(np.array((owner, route.operations[place], resource, ticks[place], free)))
    return Holds(*np.concatenate(tables, axis=1))
