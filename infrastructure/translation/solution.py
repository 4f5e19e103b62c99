"""A schedule, read back as the path of every set."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from infrastructure.traffic import RunKey
from infrastructure.translation.traffic.positions import Position
from infrastructure.translation.trains.course import Span
from infrastructure.translation.trains.jobs import TrainJob
from infrastructure.translation.trains.path import Path, weighted_excess
from infrastructure.translation.trains.terms import soonest
from infrastructure.translation.trains.timing import Surcharge
from infrastructure.translation.translation import Past, Translation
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
    ) -> None:
        """A path that is as in `earlier` is the same object, so that all made from it is kept."""
        self.translation, self.jobs, self.schedule = translation, jobs, schedule
        old = earlier.readings if earlier else {}
        self.readings: dict[RunKey, Reading] = {
            position.working.key: _read(position, job, route, old.get(position.working.key))
            for position, job, route in zip(translation.active, jobs, schedule.routes, strict=False)
        }
        self.paths: dict[Position, Path] = {}
        for position in translation.positions:
            if reading := self.readings.get(position.working.key):
                self.paths[position] = reading.path
            else:
                before = position.working.before
                self.paths[position] = before if before.same_as(position.past) else position.past

    @cached_property
    def by_train(self) -> dict[RunKey, Path]:
        return {key: self.paths[position] for key, position in self.translation.by_train.items()}

    def as_past(self, keep_surcharges: bool = False) -> Past:
        return Past(self.translation, self.by_train, keep_surcharges)

    def delay(self, position: Position, span: Span) -> int:
        """For a train that is held with no end in sight: the delay if it could go now."""
        path = self.paths[position]
        if path.times[span.end] < self.translation.far or span.end <= position.step:
            return path.delay(span)
        job = self.translation.job_of[position]
        ends = tuple(bar for bar in job.terms.bars if bar[1] < self.translation.far)
        return max(0, int(soonest(job.timing, job.start, ends)[span.end]) - span.due)

    @cached_property
    def counted(self) -> list[tuple[Position, Span]]:
        """The trains of the objective: those due to start within the horizon, able to or not."""
        until = self.translation.until
        return [
            (position, span)
            for position in self.paths
            if position.working.trains[0].left is None
            for span in position.course.spans
            if span.start < position.step or span.run.steps[span.start - span.shift].planned < until
        ]

    @cached_property
    def objective(self) -> float:
        """TFD+3."""
        return sum(weighted_excess(span, self.delay(p, span)) for p, span in self.counted)

    @cached_property
    def delay_at_stops(self) -> int:
        return sum(path.delay_at_stops for path in self.paths.values())

    @cached_property
    def final_delay(self) -> float:
        """TFD+3 as the search sees it: with trains beyond the horizon, without lost ones."""
        return sum(
            weighted_excess(span, path.delay(span))
            for position, path in self.paths.items()
            if not position.working.trains[0].lost
            for span in path.course.spans
        )

    def surcharge_errors(self) -> tuple[bool, bool]:
        """Whether it incurs surcharges that were not allowed for, and allows for ones it avoids."""
        zones, missing, spare = self.translation.situation.slow_zones, False, False
        for position in self.translation.active:
            path, working = self.paths[position], position.working
            if path is not working.before and (zones or path.course.costly_passes):
                assumed = _ahead(working.timing.limits.surcharges, position)
                incurred = _ahead(working.timing.surcharges_on(path, zones), position)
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
    edge = earlier.translation.until if earlier else translation.until
    routes: list[Route | None] = [
        _carry_over(
            position,
            job,
            old.get(position.working.key),
            edge if edge < translation.until else NEVER,
        )
        for position, job in zip(translation.active, jobs, strict=True)
    ]
    return routes + [None] * (len(problem.jobs) - len(jobs))


def _carry_over(position: Position, job: TrainJob, old: Reading | None, edge: int) -> Route:
    """`edge` is where the horizon was, if it has moved. Beyond it, the timetable has the say."""
    if old is None:
        return job.route_along(position.working.expected)
    if old.job is job and old.path.times[-1] < edge:
        return old.route
    if old.job.course is not job.course:
        return job.route_along(position.working.before.on_time_after(edge))
    route = job.route_along(old.path if edge == NEVER else old.path.on_time_after(edge))
    if old.job.layout is not job.layout or old.route.ranks is None:
        return route
    ranks = np.zeros(len(job.layout.step), dtype=np.int64)
    ranks[old.job.in_layout(old.route.operations)] = old.route.ranks
    return route._replace(ranks=ranks[job.in_layout(route.operations)])


def _read(position: Position, job: TrainJob, route: Route, old: Reading | None) -> Reading:
    if (
        old
        and old.job is job
        and old.past is position.past
        and old.route.starts.tobytes() == route.starts.tobytes()
        and old.route.operations.tobytes() == route.operations.tobytes()
    ):
        return Reading(job, route, old.path, old.past)
    path = job.path_along(route, position.past)
    return Reading(job, route, old.path if old and old.path.same_as(path) else path, position.past)


def _ahead(surcharges: frozenset[Surcharge], position: Position) -> set[Surcharge]:
    return {surcharge for surcharge in surcharges if surcharge.step > position.step}
