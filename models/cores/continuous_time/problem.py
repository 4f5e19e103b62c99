"""Orders whose operations each hold one or more resources."""

from typing import Self

from pydantic import Field, model_validator

from models.cores.data import Job, Model, Name, ShopProblem, ShopResult, Time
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


class OrdersProblem(ShopProblem):
    route: dict[Name, Operation] = Field(default_factory=dict)
    """The operations of each order that has no route of its own."""
    jobs: list[Order]
    starts_per_operation: int = Field(default=5, ge=1)
    """The paper's N, for `multistart`. It advises 5 to 20."""

    @model_validator(mode="after")
    def _routes_are_sound(self) -> Self:
        for job in self.jobs:
            route = job.route or self.route
            if not route:
                raise ValueError(f'job "{job.id}" has no route, and nor has the problem')
            if unknown := job.durations.keys() - route.keys():
                raise ValueError(f'job "{job.id}" has no operation "{min(unknown)}"')
            try:
                self.steps(job)
            except ValueError as error:
                raise ValueError(f'job "{job.id}": {error}') from None
        return self

    def steps(self, job: Order) -> list[Step]:
        steps: list[Step] = []
        for name, operation in (job.route or self.route).items():
            first, *others = dict.fromkeys(operation.resources)
            after = [s.id for s in steps[-1:]] if operation.after is None else operation.after
            duration = job.durations.get(name, operation.duration)
            steps.append(Step(name, {first: duration}, after, tuple(others)))
        return in_order(steps)

    def resources(self) -> list[str]:
        routes = [self.route, *(job.route for job in self.jobs if job.route)]
        return list(dict.fromkeys(r for ops in routes for op in ops.values() for r in op.resources))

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
