"""The methods of the energy core."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from models.cores.data import Downtime
from models.cores.energy.exact import Programme, keep_polishing, polish
from models.cores.energy.greedy import Inserter
from models.cores.energy.instance import Instance, Ints
from models.cores.energy.milp import by_milp
from models.cores.energy.problem import EnergyProblem, EnergyResult, Point
from models.cores.interface import Options
from models.cores.lateness.methods import METHODS as LATENESS_METHODS
from models.cores.lateness.problem import DueJob, LatenessProblem
from models.errors import InputError, NoScheduleError

SWEPT_HORIZONS = 12
MOST_JOBS_PROVED = 20
"""By the MILP, where dynamic programming would have too many states or ticks."""

Method = Callable[[Instance, Options], tuple[Ints, bool]]
"""Gives the start of each waiting job, and whether that is optimal."""


def _best(instance: Instance, options: Options) -> tuple[Ints, bool]:
    starts, optimal = _quickly(instance, options)
    if not optimal and len(instance.jobs) <= MOST_JOBS_PROVED:
        with suppress(InputError):  # the programme has too many periods
            found, optimal = by_milp(instance, options.share(0.5))
            if found is not None and (optimal or _bill(instance, found) < _bill(instance, starts)):
                starts = found
    if not optimal:
        keep_polishing(instance, starts, options)
    return starts, optimal


def _bill(instance: Instance, starts: Ints) -> float:
    return float(instance.costs(np.arange(len(starts)), starts).sum())


def _quickly(instance: Instance, options: Options) -> tuple[Ints, bool]:
    everyone = np.arange(len(instance.jobs))
    programme = Programme(instance, everyone, 0, int(instance.bounds[-1]))
    if programme.affordable and (found := programme.solve(options)):
        return np.array([found[job] for job in everyone.tolist()]), True
    starts, _ = _greedy(None, instance, options)
    polish(instance, starts, options)
    return starts, False


def _greedy(
    rule: Callable[[Inserter, int], object] | None, instance: Instance, options: Options
) -> tuple[Ints, bool]:
    inserter = Inserter(instance)
    rule = rule or (Inserter.filtered if inserter.filter_applies() else Inserter.cheaper_periods)
    starts = inserter.run(rule, options)
    return _by_deadline(instance, options) if starts is None else starts, False


def _milp(instance: Instance, options: Options) -> tuple[Ints, bool]:
    starts, optimal = by_milp(instance, options)
    return _greedy(None, instance, options) if starts is None else (starts, optimal)


def _by_deadline(instance: Instance, options: Options) -> Ints:
    """Where insertion fails, the lateness core looks for any order that meets the deadlines."""
    columns = (instance.release.tolist(), instance.duration.tolist(), instance.deadline.tolist())
    jobs = [
        DueJob(id=str(index), release=release, duration=duration, due=deadline)
        for index, (release, duration, deadline) in enumerate(zip(*columns, strict=True))
    ]
    closed = [Downtime(machine="machine", start=a, end=b) for a, b in instance.closed]
    result = LATENESS_METHODS["exact"](LatenessProblem(jobs=jobs, downtimes=closed), options)
    tasks = sorted(result.tasks, key=lambda task: int(task.job))
    starts = np.array([task.start for task in tasks], np.int64)
    if result.objective > 0:
        late = instance.jobs[(starts + instance.duration - instance.deadline).argmax()]
        horizon = instance.problem.now + instance.bounds[-1] * instance.tick
        limit = f"the horizon of {horizon:g}"
        if late.deadline is not None and late.deadline <= horizon:
            limit = f"its deadline of {late.deadline:g}"
        raise NoScheduleError(
            "no schedule was found within the deadlines and the horizon: the best ends "
            f'job "{late.id}" {result.objective * instance.tick:g} too late for {limit}',
            proven=result.optimal and instance.whole,
        )
    return starts


def _solve(method: Method, problem: EnergyProblem, options: Options) -> EnergyResult:
    instance = Instance(problem)
    if not instance.jobs:
        return instance.result(np.zeros(0, np.int64), optimal=True)
    if instance.duration.sum() > instance.bounds[-1]:
        raise NoScheduleError(
            f"the waiting jobs take {instance.duration.sum() * instance.tick:g}, but only "
            f"{instance.bounds[-1] * instance.tick:g} is left until the horizon",
            proven=instance.whole,
        )
    return instance.result(*method(instance, options))


def _sweep(problem: EnergyProblem, options: Options) -> EnergyResult:
    """The default's schedule, and what it would cost to finish sooner."""
    full, instance = _solve(_best, problem, options.share(0.5)), Instance(problem)
    points = {(full.makespan, full.objective)}
    last = round((full.makespan - problem.now) / instance.tick)
    for ticks in np.unique(np.linspace(instance.duration.sum(), last, SWEPT_HORIZONS).round()):
        shorter = problem.model_copy(update={"horizon": problem.now + ticks * instance.tick})
        try:
            result = full if options.expired() else _solve(_quickly, shorter, options)
        except NoScheduleError:
            continue
        points.add((result.makespan, result.objective))
    front: list[Point] = []
    for makespan, cost in sorted(points):
        if not front or cost < front[-1].cost - 1e-6:
            front.append(Point(makespan=makespan, cost=cost))
    return full.model_copy(update={"front": front})


METHODS: dict[str, Callable[[EnergyProblem, Options], EnergyResult]] = {
    "best": partial(_solve, _best),
    "gih-f": partial(_solve, partial(_greedy, None)),
    "gih2": partial(_solve, partial(_greedy, Inserter.pruned)),
    "gih": partial(_solve, partial(_greedy, Inserter.every_period)),
    "milp": partial(_solve, _milp),
    "sweep": _sweep,
}
