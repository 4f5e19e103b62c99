"""The problem and schedule behind a plan, for the exact solver and for export."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import floor

import numpy as np

from dispatcher.planning.pricing import arcs_for, other_orders
from dispatcher.planning.settings import Settings
from dispatcher.planning.solving import Drafter, planned_times
from infrastructure.area import Area
from infrastructure.plan import Plan
from infrastructure.plan.checking import PlanChecker
from infrastructure.traffic import RunKey, Situation
from infrastructure.translation.costs import cost_of_stop_delay
from infrastructure.translation.solution import Solution, warm_start
from infrastructure.translation.timetables import paths_in
from infrastructure.translation.trains.jobs import TrainJob
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.roster import last_planned
from infrastructure.translation.trains.terms import Pin
from infrastructure.translation.trains.timing import COST_OF_A_SECOND
from infrastructure.translation.trains.working import Working
from infrastructure.translation.translation import Context, Previous
from models.engine.problem import Ints, Job, Problem
from models.engine.schedule import Route, Schedule
from models.engine.solver import solve
from models.errors import InputError, NoScheduleError


@dataclass(frozen=True, eq=False)
class Model:
    """It has no commit window, so a bound for it holds for any plan for that state."""

    solution: Solution

    @cached_property
    def counted(self) -> frozenset[RunKey]:
        """The trains of the objective."""
        return frozenset(span.run.key for _, span in self.solution.counted)

    @property
    def problem(self) -> Problem:
        """With all of the search's goals."""
        return self.solution.translation.problem

    @cached_property
    def tfd_problem(self) -> Problem:
        """The same operations and rules, with TFD+3 as the only goal. See `tfd`."""
        jobs = self.solution.translation.jobs
        plain = [job.with_only_final_delay(self.counted, self.tfd_scale) for job in jobs]
        arcs = [arc for arc in self.problem.arcs if arc.price is None]
        return Problem([*plain, *self.problem.jobs[len(jobs) :]], arcs, self.problem.closures)

    @cached_property
    def schedule(self) -> Schedule:
        """The plan's, with its cost in `tfd_problem`."""
        solution = self.solution
        routes = warm_start(solution.translation, solution.translation.jobs, self.problem, solution)
        known = [*routes[: len(solution.jobs)], *solution.schedule.routes[len(solution.jobs) :]]
        whole = [route for route in known if route is not None]
        return Schedule(whole, sum(map(_cost, self.tfd_problem.jobs, whole)))

    @cached_property
    def tfd_scale(self) -> int:
        """1 unless a train's weight is a fraction."""
        trains = self.solution.translation.situation.trains
        weights = (trains[key].run.train.weight for key in self.counted)
        return 1 if all(float(weight).is_integer() for weight in weights) else COST_OF_A_SECOND

    @cached_property
    def tfd_offset(self) -> int:
        """The TFD+3 that no dispatching can avoid."""
        return floor(self._unavoidable)

    def tfd(self, cost: int) -> int:
        """The TFD+3 that a cost or bound of `tfd_problem` stands for."""
        return round(cost / self.tfd_scale + self._unavoidable)

    @cached_property
    def cost_problem(self) -> Problem:
        """With the plan's full cost as the goal, but for unplanned stops. See `cost`.

        What it leaves out is never negative, so a bound for it holds for the full cost too.
        """
        jobs = self.solution.translation.jobs
        priced = [job.with_final_delay_of(self.counted) for job in jobs]
        arcs = [*self.problem.arcs, *arcs_for(other_orders(self.solution, 0), self.solution, jobs)]
        return Problem([*priced, *self.problem.jobs[len(jobs) :]], arcs, self.problem.closures)

    def cost(self, cost: int) -> int:
        """The plan's cost that a cost or bound of `cost_problem` stands for."""
        translation = self.solution.translation
        far = translation.traffic.far
        at_stops = sum(cost_of_stop_delay(job, job.soonest, far) for job in translation.jobs)
        return round(cost / COST_OF_A_SECOND + self._unavoidable + at_stops)

    @property
    def planned(self) -> list[Ints]:
        """Per job, the timetabled start of each operation."""
        return planned_times(self.solution.translation)

    @property
    def timetabled_routes(self) -> list[Route | None]:
        jobs = self.solution.translation.jobs
        return [
            *(job.timetabled_route for job in jobs),
            *[None] * (len(self.problem.jobs) - len(jobs)),
        ]

    def describe(self, job: int, operation: int) -> dict[str, str | int]:
        """An operation's `train`, and the `section`, `track` and `block` that it holds, if any."""
        jobs = self.solution.translation.jobs
        if job >= len(jobs):
            return {}
        course, step = jobs[job].course, int(jobs[job].steps[operation])
        words: dict[str, str | int] = {"train": course.name_at(step)}
        if 0 <= step <= jobs[job].cut:
            section = course.sections[step]
            words |= {"section": section.id, "track": section.tracks[jobs[job].tracks[operation]]}
            if (block := course.blocks[step]) is not None:
                words["block"] = block
        return words

    @cached_property
    def _unavoidable(self) -> float:
        return self.solution.objective - self.schedule.objective / self.tfd_scale


def model_of(area: Area, situation: Situation, plan: Plan) -> Model:
    """For a plan from elsewhere, with its own tracks, times and horizon.

    Raises `InputError` with the train and the place if the plan breaks a rule.
    """
    if faults := PlanChecker(area.network).faults(plan, situation):
        raise InputError("; ".join(faults))
    context = Context(area)
    paths = paths_in(plan, situation, context.roster)
    until = plan.horizon or Settings().horizon_end(situation.now)
    earliest = Drafter(context).draft(situation, until, Previous(paths=paths), None).solution
    translation = earliest.translation
    planned = {w: last_planned(w.course, paths) for w in translation.active if w.key in paths}
    if any(job.layout.parallel_moves for job in translation.jobs):
        # A plan need not name its routes, so the engine has to find some that fit its times.
        pins = {w: _pins(translation.job_of[w], path, until) for w, path in planned.items()}
        with suppress(NoScheduleError):
            return Model(_no_sooner(earliest, translation.pinned_jobs(pins), planned))
    return Model(_no_sooner(earliest, translation.jobs, planned))


def _pins(job: TrainJob, path: Path, until: int) -> tuple[Pin, ...]:
    return tuple(
        Pin(step, path.track_numbers[step], path.times[step])
        for step in job.course.entry_steps
        if job.start.step < step <= job.cut and path.times[step] < until
    )


def _no_sooner(earliest: Solution, jobs: list[TrainJob], planned: dict[Working, Path]) -> Solution:
    translation = earliest.translation
    problem, until = translation.problem_of(jobs), translation.traffic.until
    held = [
        job.no_sooner_than(planned[working], until) if working in planned else job.job
        for working, job in zip(translation.active, jobs, strict=True)
    ]
    routes: Sequence[Route | None] = earliest.schedule.routes
    if jobs is not translation.jobs:
        pairs = zip(translation.active, jobs, strict=True)
        along = [job.route_along(planned.get(working, working.past)) for working, job in pairs]
        routes = [*along, *routes[len(jobs) :]]
    problem = replace(problem, jobs=[*held, *problem.jobs[len(jobs) :]])
    schedule = solve(problem, work_limit=0, warm_start=routes).schedule
    return Solution(translation, jobs, schedule, None)


def _cost(job: Job, route: Route) -> int:
    starts = np.zeros(len(job), dtype=np.int64)
    starts[route.operations] = route.starts
    threshold, coeff, _ = job.costs.T
    return int(coeff @ np.maximum(np.repeat(starts, np.diff(job.first_cost)) - threshold, 0))
