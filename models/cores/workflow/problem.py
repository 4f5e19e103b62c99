"""Workflows, and the cluster that runs them."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from models.cores.data import Job, Model, Name, ShopProblem, ShopResult, Time
from models.cores.names import Names, require_distinct
from models.cores.references import EACH, KEYS, Reference
from models.cores.sequencing.network import Floats, Network
from models.cores.steps import Step, in_order


class Module(Model):
    """Processors at one site. Between two of them the coefficient is the number of hops."""

    processors: list[Name] = Field(min_length=1)
    topology: Literal["all-to-all", "two-way-ring", "one-way-ring"] = "all-to-all"

    def hops(self) -> Floats:
        places = np.arange(len(self.processors), dtype=np.float64)
        onward: Floats = (places - places[:, None]) % len(places)
        if self.topology == "one-way-ring":
            return onward
        return np.minimum(onward, onward.T if self.topology == "two-way-ring" else 1)


class WorkflowTask(Model):
    duration: Time | dict[Name, Time]
    """On any processor; or on each that can do it."""
    after: dict[Name, Time] = Field(default_factory=dict)
    """Each predecessor, with the time that its hand-over takes over one hop."""


class Workflow(Job):
    tasks: dict[Name, WorkflowTask] = Field(min_length=1)


class WorkflowProblem(ShopProblem):
    modules: list[Module] = Field(min_length=1)
    between_modules: Time = 20
    """The coefficient of a hand-over from one module to another."""
    insertion: bool = True
    """Whether the paper's strategies may put a task in a gap ahead of one placed before it."""
    jobs: list[Workflow]

    def references(self) -> Iterator[Reference]:
        processors = Names("processor", self.processors())
        yield Reference(("jobs", EACH, "tasks", EACH, "duration", KEYS), processors)
        for at, job in enumerate(self.jobs):
            yield Reference(("jobs", at, "tasks", EACH, "after", KEYS), Names("task", job.tasks))

    def check_links(self) -> None:
        require_distinct("processors", self.processors())
        for job in self.jobs:
            try:
                steps = self.steps(job)
            except ValueError as error:
                raise ValueError(f'job "{job.id}": {error}') from None
            for step in steps:
                if not step.durations:
                    raise ValueError(f'job "{job.id}", task "{step.id}": no processor can do it')

    def processors(self) -> list[str]:
        return [name for module in self.modules for name in module.processors]

    def coefficients(self) -> Floats:
        """From each processor to each."""
        matrix = np.full((len(self.processors()),) * 2, self.between_modules, dtype=np.float64)
        first = 0
        for module in self.modules:
            last = first + len(module.processors)
            matrix[first:last, first:last] = module.hops()
            first = last
        return matrix

    def steps(self, job: Workflow) -> list[Step]:
        processors = self.processors()
        steps = []
        for name, task in job.tasks.items():
            time = task.duration
            durations = time if isinstance(time, dict) else dict.fromkeys(processors, time)
            steps.append(Step(name, durations, list(task.after)))
        return in_order(steps)

    def network(self) -> Network:
        transfers = {
            (job.id, before, name): transfer
            for job in self.jobs
            for name, task in job.tasks.items()
            for before, transfer in task.after.items()
        }
        return Network(
            self,
            self.processors(),
            {job.id: self.steps(job) for job in self.jobs},
            makespan=True,
            transfers=transfers,
            coefficients=self.coefficients(),
        )


class Metrics(Model):
    """Means over the workflows. A workflow's time runs from its release."""

    makespan: float
    wait: float
    """Its time, less its critical path as placed: with those processors' times and transfers."""
    slowdown: float
    """1 + wait / that path."""
    ideal_wait: float
    """Against the path with the fastest processors and no transfers, which no placing inflates."""
    ideal_slowdown: float


class Standing(Model):
    """A strategy against the others. A degradation is value / best - 1."""

    strategy: str
    rank: int
    degradation: float
    """The mean of the three below."""
    makespan: float
    wait: float
    slowdown: float


class WorkflowResult(ShopResult):
    """The objective is the makespan."""

    metrics: Metrics
    ranking: list[Standing] | None = None
    """The six strategies' degradations on this problem, from `portfolio`."""
