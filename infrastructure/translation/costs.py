"""What a solution costs besides final delay, at the area's prices."""

from weakref import WeakKeyDictionary

import numpy as np

from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.jobs import TrainJob
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.timing import COST_OF_A_SECOND
from models.engine.problem import Ints

_known: WeakKeyDictionary[TrainJob, tuple[Path, float]] = WeakKeyDictionary()


def extra_cost(solution: Solution) -> float:
    """In seconds of weighted delay, for all that is still to come."""
    translation, paths = solution.translation, solution.paths
    far, prices = translation.traffic.far, translation.situation.area.network.prices
    total = 0.0
    for working, job in translation.job_of.items():
        known = _known.get(job)
        if known is None or known[0] is not paths[working]:
            known = _known[job] = paths[working], _of_set(job, paths[working], far)
        total += known[1]
    for link in translation.links:
        arrives = paths[link.first].times[link.first_step]
        if link.price and paths[link.second].times[link.second_step] < arrives + link.gap:
            total += link.price / COST_OF_A_SECOND
    return total + prices.other_order * sum(not row.begun for row in solution.orders.reorderings)


def cost_of_stop_delay(job: TrainJob, enters: Ints, far: int) -> float:
    """At the stops ahead. A train that is held for good has no time for those beyond."""
    course = job.course
    stops = course.stop_steps[course.stop_steps > job.start.step]
    late = np.maximum(enters - course.planned, 0)[stops[enters[stops] < far]]
    return 0 if job.terms.yields else course.network.prices.stop_delay * int(late.sum())


def _of_set(job: TrainJob, path: Path, far: int) -> float:
    course, timing, ahead = job.course, job.timing, job.start.step + 1
    prices = course.network.prices
    tracks = int(timing.track_costs_on(path)[ahead:].sum()) / COST_OF_A_SECOND
    if job.terms.yields:
        return tracks
    stands = np.diff(path.enters) > timing.stay_times(path.tracks)
    unplanned = sum(bool(stands[step]) for step in course.passes if step >= ahead)
    return tracks + cost_of_stop_delay(job, path.enters, far) + prices.unplanned_stop * unplanned
