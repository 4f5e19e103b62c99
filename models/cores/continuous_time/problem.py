"""Orders whose operations each hold one or more resources."""

from collections.abc import Iterator

from pydantic import Field

from models.cores.data import ImpliedMachinesProblem, Job, Model, Name, ShopResult, Time
from models.cores.names import Names
from models.cores.references import EACH, KEYS, Reference, Unmatched
from models.cores.sequencing.network import Network
from models.cores.steps import Step, in_order


class Operation(Model):
    duration: Time
    resources: list[Name] = Field(min_length=1)
    """It holds them all, and each serves one operation at a time."""
    after: list[Name] | None = None
    """The operations that must end first. By default the one listed before it."""


class Order(Job):
    deadline: Time | None = None
    route: dict[Name, Operation] | None = None
    """By default the problem's."""
    durations: dict[Name, Time] = Field(default_factory=dict)
    """Operations that take another time for this order."""


class OrdersProblem(ImpliedMachinesProblem):
    route: dict[Name, Operation] = Field(default_factory=dict)
    """The operations of each order that has no route of its own."""
    jobs: list[Order]
    starts_per_operation: int = Field(default=5, ge=1)
    """The paper's N, for `multistart`. It advises 5 to 20."""

    def machines_used(self) -> Iterator[list[str]]:
        routes = [self.route, *(job.route for job in self.jobs if job.route)]
        return (operation.resources for route in routes for operation in route.values())

    def references(self) -> Iterator[Reference]:
        machines, common = self.known_machines(), Names("operation", self.route)
        yield Reference(("route", EACH, "resources", EACH), machines)
        yield Reference(("jobs", EACH, "route", EACH, "resources", EACH), machines)
        rule = Unmatched.REFUSED if all(job.route for job in self.jobs) else Unmatched.FATAL
        yield Reference(("route", EACH, "after", EACH), common, rule)
        for at, job in enumerate(self.jobs):
            own = Names("operation", job.route) if job.route else common
            yield Reference(("jobs", at, "durations", KEYS), own)
            if job.route:
                yield Reference(("jobs", at, "route", EACH, "after", EACH), own)

    def check_links(self) -> None:
        for job in self.jobs:
            if not (job.route or self.route):
                raise ValueError(f'job "{job.id}" has no route, and nor has the problem')
            try:
                self.steps(job)
            except ValueError as error:
                raise ValueError(f'job "{job.id}": {error}') from None

    def steps(self, job: Order) -> list[Step]:
        steps: list[Step] = []
        for name, operation in (job.route or self.route).items():
            first, *others = dict.fromkeys(operation.resources)
            after = [s.id for s in steps[-1:]] if operation.after is None else operation.after
            duration = job.durations.get(name, operation.duration)
            steps.append(Step(name, {first: duration}, after, tuple(others)))
        return in_order(steps)

    def resources(self) -> list[str]:
        used = (resource for held in self.machines_used() for resource in held)
        return list(dict.fromkeys([*self.machines, *used]))

    def network(self) -> Network:
        steps = {job.id: self.steps(job) for job in self.jobs}
        deadlines = {job.id: job.deadline for job in self.jobs if job.deadline is not None}
        return Network(self, self.resources(), steps, makespan=False, deadlines=deadlines)


class OrdersResult(ShopResult):
    """The objective is the sum of the orders' finish times, after the least total lateness."""

    finishes: dict[str, float]
    makespan: float
    late: dict[str, float]
    """The orders that miss their deadlines, and by how much."""
    schedules_tried: int | None = None
    """By the paper's procedures."""
