from collections.abc import Sequence
from types import MappingProxyType

from models.cores.checking import differs, job_ends
from models.cores.events import Event, JobAdded, JobFinished, JobStarted, MachineDown, MachineUp
from models.cores.job_shop import methods
from models.cores.job_shop.blocking import blocking_faults
from models.cores.job_shop.layouts import is_json, read_shop
from models.cores.job_shop.problem import JobShopProblem, JobShopResult, Route
from models.cores.plots import Bar, Plot, gantt
from models.cores.shop import ShopCore
from models.cores.steps import Step

EXAMPLE = {
    "X31": [{"pit": 30}, {"wash": 20}, {"lathe": 25}],
    "X32": [{"wash": 20}, {"pit": 45}],
    "X61": [{"lathe": 50}, {"pit": 20}, {"wash": 15}],
    "Y2": [{"wash": 25}, {"lathe": 30}, {"pit": 15}],
}


class JobShop(ShopCore[JobShopProblem, JobShopResult]):
    name = "job-shop"
    summary = "Jobs on buffered, blocking or flexible machines: least makespan or tardiness"
    problem_type = JobShopProblem
    result_type = JobShopResult
    methods = MappingProxyType(
        {
            "auto": methods.auto,
            "engine": methods.engine,
            "reinsertion": methods.reinsertion,
            "tabu": methods.tabu,
        }
    )
    time_limit = 10
    whole_times = True

    def parse(self, text: str, place: str, instance: str | None = None) -> JobShopProblem:
        if is_json(text):
            return super().parse(text, place, instance)
        routes = enumerate(read_shop(text, place, instance), 1)
        return self.validate({"jobs": [{"id": n, "operations": ops} for n, ops in routes]}, place)

    def machines(self, problem: JobShopProblem) -> Sequence[str]:
        return problem.all_machines()

    def steps(self, problem: JobShopProblem, job: Route) -> Sequence[Step]:
        return job.steps()

    def check_own(self, problem: JobShopProblem, result: JobShopResult) -> list[str]:
        ends = job_ends(result.tasks)
        makespan = max(ends.values(), default=0)
        tardiness = sum(job.weight * max(0, ends[job.id] - job.tardy_from) for job in problem.jobs)
        objective = makespan if problem.minimise == "makespan" else tardiness
        return [
            *differs("makespan", result.makespan, makespan),
            *differs("objective", result.objective, objective),
            *blocking_faults(problem, result.tasks),
        ]

    def plots(self, problem: JobShopProblem, result: JobShopResult) -> list[Plot]:
        chart = gantt(problem, result.tasks, sorted(problem.all_machines(), key=_naturally))
        held = [
            Bar(row=hold.machine, start=hold.start, end=hold.end, label=hold.job, style="held")
            for hold in result.holds
        ]
        return [chart.model_copy(update={"bars": [*chart.bars, *held]})]

    def example(self) -> JobShopProblem:
        return self.validate({"jobs": [{"id": j, "operations": ops} for j, ops in EXAMPLE.items()]})

    def sample_events(self) -> list[Event]:
        return [
            JobStarted(job="X32", at=2),
            MachineDown(machine="lathe", at=5),
            JobAdded(job={"id": "Rc6", "release": 30, "operations": [{"pit": 25}]}, at=10),
            JobFinished(job="X32", operation="1", at=26),
            MachineUp(machine="lathe", at=28),
        ]


def _naturally(machine: str) -> tuple[str, int, str]:
    """M2 before M10."""
    return machine.rstrip("0123456789"), len(machine), machine


CORE = JobShop()
