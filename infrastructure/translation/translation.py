"""A situation as a scheduling problem."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from infrastructure.area import Area, Connection
from infrastructure.traffic import ClosedTrack, RunKey, Situation, SlowZone, TrackLock, TrainState
from infrastructure.translation.traffic import holding
from infrastructure.translation.traffic.closures import closures
from infrastructure.translation.traffic.deadlocks import settle
from infrastructure.translation.traffic.holding import Barrier, Survey
from infrastructure.translation.traffic.links import Link, connection_links, lock_link, queue_links
from infrastructure.translation.traffic.positions import Position, occupants, presume
from infrastructure.translation.trains.jobs import TrainJob
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.roster import Roster
from infrastructure.translation.trains.terms import Pin, Start, Terms, soonest
from infrastructure.translation.trains.working import Working
from models.engine.problem import NEVER, Arc, Job, Operation, Problem

# A closure with no end is planned as if it ended this long after the horizon. The schedule then
# shows that every train can finish once it does, and the plan stops well short of that.
FAR = 12 * 3600


class Context:
    """What all translations for an area share."""

    def __init__(self, area: Area) -> None:
        self.roster = Roster(area.network)
        self.feeders = {connection.from_train for connection in area.timetable.connections}
        self.awaited: dict[str, list[Connection]] = defaultdict(list)
        for connection in area.timetable.connections:
            self.awaited[connection.to_train].append(connection)


@dataclass(frozen=True)
class Concessions:
    """What is given up when no schedule can be found otherwise."""

    doubted: frozenset[RunKey] = frozenset()
    """Sets that are taken to be just where they were last seen."""
    frozen: frozenset[RunKey] = frozenset()
    """Sets that are taken to be deadlocked."""


@dataclass(frozen=True)
class Past:
    """What an earlier round of planning left."""

    translation: "Translation | None" = None
    paths: Mapping[RunKey, Path] = field(default_factory=dict)
    keep_surcharges: bool = False
    """Add to them, but drop none, so that repeated rounds come to an end."""


class Translation:
    def __init__(
        self,
        context: Context,
        situation: Situation,
        until: int,
        past: Past,
        concessions: Concessions,
    ) -> None:
        self.context, self.situation, self.concessions = context, situation, concessions
        self.now, self.until, self.far = situation.now, until, until + FAR
        old = past.translation
        self.workings = self._workings(past)
        self.positions = [self._position(working) for working in self.workings.values()]
        self.by_train = {t.key: p for p in self.positions for t in p.working.trains}
        locked = self._locked_orders()
        self.deadlocked = settle(self.positions, self.now)
        self.deadlocked += [
            p
            for p in self.positions
            if p.working.key in concessions.frozen and p.on_track and p not in self.deadlocked
        ]
        self.taken = occupants(self.positions)
        self.active = [p for p in self.positions if p.step < p.course.length]
        """The sets with something left to do: one for each of `jobs`."""
        self._reach: dict[RunKey, tuple[object, list[int], int]] = {}
        self.barriers: dict[Position, Barrier] = {}
        self.waiting_places: dict[Position, int] = {}
        self.links = [
            *(link for link in locked if link.first_step > link.first.step),
            *(link for link in queue_links(self.taken) if link.first not in self.deadlocked),
            *connection_links(situation, self.by_train, context.awaited),
        ]
        self.jobs = self._jobs(old)
        self.job_of = dict(zip(self.active, self.jobs, strict=True))
        self.closures = closures(
            situation, self.positions, self.jobs, self.taken, context.roster, self.far
        )

    @cached_property
    def problem(self) -> Problem:
        return self.problem_of(self.jobs)

    def problem_of(self, jobs: list[TrainJob]) -> Problem:
        """`jobs` may differ from this translation's own in their pins."""
        arcs = list(self._arcs(jobs))
        engine_jobs = [job.job for job in jobs]
        if any(arc.from_job == len(jobs) for arc in arcs):
            engine_jobs.append(Job.of([Operation(0, [], start_lb=self.now, start_ub=self.now)]))
        return Problem(engine_jobs, arcs, self.closures)

    def pinned_jobs(self, pins: Mapping[Position, tuple[Pin, ...]]) -> list[TrainJob]:
        return [
            job.pinned(pins[position]) if position in pins else job
            for position, job in self.job_of.items()
        ]

    def _workings(self, past: Past) -> dict[RunKey, Working]:
        old, roster, situation = past.translation, self.context.roster, self.situation
        earlier = old.workings if old else {}
        changed = _restrictions(situation) ^ _restrictions(old.situation) if old else set()
        sections = {restriction.section for restriction in changed}
        workings = {}
        for trains in roster.sets(situation, self.until, self.context.feeders):
            key = trains[0].key
            working = earlier.get(key)
            if not (working and _holds(working, trains, past.paths.get(key), sections)):
                working = roster.working(
                    trains, situation, working, past.paths, past.keep_surcharges
                )
            workings[key] = working
        return workings

    def _position(self, working: Working) -> Position:
        if working.key in self.concessions.doubted:
            return Position(working, working.seen)
        return presume(working, self.now, self.situation.closures)

    def _locked_orders(self) -> list[Link]:
        """A dispatcher who locks an order knows that the second train has not gone yet."""
        locks = self.situation.order_locks
        links = [link for lock in locks if (link := lock_link(lock, self.by_train))]
        for link in links:
            first_went = link.first_step <= link.first.step
            times = link.first.past.times[link.first_step], link.second.past.times[link.second_step]
            if not first_went or times[0] > times[1]:
                link.second.step = min(link.second.step, link.second_step - 1)
        return links

    def _jobs(self, old: "Translation | None") -> list[TrainJob]:
        starts = {position: position.start(self.now) for position in self.active}
        for position, start in starts.items():
            self._find_reach(position, start, old)
        surveys = self._surveys()
        bars = self._bars()
        twins, lanes = self._twins()
        earlier = {p.working.key: job for p, job in old.job_of.items()} if old else {}
        jobs = []
        for position, start in starts.items():
            working, barred = position.working, bars.get(position)
            terms = Terms(
                working.timing,
                start,
                position.step if position in self.deadlocked else self._cut(position),
                tuple(sorted(barred)) if barred else (),
                surveys[position].shut if surveys else (),
                _twins_on(position, twins) if twins else (),
                lanes.get(position),
                working.trains[0].lost,
            )
            job = earlier.get(working.key)
            jobs.append(job if job and job.terms == terms else TrainJob(terms))
        return jobs

    def _find_reach(self, position: Position, start: Start, old: "Translation | None") -> None:
        """How soon it can be at each step, and so where the horizon cuts it."""
        key, timing = position.working.key, position.working.timing
        reach = old._reach.get(key) if old else None
        if reach is None or reach[0] != (timing, start, self.until):
            times = soonest(timing, start)
            beyond = start.step + 1 + int(np.searchsorted(times[start.step + 1 :], self.until))
            reach = (timing, start, self.until), times.tolist(), position.course.safe_cut(beyond)
        self._reach[key] = reach

    def _cut(self, position: Position) -> int:
        return self._reach[position.working.key][2]

    def _surveys(self) -> dict[Position, Survey]:
        found = holding.obstacles(self.situation, self.deadlocked, self.until)
        if not found:
            return {}
        surveys = dict.fromkeys(self.deadlocked, Survey())
        for position in self.active:
            if position not in surveys:
                _, times, cut = self._reach[position.working.key]
                surveys[position] = holding.survey(position, times, cut, found, self.far)
        self.barriers = {p: survey.barrier for p, survey in surveys.items() if survey.barrier}
        self.waiting_places = holding.waiting_places(self.barriers)
        return surveys

    def _bars(self) -> dict[Position, list[tuple[int, int]]]:
        bars = defaultdict(list)
        for position in self.deadlocked:
            bars[position].append((position.step + 1, self.far))
        for position, step in self.waiting_places.items():
            end = self.barriers[position].obstacle.end or NEVER
            bars[position].append((step + 1, min(end, self.far)))
        for link in self.links:
            beyond = link.first in self.deadlocked or (
                link.first_step > link.first.step and link.first_step > self._cut(link.first)
            )
            if link.kind == "lock" and beyond:
                bars[link.second].append((link.second_step, self.until + 1))
        for position, step in self._early_past_the_horizon():
            bars[position].append((step, self.until))
        for position, step in self._locked_behind_later_trains():
            bars[position].append((step, self.until + 1))
        return bars

    def _early_past_the_horizon(self) -> Iterator[tuple[Position, int]]:
        """Departures timetabled beyond the horizon, which a train could make within it.

        It must not, as it would get ahead of trains that are not in the problem yet.
        """
        for position in self.active:
            step = position.course.first_departure_after(self.until)
            _, times, _ = self._reach[position.working.key]
            if step is not None and step > position.step and times[step] < self.until:
                yield position, step

    def _locked_behind_later_trains(self) -> Iterator[tuple[Position, int]]:
        for lock in self.situation.order_locks:
            second = self.by_train.get(lock.second)
            if second and lock.first not in self.by_train:
                for step in second.course.entries_of(lock.second, lock.section):
                    if step > second.step:
                        yield second, step

    def _twins(self) -> tuple[dict[int, tuple[int, ...]], dict[Position, int]]:
        """Trains reported on one track each hold a twin of it. Any other train needs them all."""
        twins: dict[int, tuple[int, ...]] = {}
        lanes: dict[Position, int] = {}
        for resource, (_, *others) in sorted(self.taken.items()):
            if others:
                first = self.context.roster.resources.count + len(lanes)
                twins[resource] = tuple(range(first, first + len(others)))
                lanes.update(zip(others, twins[resource], strict=True))
        return twins, lanes

    def _arcs(self, jobs: list[TrainJob]) -> Iterator[Arc]:
        """An arc from a time that is already known starts at a clock: one more job, after these."""
        number = (
            {position: index for index, position in enumerate(self.active)} if self.links else {}
        )
        for link in self.links:
            second = number[link.second]
            ends = jobs[second].entering(link.second_step)
            first = number.get(link.first, len(jobs))
            if link.first_step <= link.first.step:
                known = link.first.past.times[link.first_step]
            elif link.first_step > jobs[first].cut and link.price is not None:
                known = int(jobs[first].soonest[link.first_step])
            else:
                for start in jobs[first].entering(link.first_step):
                    yield from (Arc(first, start, second, e, link.gap, link.price) for e in ends)
                continue
            if (gap := known + link.gap - self.now) > 0:
                yield from (Arc(len(jobs), 0, second, end, gap, link.price) for end in ends)


def _restrictions(situation: Situation) -> set[ClosedTrack | SlowZone | TrackLock]:
    return {*situation.closures, *situation.slow_zones, *situation.track_locks}


def _holds(
    working: Working, trains: tuple[TrainState, ...], path: Path | None, changed: set[str]
) -> bool:
    """Whether it is still valid. `changed` has the sections whose restrictions are not."""
    same = working.before is path and working.trains == trains
    return same and not any(section in working.course.entries for section in changed)


def _twins_on(
    position: Position, twins: Mapping[int, tuple[int, ...]]
) -> tuple[tuple[int, tuple[int, ...]], ...]:
    used = position.working.timing.layout.resources
    return tuple((resource, some) for resource, some in twins.items() if resource in used)
