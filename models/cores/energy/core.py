"""The energy core."""

from functools import cache

import numpy as np

from models.cores.energy import checker
from models.cores.energy.generator import plant
from models.cores.energy.instance import Instance, periods
from models.cores.energy.methods import METHODS
from models.cores.energy.problem import EnergyProblem, EnergyResult, PoweredJob
from models.cores.energy.timeline import empty_timeline, insert
from models.cores.events import Event, JobAdded, JobCancelled, JobFinished, JobStarted, MachineDown
from models.cores.lateness.core import CORE as LATENESS
from models.cores.plots import Band, Plot, gantt, pareto
from models.cores.shop import ShopCore
from models.cores.steps import Step, chain


class EnergyCore(ShopCore[EnergyProblem, EnergyResult]):
    name = "energy"
    summary = "One machine under a time-of-use tariff: the least electricity bill"
    problem_type = EnergyProblem
    result_type = EnergyResult
    methods = METHODS

    def prepare(self) -> None:
        _compile()

    def example(self) -> EnergyProblem:
        """The paper's twelve parts in two days."""
        return plant((4, 2, 6), days=2)

    def sample_events(self) -> list[Event]:
        return [
            JobStarted(job="1", at=3.5),
            JobFinished(job="1", at=6.2),
            MachineDown(machine="machine", until=8, at=6.5),
            JobCancelled(job="12", at=7),
            JobAdded(job={"id": "13", "duration": 1.5, "power": 9, "deadline": 20}, at=7.5),
        ]

    def machines(self, problem: EnergyProblem) -> list[str]:
        return [problem.machine]

    def steps(self, problem: EnergyProblem, job: PoweredJob) -> list[Step]:
        return chain([{problem.machine: job.duration}])

    def check_own(self, problem: EnergyProblem, result: EnergyResult) -> list[str]:
        return checker.faults(problem, result)

    def plots(self, problem: EnergyProblem, result: EnergyResult) -> list[Plot]:
        edges, prices = periods(problem, result.makespan)
        levels = (prices - prices.min()) / (np.ptp(prices) or 1)
        bands = [
            Band(start=start, end=min(end, result.makespan), level=level, label=f"{price:g}/kWh")
            for start, end, price, level in zip(edges, edges[1:], prices, levels, strict=False)
            if start < result.makespan
        ]
        chart = gantt(problem, result.tasks, [problem.machine]).model_copy(update={"bands": bands})
        if not result.front:
            return [chart]
        points = [(point.makespan, point.cost) for point in result.front]
        return [chart, pareto(points, (result.makespan, result.objective), "makespan", "bill")]


@cache
def _compile() -> None:
    LATENESS.prepare()
    insert(empty_timeline(Instance(plant((1, 0, 0), days=1))), 0, np.zeros(1, np.int64), True)


CORE = EnergyCore()
