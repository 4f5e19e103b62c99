"""The prices that only the search pays: for orders, for unplanned stops, and for changing a plan.

The first answer to an event keeps the last plan's decisions, so it has no use for them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from infrastructure.translation.passages import Passage
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.jobs import TrainJob
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.timing import COST_OF_A_SECOND
from models.engine.problem import Arc, Job, Problem, WaitPrice

SHORT_NOTICE = 600
"""Within this many seconds, passengers are on the platform and controllers have made ready."""

PricedOrder = tuple[Passage, Passage, int]

_known: WeakKeyDictionary[TrainJob, tuple[tuple[object, ...], Job]] = WeakKeyDictionary()


def priced(solution: Solution, jobs: list[TrainJob], min_gain: int) -> Problem:
    """The problem of these jobs, in which each change to the solution costs `min_gain` more."""
    translation = solution.translation
    problem, soon = translation.problem_of(jobs), translation.traffic.now + SHORT_NOTICE
    steadied = [
        _with_track_changes(job, solution.paths[working], soon, translation.traffic.until, min_gain)
        for working, job in zip(translation.active, jobs, strict=True)
    ]
    orders = [*other_orders(solution, min_gain), *_withdrawals(solution, soon, min_gain)]
    waits = [
        WaitPrice(number, operation, price)
        for number, job in enumerate(jobs)
        for operation, price in job.wait_prices
    ]
    return replace(
        problem,
        jobs=[*steadied, *problem.jobs[len(jobs) :]],
        arcs=[*problem.arcs, *arcs_for(orders, solution, jobs)],
        wait_prices=waits,
    )


def other_orders(solution: Solution, min_gain: int) -> Iterator[PricedOrder]:
    price, paths = solution.translation.situation.area.network.prices.other_order, solution.paths
    for first, second in solution.orders.standing():
        is_kept = paths[first.working].times[first.step] <= paths[second.working].times[second.step]
        yield first, second, price + min_gain * is_kept


def arcs_for(
    orders: Iterable[PricedOrder], solution: Solution, jobs: Sequence[TrainJob]
) -> list[Arc]:
    numbers = {working: number for number, working in enumerate(solution.translation.active)}

    def stays(passage: Passage) -> list[tuple[int, int]]:
        (working, step), number = passage, numbers[passage.working]
        stay = jobs[number].stay_at(step, solution.paths[working].track_numbers[step])
        return [] if stay is None else [(number, stay)]

    return [
        Arc(*source, *target, price=price * COST_OF_A_SECOND)
        for first, second, price in orders
        if price
        for source in stays(first)
        for target in stays(second)
    ]


def _withdrawals(solution: Solution, soon: int, min_gain: int) -> Iterator[PricedOrder]:
    """An advised meet or overtaking is withdrawn whichever way it moves."""
    prices = solution.translation.situation.area.network.prices
    for row in solution.orders.reorderings:
        times = solution.paths[row.ahead].times
        is_soon = times[row.lines[0][0]] < soon
        price = min_gain + prices.withdrawal + prices.short_notice * is_soon
        mine, theirs = row.decisive
        yield Passage(row.ahead, mine), Passage(row.behind, theirs), price
        beyond = row.lines_after(mine, theirs, 1 if row.opposing else -1)
        if beyond and solution.paths[row.behind].times[beyond[1]] < times[beyond[0]]:
            yield Passage(row.behind, beyond[1]), Passage(row.ahead, beyond[0]), price


def _with_track_changes(job: TrainJob, path: Path, soon: int, until: int, min_gain: int) -> Job:
    """Advice to leave the booked track is free to withdraw, until it is nearly due."""
    imminent, shown = np.searchsorted(path.enters[:-1], (soon, until)).tolist()
    source = path, imminent, shown, min_gain
    if job in _known and _known[job][0] == source:
        return _known[job][1]
    course, prices = job.course, job.course.network.prices
    per_step = np.zeros(course.length + 1, dtype=np.int64)
    per_step[:shown] = min_gain
    if not job.terms.yields:
        per_step[:imminent] += prices.short_notice * np.array(course.stops[:imminent], np.int64)
        per_step[:imminent] += prices.withdrawal * (job.timing.track_costs_on(path)[:imminent] > 0)
    _known[job] = source, job.with_other_tracks_priced(path, per_step * COST_OF_A_SECOND)
    return _known[job][1]
