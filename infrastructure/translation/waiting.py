"""Moves long waits back from open line to stations, and those of passengers to platforms.

The engine starts everything as early as it can, so a train would run up to the signal that stops
it. Here it leaves the last good place later instead. No order changes. Only where that is
not enough do trains end later, and only those that are very late anyway.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary, ref

import numpy as np

from infrastructure.traffic import RunKey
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
LONG_WAIT_IN_A_LOOP = 1200
VERY_LATE, MOST_LOST = 1200, 1800
"""A train that is this late may lose so much more, to spare another a long wait in a bad place."""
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
    bearable: int
    """No train is made to end later so as to cut a wait on it below this."""

    def excess(self, arrives: int, leaves: int, ends: int, dwell: int) -> int:
        """The wait on the way, if that is part of a long one."""
        wait = ends - leaves - self.allowed
        stood = max(leaves - max(arrives + dwell, self.ready), 0)
        return wait if wait > SIGNAL_CHECK and wait + stood > LONG_WAIT else 0


# Other tables keep a path while its job lives. Holding the job here would keep both for ever.
_misplaced: WeakKeyDictionary[Path, tuple[ref[TrainJob], list[tuple[int, int]]]] = (
    WeakKeyDictionary()
)


def misplaced_waits(job: TrainJob, path: Path) -> list[tuple[int, int]]:
    """The long waits in bad places that lie ahead: when the train sets out, and the seconds."""
    known = _misplaced.get(path)
    if known is None or known[0]() is not job:
        ahead = slice(job.start.step + 1, job.cut + 1)
        found, times = [], path.times
        late = path.enters[ahead] - job.soonest[ahead]
        if late.max(initial=0) > SIGNAL_CHECK:
            for leg in _legs(job, path):
                dwell = int(job.timing.min_time[leg.start])
                arrives, leaves = times[leg.start : leg.start + 2]
                if wait := leg.excess(arrives, leaves, times[leg.end], dwell):
                    found.append((leaves, wait))
        known = _misplaced[path] = ref(job), found
    return known[1]


def with_waits_moved_back(
    translation: Translation,
    jobs: Sequence[TrainJob],
    schedule: Schedule,
    paths: Mapping[Working, Path],
    holds: Holds | None = None,
    only: Collection[RunKey] | None = None,
) -> Sequence[Route]:
    """`paths` and `holds` are the schedule's. A route in which nothing moves stays its own."""
    until, sets = translation.traffic.until, list(zip(jobs, paths.values(), strict=True))
    late = [
        number
        for number, working in enumerate(paths)
        if only is None or working.key in only
        if any(leaves < until for leaves, _ in misplaced_waits(*sets[number]))
    ]
    if not late:
        return schedule.routes
    departures = _Departures(translation, sets, schedule, holds)
    departures.put_back(late, at_a_cost=False)
    departures.put_back(departures.concerned, at_a_cost=True)
    return departures.slack.routes()


class _Departures:
    def __init__(
        self,
        translation: Translation,
        sets: Sequence[tuple[TrainJob, Path]],
        schedule: Schedule,
        holds: Holds | None,
    ) -> None:
        self._sets, self._routes, self._until = sets, schedule.routes, translation.traffic.until
        self._legs: dict[int, list[Leg]] = {}
        self._places: dict[int, list[int]] = {}
        problem = translation.problem_of([job for job, _ in sets])
        self.slack = Slack(problem, schedule, lambda job: {}, holds)

    @property
    def concerned(self) -> list[int]:
        return list(self._legs)

    def put_back(self, jobs: Iterable[int], at_a_cost: bool) -> None:
        """Those of these jobs, and of all that this in turn keeps waiting in a bad place."""
        self.slack.allow(cache(lambda number: self._leeway(number, at_a_cost)))
        queue = sorted(each for number in jobs for each in self._wanted(number, at_a_cost))
        seen, moves = set(queue), Counter[tuple[Start, Start]]()
        while queue:
            arrives, leave, end, time = heappop(queue)
            if arrives == self.slack.time(end) and moves[leave, end] < MOST_MOVES:
                moves[leave, end] += 1
                for number in self.slack.postpone(leave, time, end):
                    for each in set(self._wanted(number, at_a_cost)) - seen:
                        seen.add(each)
                        heappush(queue, each)

    def _wanted(self, number: int, at_a_cost: bool) -> Iterator[tuple[int, Start, Start, int]]:
        """Per leg: when it ends, the starts that begin and end it, and when it should begin."""
        if number >= len(self._sets):
            return
        (job, path), places = self._sets[number], self._places_of(number)
        if number not in self._legs:
            self._legs[number] = list(_legs(job, path))
        for leg in self._legs[number]:
            starts = [(number, places[step]) for step in (leg.start, leg.start + 1, leg.end)]
            enters, leaves, ends = map(self.slack.time, starts)
            wait = leg.excess(enters, leaves, ends, int(job.timing.min_time[leg.start]))
            borne = leg.bearable if at_a_cost else 0
            if wait > borne and leaves < self._until:
                yield ends, starts[1], starts[2], leaves + wait - borne

    def _leeway(self, number: int, at_a_cost: bool) -> dict[int, int]:
        """For the last arrival of each of a job's trains."""
        if number >= len(self._sets):
            return {}
        (job, path), places = self._sets[number], self._places_of(number)
        return {
            places[min(span.end, job.cut + 1)]: MOST_LOST
            * (at_a_cost and path.delay(span) > VERY_LATE)
            for span in job.course.spans
            if span.end > job.start.step
        }

    def _places_of(self, number: int) -> list[int]:
        """Per step, where on its route a job enters it."""
        if number not in self._places:
            job, route = self._sets[number][0], self._routes[number]
            steps = np.arange(job.cut + 2)
            self._places[number] = job.steps[route.operations].searchsorted(steps).tolist()
        return self._places[number]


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
            longest = LONG_WAIT if course.visits[start + 1].stop == end else LONG_WAIT_IN_A_LOOP
            margin = allowed - (running[end] - running[start + 1])
            bearable = max(longest - margin, SIGNAL_CHECK)
            yield Leg(start, end, allowed, int(timing.earliest[start + 1]), bearable)
