from collections.abc import Sequence
from functools import partial
from types import MappingProxyType

from models.cores.checking import TOLERANCE, differs, new_tasks
from models.cores.events import (
    Event,
    JobChanged,
    JobFinished,
    JobStarted,
    MachineDown,
    ProblemChanged,
)
from models.cores.plots import Chart, Plot, Series
from models.cores.sequencing.annealing import compile_annealing
from models.cores.shop import ShopCore
from models.cores.steps import Step
from models.cores.workflow import methods
from models.cores.workflow.problem import Workflow, WorkflowProblem, WorkflowResult
from models.cores.workflow.strategies import STRATEGIES

# The ten tasks of Topcuoglu, Hariri and Wu (2002): times on P1 to P3, and predecessors.
EXAMPLE = {
    1: ((14, 16, 9), {}),
    2: ((13, 19, 18), {1: 18}),
    3: ((11, 13, 19), {1: 12}),
    4: ((13, 8, 17), {1: 9}),
    5: ((12, 13, 10), {1: 11}),
    6: ((13, 16, 9), {1: 14}),
    7: ((7, 15, 11), {3: 23}),
    8: ((5, 11, 14), {2: 19, 4: 27, 6: 15}),
    9: ((18, 12, 20), {2: 16, 4: 23, 5: 13}),
    10: ((21, 7, 16), {7: 17, 8: 11, 9: 13}),
}


class Workflows(ShopCore[WorkflowProblem, WorkflowResult]):
    name = "workflow"
    summary = "Task graphs on grouped gangs or processors, with hand-over times: least makespan"
    problem_type = WorkflowProblem
    result_type = WorkflowResult
    methods = MappingProxyType(
        {
            "auto": methods.auto,
            "annealing": methods.annealing,
            "mip": methods.mip,
            "portfolio": methods.portfolio,
            **{name: partial(methods.strategy, name) for name in STRATEGIES},
        }
    )

    def prepare(self) -> None:
        compile_annealing()

    def machines(self, problem: WorkflowProblem) -> Sequence[str]:
        return problem.processors()

    def steps(self, problem: WorkflowProblem, job: Workflow) -> Sequence[Step]:
        return problem.steps(job)

    def check_own(self, problem: WorkflowProblem, result: WorkflowResult) -> list[str]:
        faults = differs(
            "makespan", result.objective, max((t.end for t in result.tasks), default=0)
        )
        jobs = {job.id: job for job in problem.jobs}
        placed = {(task.job, task.operation): task for task in result.tasks}
        for task in new_tasks(problem, result.tasks):
            for before, transfer in jobs[task.job].tasks[task.operation].after.items():
                source = placed[task.job, before]
                arrival = source.end + transfer * _distance(problem, source.machine, task.machine)
                if task.start < arrival - TOLERANCE:
                    faults.append(
                        f"job {task.job}, task {task.operation} starts before the hand-over "
                        f"from task {before} at {arrival}"
                    )
        return faults

    def plots(self, problem: WorkflowProblem, result: WorkflowResult) -> list[Plot]:
        named = result.tasks
        if len(problem.jobs) == 1:
            # With one workflow, its name would say nothing.
            named = [task.model_copy(update={"job": task.operation}) for task in named]
            started = [w.model_copy(update={"job": w.operation}) for w in problem.started]
            problem = problem.model_copy(update={"started": started})
        plots = super().plots(problem, result.model_copy(update={"tasks": named}))
        if result.ranking:
            names = [standing.strategy for standing in result.ranking]
            percent = [100 * standing.degradation for standing in result.ranking]
            series = Series(label="degradation", x=names, y=percent, style="bars")
            plots.append(Chart(x_label="strategy", y_label="mean degradation, %", series=[series]))
        return plots

    def example(self) -> WorkflowProblem:
        processors = ["P1", "P2", "P3"]
        tasks = {
            name: {"duration": dict(zip(processors, times, strict=True)), "after": after}
            for name, (times, after) in EXAMPLE.items()
        }
        jobs = [{"id": "work", "tasks": tasks}]
        return self.validate({"modules": [{"processors": processors}], "jobs": jobs})

    def sample_events(self) -> list[Event]:
        defect = {"tasks": {"11": {"duration": 9, "after": {"4": 5}}}}
        return [
            JobStarted(job="work", operation="1", machine="P3", at=0),
            MachineDown(machine="P2", until=30, at=5),
            JobChanged(job="work", changes=defect, at=8),
            JobFinished(job="work", operation="1", at=11),
            ProblemChanged(changes={"insertion": False}, at=11),
        ]


def _distance(problem: WorkflowProblem, source: str, target: str) -> float:
    """Counted apart from the matrix that the methods use."""
    module = next(module for module in problem.modules if source in module.processors)
    if target not in module.processors:
        return problem.between_modules
    size = len(module.processors)
    onward = (module.processors.index(target) - module.processors.index(source)) % size
    hops = {"one-way-ring": onward, "two-way-ring": min(onward, size - onward)}
    return hops.get(module.topology, source != target)


CORE = Workflows()
