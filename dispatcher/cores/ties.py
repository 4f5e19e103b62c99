"""Jobs that are released by a train's arrival."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from infrastructure.plan import Plan, TrainPlan
from models.cores.data import ShopProblem, Tie, jobs_of
from models.cores.events import Tick
from models.cores.interface import Core
from models.cores.names import Names, loose, misspelling_of


def waiting_jobs(problem: object) -> list[Any]:
    """The tied jobs that a train can still move."""
    if not isinstance(problem, ShopProblem):
        return []
    begun = {work.job for work in problem.started}
    return [job for job in jobs_of(problem) if job.tie and job.id not in begun]


def following(core: Core[Any, Any], problem: Any, plan: Plan) -> Any | None:
    """The problem with the releases that the plan gives, or None if no job moves."""
    now = datetime.fromtimestamp(plan.now, UTC)
    if problem.origin is None:
        problem = core.apply(problem, Tick(time=now))
    runs, moved = _runs(plan), {}
    for job in waiting_jobs(problem):
        if (found := _arrival(job.tie, runs[loose(job.tie.train)])) is None:
            continue
        date, arrival = found
        since_origin = (arrival - problem.origin.timestamp()) / problem.time_unit
        release = core.own_time(problem, max(0, since_origin + job.tie.offset))
        # The date is pinned, or the next day's train would take the job over.
        tie = job.tie.model_copy(update={"date": date})
        if (release, tie) != (job.release, job.tie):
            moved[job.id] = {**dict(job), "release": release, "tie": tie}
    if not moved:
        return None
    problem = core.changed(problem, jobs=[moved.get(job.id, job) for job in jobs_of(problem)])
    return core.apply(problem, Tick(time=now))


def doubts(problem: object, plan: Plan) -> list[str]:
    """Ties to what looks like a misspelling of a station on their train's way.

    A plan shows only part of each run, so a station that is merely absent may be still to come.
    """
    runs, found = _runs(plan), []
    for job in waiting_jobs(problem):
        way = _way(runs[loose(job.tie.train)])
        if way.find(job.tie.station) is None and (
            meant := misspelling_of(job.tie.station, way.exact)
        ):
            absent = f'the plan of train {job.tie.train} has no "{job.tie.station}"'
            found.append(
                f'The tie of job "{job.id}" has no effect: {absent}. Did you mean "{meant}"?'
            )
    return found


def _runs(plan: Plan) -> defaultdict[str, list[TrainPlan]]:
    runs = defaultdict(list)
    for train in plan.trains:
        runs[loose(train.train)].append(train)
    return runs


def _way(runs: Sequence[TrainPlan]) -> Names:
    return Names("station", (movement.section for run in runs for movement in run.movements))


def _arrival(tie: Tie, runs: Sequence[TrainPlan]) -> tuple[str, int] | None:
    station = _way(runs).find(tie.station)
    for run in sorted(runs, key=lambda run: run.date):
        if tie.date in (None, run.date.isoformat()):
            for movement in reversed(run.movements):
                if movement.section == station:
                    return run.date.isoformat(), movement.enter
    return None
