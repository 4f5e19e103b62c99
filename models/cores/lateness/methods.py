"""Each method fills an archive of orders, from which the result is drawn."""

from collections.abc import Callable
from functools import partial

from models.cores.data import Task
from models.cores.interface import Options
from models.cores.lateness.bins import Framework
from models.cores.lateness.earliest_due import activated, analyse, earliest_due
from models.cores.lateness.exact import exact_front
from models.cores.lateness.instance import Archive, Instance, Ints, ints
from models.cores.lateness.problem import LatenessProblem, LatenessResult, Point
from models.cores.names import listed

Filler = Callable[[Archive, Options], bool]
"""Adds orders, and says whether they are the exact front."""


def _exact(archive: Archive, options: Options) -> bool:
    if options.previous is not None:
        _keep_previous(archive, options.previous)
    _earliest_due(archive, options)
    return exact_front(archive, options) and archive.instance.whole


def _keep_previous(archive: Archive, previous: LatenessResult) -> None:
    """Of orders that are equally good, the archive keeps the first."""
    planned = {task.job: task.start for task in previous.tasks}
    jobs = archive.instance.jobs
    archive.add(sorted(range(len(jobs)), key=lambda j: planned.get(jobs[j].id, jobs[j].release)))


def _greedy(archive: Archive, options: Options) -> bool:
    release = archive.instance.release
    archive.add(sorted(range(len(release)), key=release.__getitem__))
    return False


def _earliest_due(archive: Archive, options: Options) -> bool:
    archive.add(earliest_due(*_arrays(archive.instance), False)[0].tolist())
    return False


def _activation(archive: Archive, options: Options) -> bool:
    """Complementary schedules: activate the delaying job until the kernel is not delayed."""
    release, duration, due = _arrays(archive.instance)
    for _ in range(len(due) + 1):
        analysis = analyse(release, duration, due)
        archive.add(analysis.order.tolist())
        if analysis.optimal or options.expired():
            break
        release = activated(release, due, analysis, analysis.emerging[-1])
    return False


def _bins(archive: Archive, options: Options, all_subsets: bool, exact_packing: bool) -> bool:
    _earliest_due(archive, options)
    Framework(archive, options, all_subsets, exact_packing).search()
    return False


def _arrays(instance: Instance) -> tuple[Ints, Ints, Ints]:
    return ints(instance.release), ints(instance.duration), ints(instance.due)


def _solve(fill: Filler, problem: LatenessProblem, options: Options) -> LatenessResult:
    instance = Instance(problem)
    archive = Archive(instance)
    proven = fill(archive, options) if instance.jobs else True
    due = {job.id: job.due for job in problem.jobs}
    fixed = list(instance.floor.fixed.values())
    timed: list[tuple[Point, list[Task]]] = []
    for order in list(archive.orders.values()) or [[]]:
        jobs = [instance.jobs[index] for index in order]
        tasks = fixed + instance.floor.in_sequence(problem.machine, [(j, j.duration) for j in jobs])
        lateness = max((task.end - due[task.job] for task in tasks), default=0)
        makespan = max((task.end for task in tasks), default=0)
        point = Point(lateness=lateness, makespan=makespan, order=[job.id for job in jobs])
        timed.append((point, tasks))
    # Started work can mask the difference between two orders.
    front: list[tuple[Point, list[Task]]] = []
    for point, tasks in sorted(timed, key=lambda pair: (pair[0].lateness, pair[0].makespan)):
        if not front or point.makespan < front[-1][0].makespan:
            front.append((point, tasks))
    limit = problem.allowed_lateness
    allowed = [pair for pair in front if limit is not None and pair[0].lateness <= limit]
    chosen, tasks = allowed[-1] if allowed else front[0]
    return LatenessResult(
        objective=chosen.lateness,
        makespan=chosen.makespan,
        optimal=proven,
        bound=front[0][0].lateness if proven else None,
        front=[point for point, _ in front],
        notes=[]
        if allowed or limit is None or not tasks
        else [_over_the_limit(limit, tasks, due, proven)],
        tasks=tasks,
    )


def _over_the_limit(limit: float, tasks: list[Task], due: dict[str, int], proven: bool) -> str:
    late = ((task.job, task.end - due[task.job]) for task in tasks)
    over = listed(f'job "{job}" is {amount:g} late' for job, amount in late if amount > limit)
    verdict = "cannot be met" if proven else "is not met by any order that was found"
    return f"The allowed_lateness of {limit:g} {verdict}. In the least late order, {over}."


_FILLERS: dict[str, Filler] = {
    "exact": _exact,
    "bins": partial(_bins, all_subsets=False, exact_packing=False),
    "bins-all-subsets": partial(_bins, all_subsets=True, exact_packing=False),
    "bins-exact-packing": partial(_bins, all_subsets=False, exact_packing=True),
    "bins-exhaustive": partial(_bins, all_subsets=True, exact_packing=True),
    "activation": _activation,
    "ed": _earliest_due,
    "greedy": _greedy,
}
METHODS = {name: partial(_solve, fill) for name, fill in _FILLERS.items()}
