"""A schedule, read back as the path of every set."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from infrastructure.traffic import RunKey
from infrastructure.translation.orders import Orders
from infrastructure.translation.trains.course import Span
from infrastructure.translation.trains.jobs import TrainJob
from infrastructure.translation.trains.path import Path, weighted_excess
from infrastructure.translation.trains.terms import soonest
from infrastructure.translation.trains.timing import TimeLoss
from infrastructure.translation.trains.working import Working
from infrastructure.translation.translation import Previous, Translation
from infrastructure.translation.waiting import misplaced_waits, with_waits_moved_back
from models.engine.mending import Mended
from models.engine.problem import NEVER, Problem
from models.engine.schedule import Route, Schedule


class Reading(NamedTuple):
    """A job's route, and the path that it makes after a given past."""

    job: TrainJob
    route: Route
    path: Path
    past: Path


class Solution:
    def __init__(
        self,
        translation: Translation,
        jobs: Sequence[TrainJob],
        schedule: Schedule,
        earlier: "Solution | None",
        mended: Mended | None = None,
        only: Collection[RunKey] | None = None,
    ) -> None:
        """A path that is as in `earlier` is the same object, so that all made from it is kept.

        With `only`, just those sets have their waits moved back to better places.
        """
        self.translation, self.jobs, self.schedule = translation, jobs, schedule
        old, old_soonest = (earlier.readings, earlier._soonest) if earlier else ({}, {})
        sets = list(zip(translation.active, jobs, schedule.routes, strict=False))
        self._soonest: dict[RunKey, Reading] = {
            working.key: _read(working, job, route, old_soonest.get(working.key))
            for working, job, route in sets
        }
        paths = {working: self._soonest[working.key].path for working, _, _ in sets}
        holds, routes = mended.holds if mended else None, schedule.routes
        if only is None or only:
            routes = with_waits_moved_back(translation, jobs, schedule, paths, holds, only)
        pairs = zip(sets, routes, strict=False)
        self.waiting = {working.key for (working, _, route), new in pairs if new is not route}
        """The sets whose waits were moved."""
        self.readings: dict[RunKey, Reading] = dict(self._soonest)
        for (working, job, soonest_route), route in zip(sets, routes, strict=False):
            shown = old.get(working.key)
            if route is not soonest_route or shown is not old_soonest.get(working.key):
                self.readings[working.key] = reading = _read(working, job, route, shown)
                if route is soonest_route:
                    self._soonest[working.key] = reading
        self.mended: Mended | None = earlier.mended if earlier else None
        """The latest first schedule, which the next one is to start from."""
        if mended:
            self.mended = replace(mended, shown=routes)
        self.paths: dict[Working, Path] = {}
        for working in translation.traffic.workings:
            if known := self.readings.get(working.key):
                self.paths[working] = known.path
            else:
                before = working.before
                self.paths[working] = before if before.same_as(working.past) else working.past

    @cached_property
    def by_train(self) -> dict[RunKey, Path]:
        return {
            key: self.paths[working] for key, working in self.translation.traffic.by_train.items()
        }

    def as_previous(self, keeps_time_losses: bool = False) -> Previous:
        return Previous(self.translation, self.by_train, keeps_time_losses)

    def delay(self, working: Working, span: Span) -> int:
        """For a train that is held with no end in sight: the delay if it could go now."""
        path = self.paths[working]
        if path.times[span.end] < self.translation.traffic.far or span.end <= working.step:
            return path.delay(span)
        job = self.translation.job_of[working]
        ends = tuple(bar for bar in job.terms.bars if bar[1] < self.translation.traffic.far)
        return max(0, int(soonest(job.timing, job.start, ends)[span.end]) - span.due)

    @cached_property
    def counted(self) -> list[tuple[Working, Span]]:
        """The trains of the objective: those due to start within the horizon, able to or not."""
        until = self.translation.traffic.until
        return [(working, span) for working in self.paths for span in _counted(working, until)]

    @cached_property
    def objective(self) -> float:
        """TFD+3."""
        until = self.translation.traffic.until
        return sum(
            weighted_excess(span, self.delay(working, span))
            for working, path in self.paths.items()
            if path.is_late
            for span in _counted(working, until)
        )

    @cached_property
    def orders(self) -> Orders:
        return Orders(self.translation, self.paths)

    @cached_property
    def final_delay(self) -> float:
        """TFD+3 as the search sees it: with trains beyond the horizon, without lost ones."""
        return sum(
            weighted_excess(span, path.delay(span))
            for working, path in self.paths.items()
            if not working.trains[0].lost
            for span in path.course.spans
        )

    @cached_property
    def misplaced_waiting(self) -> int:
        """The seconds of the long waits that could not be moved back to a better place."""
        until = self.translation.traffic.until
        waits = (misplaced_waits(each.job, each.path) for each in self.readings.values())
        return sum(seconds for some in waits for start, seconds in some if start < until)

    def time_loss_errors(self) -> tuple[bool, bool]:
        """Whether it incurs time losses that it does not allow for, and the other way round."""
        zones, missing, spare = self.translation.situation.slow_zones, False, False
        for working in self.translation.active:
            path = self.paths[working]
            if path is not working.before and (zones or path.course.costly_passes):
                assumed = _ahead(working.timing.limits.time_losses, working)
                incurred = _ahead(working.timing.time_losses_on(path, zones), working)
                missing, spare = (
                    missing or bool(incurred - assumed),
                    spare or bool(assumed - incurred),
                )
        return missing, spare


