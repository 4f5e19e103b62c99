"""Moves long waits back from open line to stations, and those of passengers to platforms.

The engine starts everything as early as it can, so a train would run up to the signal that stops
it. Here it leaves the last good place later instead. No order changes, and no train ends later.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from heapq import heapify, heappop, heappush
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from infrastructure.translation.rules.berths import carries_passengers
from infrastructure.translation.rules.obstacles import LONG_WAIT
from infrastructure.translation.trains.jobs import TrainJob
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.working import Working
from infrastructure.translation.translation import Translation
from models.engine.mending import Holds
from models.engine.schedule import Route, Schedule
from models.engine.slack import Slack, Start

SIGNAL_CHECK = 60
"""So short a wait is spent in running slower, even at the end of a long one."""
MISPLACED_WEIGHT = 10
"""In comparing two plans, a second of a long wait in a bad place counts as so many of delay."""
MOST_MOVES = 8
"""Of one departure. Trains that wait for each other in turn could go on moving each other's."""


class Leg(NamedTuple):
    """A run from one good place to wait to the next."""

    start: int
    end: int
    allowed: int
    """The seconds that it takes with no wait, or that the timetable gives it."""
    ready: int
    """When the train could leave the start, by the timetable and its own delays."""

    def excess(self, arrives: int, leaves: int, ends: int, dwell: int) -> int:
        """The wait on the way, if that is part of a long one."""
        wait = ends - leaves - self.allowed
        stood = max(leaves - max(arrives + dwell, self.ready), 0)
        return wait if wait > SIGNAL_CHECK and wait + stood > LONG_WAIT else 0


_misplaced: WeakKeyDictionary[Path, tuple[TrainJob, list[tuple[int, int]]]] = WeakKeyDictionary()


def misplaced_waits(job: TrainJob, path: Path) -> list[tuple[int, int]]:
    """The long waits in bad places that lie ahead: when the train sets out, and the seconds."""
    known = _misplaced.get(path)
    if known is None or known[0] is not job:
        ahead = slice(job.start.step + 1, job.cut + 1)
        found, times = [], path.times
        late = path.enters[ahead] - job.soonest[ahead]
        if late.max(initial=0) > SIGNAL_CHECK:
            for leg in _legs(job, path):
                dwell = int(job.timing.min_time[leg.start])
                arrives, leaves = times[leg.start : leg.start + 2]
                if wait := leg.excess(arrives, leaves, times[leg.end], dwell):
                    found.append((leaves, wait))
        known = _misplaced[path] = job, found
    return known[1]


def with_waits_moved_back(
    translation: Translation,
    jobs: Sequence[TrainJob],
    schedule: Schedule,
    paths: Mapping[Working, Path],
    holds: Holds | None = None,
) -> Sequence[Route]:
    """`paths` and `holds` are the schedule's. A route in which nothing moves stays its own."""
    until, sets = translation.traffic.until, list(zip(jobs, paths.values(), strict=True))
    late = [n for n, each in enumerate(sets) if any(t < until for t, _ in misplaced_waits(*each))]
    if not late:
        return schedule.routes
    legs: dict[int, list[Leg]] = {}

    @cache
    def places(number: int) -> list[int]:
        """Per step, where on its route it enters."""
        job, route = jobs[number], schedule.routes[number]
        found: list[int] = job.steps[route.operations].searchsorted(np.arange(job.cut + 2)).tolist()
        return found

    @cache
    def arrivals(number: int) -> set[int]:
        if number == len(jobs):
            return set()
        job, ends = jobs[number], (span.end for span in jobs[number].course.spans)
        return {places(number)[min(end, job.cut + 1)] for end in ends if end > job.start.step}

    slack = Slack(translation.problem_of(list(jobs)), schedule, arrivals, holds)

    def pending(number: int) -> Iterator[tuple[int, Start, Start, int]]:
        """The arrival's time, then both starts and the time to leave."""
        job, path = sets[number]
        if number not in legs:
            legs[number] = list(_legs(job, path))
        for leg in legs[number]:
            starts = [(number, places(number)[s]) for s in (leg.start, leg.start + 1, leg.end)]
            enters, leaves, ends = map(slack.time, starts)
            dwell = int(job.timing.min_time[leg.start])
            if leaves < until and leg.excess(enters, leaves, ends, dwell):
                yield ends, starts[1], starts[2], ends - leg.allowed

    queue = [each for number in late for each in pending(number)]
    heapify(queue)
    seen, moves = set(queue), Counter[tuple[Start, Start]]()
    while queue:
        arrives, leave, end, wanted = heappop(queue)
        if arrives == slack.time(end) and moves[leave, end] < MOST_MOVES:
            moves[leave, end] += 1
            for number in sorted(slack.postpone(leave, wanted, end)):
                for each in set(pending(number)) - seen if number < len(sets) else ():
                    seen.add(each)
                    heappush(queue, each)
    return slack.routes()


def _legs(job: TrainJob, path: Path) -> Iterator[Leg]:
    """From each station to the next, and for passengers also from each platform to the next."""
    course, timing = job.course, job.timing
    stations = [s for s in range(max(job.start.step, 0), job.cut + 1) if course.blocks[s] is None]
    pairs = dict.fromkeys(pairwise(stations))
    barred = {step - 1 for step, _ in job.terms.bars}
    for span in course.spans:
        if carries_passengers(course, span.end):
            good = [
                step
                for step in stations
                if span.start <= step <= span.end
                and (
                    path.track_name(step)
                    in course.network.station[course.sections[step].id].platforms
                    or step in barred
                    or step in (span.end, job.cut)
                )
            ]
            pairs |= dict.fromkeys(pairwise(good))
    running = np.concatenate(([0], np.cumsum(timing.stay_times(path.tracks)))).tolist()
    planned = course.planned.tolist()
    for start, end in pairs:
        # A reported delay or a forecast is no wait that could be spent elsewhere.
        if not any(start + 1 < step <= end for step in timing.holds):
            allowed = max(running[end] - running[start + 1], planned[end] - planned[start + 1])
            yield Leg(start, end, allowed, int(timing.earliest[start + 1]))
