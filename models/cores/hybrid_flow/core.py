"""The hybrid-flow core."""

from collections import defaultdict

from models.cores import checking
from models.cores.data import Started
from models.cores.events import (
    Event,
    JobAdded,
    JobChanged,
    JobStarted,
    MachineDown,
    ProblemChanged,
)
from models.cores.hybrid_flow import checker
from models.cores.hybrid_flow.generator import tortilla_plant
from models.cores.hybrid_flow.methods import METHODS
from models.cores.hybrid_flow.problem import Batch, HybridFlowProblem, HybridFlowResult
from models.cores.plots import Plot, gantt, pareto
from models.cores.shop import ShopCore
from models.cores.steps import Step, chain


class HybridFlowCore(ShopCore[HybridFlowProblem, HybridFlowResult]):
    name = "hybrid-flow"
    summary = "Stages of parallel machines, the first in shared loads: makespan against energy"
    problem_type = HybridFlowProblem
    result_type = HybridFlowResult
    methods = METHODS

    def example(self) -> HybridFlowProblem:
        """The paper's plant with all six machines a stage, and a mid-range workload."""
        return tortilla_plant(6)

    def sample_events(self) -> list[Event]:
        return [
            JobStarted(job="1", machine="mix-1", at=1),
            JobStarted(job="2", machine="mix-1", at=1),
            MachineDown(machine="cool-6", until=600, at=1.5),
            JobAdded(job={"id": "rush", "product": "3", "release": 30}, at=2),
            ProblemChanged(changes={"energy_weight": 0.8}, at=2),
        ]

    def machines(self, problem: HybridFlowProblem) -> list[str]:
        return [machine.id for stage in problem.stages for machine in stage.machines]

    def steps(self, problem: HybridFlowProblem, job: Batch) -> list[Step]:
        """With the durations of the job on its own."""
        product = next(product for product in problem.products if product.id == job.product)
        stages = enumerate(problem.stages)
        return chain([{m.id: product.duration(at, m.id) for m in s.machines} for at, s in stages])

    def check(self, problem: HybridFlowProblem, result: HybridFlowResult) -> list[str]:
        """Jobs share machines here, so the rules for durations and overlaps are this core's own."""
        steps, tasks = {job.id: self.steps(problem, job) for job in problem.jobs}, result.tasks
        return list(checking.coverage(steps, tasks)) or [
            *checking.started_work(problem, tasks),
            *checking.precedences(problem, steps, tasks),
            *checking.releases(problem, tasks),
            *checking.downtimes(problem, tasks),
            *self.check_own(problem, result),
        ]

    def check_own(self, problem: HybridFlowProblem, result: HybridFlowResult) -> list[str]:
        return checker.faults(problem, result)

    def react(self, problem: HybridFlowProblem, event: Event, at: float) -> HybridFlowProblem:
        problem = super().react(problem, event, at)
        if isinstance(event, JobStarted | JobChanged):
            return problem.model_copy(update={"started": self._ending_together(problem)})
        return problem

    def _ending_together(self, problem: HybridFlowProblem) -> list[Started]:
        """Jobs that started on one machine at one time share it, and so their forecast end."""
        jobs = {job.id: job for job in problem.jobs}
        alone: defaultdict[tuple[str, float], list[float]] = defaultdict(list)
        for work in problem.started:
            if not work.finished:
                step = self.steps(problem, jobs[work.job])[int(work.operation) - 1]
                alone[work.machine, work.start].append(step.durations[work.machine])
        started = []
        for work in problem.started:
            if not work.finished:
                times = alone[work.machine, work.start]
                duration = (
                    max(times) if problem.stages[int(work.operation) - 1].together else sum(times)
                )
                work = work.model_copy(update={"end": max(work.end, work.start + duration)})
            started.append(work)
        return started

    def plots(self, problem: HybridFlowProblem, result: HybridFlowResult) -> list[Plot]:
        """One bar for each load or lot, named by its product."""
        chart = gantt(problem, result.tasks, self.machines(problem))
        products = {job.id: job.product for job in problem.jobs}
        bars = {
            (bar.row, bar.start, bar.style): bar.model_copy(
                update={"label": products.get(bar.label, "")}
            )
            for bar in chart.bars
        }
        points = [(point.makespan, point.energy) for point in result.front]
        return [
            chart.model_copy(update={"bars": list(bars.values())}),
            pareto(points, (result.objective, result.energy), "makespan", "energy"),
        ]


CORE = HybridFlowCore()