def warm_start(
    translation: Translation, jobs: Sequence[TrainJob], problem: Problem, earlier: Solution | None
) -> list[Route | None]:
    """The routes and orders of `earlier`, or for a set that it does not have, the timetable's."""
    old: Mapping[RunKey, Reading] = earlier.readings if earlier else {}
    edge = earlier.translation.traffic.until if earlier else translation.traffic.until
    routes: list[Route | None] = [
        _carry_over(
            working,
            job,
            old.get(working.key),
            edge if edge < translation.traffic.until else NEVER,
        )
        for working, job in zip(translation.active, jobs, strict=True)
    ]
    return routes + [None] * (len(problem.jobs) - len(jobs))


def _carry_over(working: Working, job: TrainJob, old: Reading | None, edge: int) -> Route:
    """`edge` is where the horizon was, if it has moved. Beyond it, the timetable has the say."""
    if old is None:
        return job.route_along(working.past)
    if old.job is job and old.path.times[-1] < edge:
        return old.route
    if old.job.course is not job.course:
        return job.route_along(working.before.on_time_after(edge))
    route = job.route_along(old.path if edge == NEVER else old.path.on_time_after(edge))
    if old.job.layout is not job.layout:
        return route
    if job.layout.parallel_moves:
        route = job.with_moves_of(route, old.job.in_layout(old.route.operations))
    if old.route.ranks is None:
        return route
    ranks = np.zeros(len(job.layout.step), dtype=np.int64)
    ranks[old.job.in_layout(old.route.operations)] = old.route.ranks
    return route._replace(ranks=ranks[job.in_layout(route.operations)])


def _read(working: Working, job: TrainJob, route: Route, old: Reading | None) -> Reading:
    if old and old.route is route and old.job is job and old.past is working.past:
        return old
    if (
        old
        and old.job is job
        and old.past is working.past
        and old.route.starts.tobytes() == route.starts.tobytes()
        and old.route.operations.tobytes() == route.operations.tobytes()
    ):
        return Reading(job, route, old.path, old.past)
    path = job.path_along(route, working.past)
    return Reading(job, route, old.path if old and old.path.same_as(path) else path, working.past)


def _counted(working: Working, until: int) -> Iterator[Span]:
    for span in working.course.spans if working.trains[0].left is None else ():
        if span.start < working.step or span.run.steps[span.start - span.shift].planned < until:
            yield span


def _ahead(time_losses: frozenset[TimeLoss], working: Working) -> set[TimeLoss]:
    return {loss for loss in time_losses if loss.step > working.step}
