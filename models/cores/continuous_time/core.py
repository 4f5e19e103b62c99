from collections.abc import Sequence
from types import MappingProxyType

from models.cores.checking import differs, job_ends
from models.cores.continuous_time import methods
from models.cores.continuous_time.problem import Order, OrdersProblem, OrdersResult
from models.cores.continuous_time.queues import compile_queues
from models.cores.events import Event, JobAdded, JobChanged, JobFinished, JobStarted, MachineDown
from models.cores.job_shop.layouts import is_json, read_shop
from models.cores.sequencing.annealing import compile_annealing
from models.cores.shop import ShopCore
from models.cores.steps import Step
from models.errors import InputError


class ContinuousTime(ShopCore[OrdersProblem, OrdersResult]):
    name = "continuous-time"
    summary = "Orders through a graph of operations on shared resources: least sum of finishes"
    problem_type = OrdersProblem
    result_type = OrdersResult
    methods = MappingProxyType(
        {
            "auto": methods.auto,
            "annealing": methods.annealing,
            "mip": methods.mip,
            "swap-walk": methods.swap_walk,
            "gradient": methods.gradient,
            "multistart": methods.multistart,
        }
    )

    def prepare(self) -> None:
        compile_annealing()
        compile_queues()

    def parse(self, text: str, place: str, instance: str | None = None) -> OrdersProblem:
        if is_json(text):
            return super().parse(text, place, instance)
        shop = read_shop(text, place, instance)
        if any(len(able) > 1 for route in shop for able in route):
            raise InputError(f'{place}: has a choice of machines, which needs the core "job-shop"')
        routes = [_route([able.popitem() for able in route]) for route in shop]
        jobs = [{"id": number, "route": route} for number, route in enumerate(routes, 1)]
        return self.validate({"jobs": jobs}, place)

    def machines(self, problem: OrdersProblem) -> Sequence[str]:
        return problem.resources()

    def steps(self, problem: OrdersProblem, job: Order) -> Sequence[Step]:
        return problem.steps(job)

    def check_own(self, problem: OrdersProblem, result: OrdersResult) -> list[str]:
        ends = job_ends(result.tasks)
        faults = differs("sum of finishes", result.objective, sum(ends.values()))
        faults += differs("makespan", result.makespan, max(ends.values(), default=0))
        for job in problem.jobs:
            late = 0 if job.deadline is None else max(0, ends[job.id] - job.deadline)
            faults += differs(f"finish of {job.id}", result.finishes.get(job.id, 0), ends[job.id])
            faults += differs(f"lateness of {job.id}", result.late.get(job.id, 0), late)
        return faults

    def example(self) -> OrdersProblem:
        route = _route([("A", 3), ("B", 2), ("A", 4), ("C", 5), ("B", 3), ("C", 1)])
        return self.validate({"route": route, "jobs": [{"id": "1"}, {"id": "2"}]})

    def sample_events(self) -> list[Event]:
        return [
            JobStarted(job="2", at=0),
            JobAdded(job={"id": "3", "release": 2, "deadline": 34}, at=1),
            JobChanged(job="2", changes={"durations": {"1": 4.5}}, at=2),
            MachineDown(machine="C", until=14, at=3),
            JobFinished(job="2", operation="1", at=4.25),
        ]


def _route(chain: Sequence[tuple[str, int]]) -> dict[str, object]:
    return {
        str(n): {"resources": [resource], "duration": duration}
        for n, (resource, duration) in enumerate(chain, 1)
    }


CORE = ContinuousTime()
