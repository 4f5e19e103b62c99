"""The just-in-time core."""

from collections.abc import Callable
from functools import partial

from models.cores.events import Event, JobChanged, JobFinished, JobStarted, MachineDown
from models.cores.interface import Options
from models.cores.just_in_time import checker, heuristics
from models.cores.just_in_time.generator import from_rows
from models.cores.just_in_time.instance import Answer, Instance, Order
from models.cores.just_in_time.milp import by_milp
from models.cores.just_in_time.missed import least_late_then_most, most_then_least_late
from models.cores.just_in_time.problem import FlowJob, JustInTimeProblem, JustInTimeResult
from models.cores.plots import Chart, Plot, Series
from models.cores.shop import ShopCore
from models.cores.steps import Step, chain

Method = Callable[[Instance, Options], Answer]


def _heuristic(
    rule: Callable[[Instance], Order], improve: Callable[[Instance, Order, Options], Order]
) -> Method:
    return lambda instance, options: Answer(improve(instance, rule(instance), options))


def _solve(method: Method, problem: JustInTimeProblem, options: Options) -> JustInTimeResult:
    instance = Instance(problem)
    return instance.result(
        method(instance, options) if instance.jobs else Answer([], [], True, True)
    )


_METHODS: dict[str, Method] = {
    "exact": most_then_least_late,
    "least-lateness": least_late_then_most,
    "h1": _heuristic(Instance.by_due_date, heuristics.insert_each),
    "h2": _heuristic(Instance.by_due_date, heuristics.append_and_search),
    "h3": _heuristic(Instance.by_slack, heuristics.insert_each),
    "h4": _heuristic(Instance.by_slack, heuristics.append_and_search),
    "h5": _heuristic(Instance.by_due_date, heuristics.defer_tardy),
    "h6": _heuristic(Instance.by_due_date, heuristics.defer_and_search),
    "h7": _heuristic(Instance.by_slack, heuristics.defer_tardy),
    "h8": _heuristic(Instance.by_slack, heuristics.defer_and_search),
    "h9": _heuristic(Instance.by_due_date, heuristics.forward_backward),
    "h10": _heuristic(Instance.by_slack, heuristics.forward_backward),
    "enumeration": _heuristic(Instance.by_due_date, heuristics.enumerate_all),
    "milp": by_milp,
}
METHODS = {name: partial(_solve, method) for name, method in _METHODS.items()}


class JustInTimeCore(ShopCore[JustInTimeProblem, JustInTimeResult]):
    name = "just-in-time"
    summary = "Flow shop: the most jobs that end exactly when they are due"
    problem_type = JustInTimeProblem
    result_type = JustInTimeResult
    methods = METHODS
    whole_times = True

    def prepare(self) -> None:
        Instance(from_rows([([1], 1)])).ends([0])

    def example(self) -> JustInTimeProblem:
        """Made for this project, as the paper has no numeric example."""
        durations = [(50, 77, 9), (74, 98, 24), (31, 42, 57), (99, 95, 76), (49, 38, 46)]
        return from_rows(list(zip(durations, (224, 428, 243, 352, 162), strict=True)))

    def sample_events(self) -> list[Event]:
        return [
            JobStarted(job="5", at=0),
            JobFinished(job="5", operation="1", at=55),
            JobStarted(job="3", at=55),
            MachineDown(machine="M2", until=70, at=56),
            JobChanged(job="1", changes={"due": 480}, at=60),
        ]

    def machines(self, problem: JustInTimeProblem) -> list[str]:
        return problem.machines

    def steps(self, problem: JustInTimeProblem, job: FlowJob) -> list[Step]:
        return chain([{m: p} for m, p in zip(problem.machines, job.durations, strict=True)])

    def check_own(self, problem: JustInTimeProblem, result: JustInTimeResult) -> list[str]:
        return checker.faults(problem, result)

    def plots(self, problem: JustInTimeProblem, result: JustInTimeResult) -> list[Plot]:
        late = result.lateness
        bars = Series(label="lateness", x=list(late), y=list(late.values()), style="bars")
        chart = Chart(title="0 is just in time", x_label="job", y_label="lateness", series=[bars])
        return [*super().plots(problem, result), chart]


CORE = JustInTimeCore()
