"""The paper's three metrics, and its way of ranking strategies over many cases."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from models.cores.data import Task
from models.cores.workflow.problem import Metrics, Standing, WorkflowProblem

Case = Mapping[str, Metrics]
"""One problem's metrics, by strategy."""

CRITERIA = ("makespan", "wait", "slowdown")


def measure(problem: WorkflowProblem, tasks: Sequence[Task]) -> Metrics:
    placed = {(task.job, task.operation): task for task in tasks}
    number = {name: k for k, name in enumerate(problem.processors())}
    coefficient = problem.coefficients().tolist()
    actual, ideal = [], []
    for job in problem.jobs:
        path: dict[str, float] = {}
        least: dict[str, float] = {}
        for step in problem.steps(job):
            task = placed[job.id, step.id]
            arrivals = (
                path[p] + t * coefficient[number[placed[job.id, p].machine]][number[task.machine]]
                for p, t in job.tasks[step.id].after.items()
            )
            path[step.id] = max(arrivals, default=0) + task.end - task.start
            shortest = min(step.durations.values())
            least[step.id] = max((least[p] for p in step.after), default=0) + shortest
        taken = max(placed[job.id, name].end for name in job.tasks) - job.release
        actual.append((taken, max(path.values())))
        ideal.append((taken, max(least.values())))
    (wait, slowdown), (ideal_wait, ideal_slowdown) = _waiting(actual), _waiting(ideal)
    return Metrics(
        makespan=max((task.end for task in tasks), default=0),
        wait=wait,
        slowdown=slowdown,
        ideal_wait=ideal_wait,
        ideal_slowdown=ideal_slowdown,
    )


def degradations(case: Case, criterion: str) -> dict[str, float]:
    """value / best - 1. Where the best is 0, the excess is taken over the best makespan."""
    values = {name: getattr(metrics, criterion) for name, metrics in case.items()}
    best = min(values.values())
    scale = best or min(metrics.makespan for metrics in case.values()) or 1
    return {name: (value - best) / scale for name, value in values.items()}


def ranking(cases: Sequence[Case]) -> list[Standing]:
    """By the mean degradation over the cases and the three metrics."""
    found = {c: [degradations(case, c) for case in cases] for c in CRITERIA}
    means = {
        name: {c: fmean(case[name] for case in found[c]) for c in CRITERIA} for name in cases[0]
    }
    overall = {name: fmean(own.values()) for name, own in means.items()}
    return [
        Standing(
            strategy=name,
            rank=1 + sum(other < overall[name] for other in overall.values()),
            degradation=overall[name],
            **means[name],
        )
        for name in sorted(overall, key=overall.__getitem__)
    ]


def profile(cases: Sequence[Case], criterion: str, factor: float) -> dict[str, float]:
    """The performance profile: each strategy's share of cases within `factor` of the best."""
    found = [degradations(case, criterion) for case in cases]
    return {name: fmean(1 + case[name] <= factor + 1e-12 for case in found) for name in cases[0]}


def _waiting(workflows: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The mean wait and slowdown, from each workflow's time taken and critical path."""
    waits = [(max(0, round(taken - path, 9)), path) for taken, path in workflows] or [(0, 0)]
    return fmean(w for w, _ in waits), fmean(1 + w / path if path else 1 for w, path in waits)
