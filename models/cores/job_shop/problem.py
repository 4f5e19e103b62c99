"""Jobs that visit machines in their own orders. Times are whole numbers."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from models.cores.data import (
    UNUSED_MACHINE,
    ImpliedMachinesProblem,
    Job,
    Model,
    Name,
    ShopResult,
    Task,
)
from models.cores.references import EACH, KEYS, Reference, Unmatched
from models.cores.sequencing.network import Network
from models.cores.steps import Step, chain

LATEST = 10**10
Duration = Annotated[int, Field(ge=1, le=10**7)]


class Route(Job):
    operations: list[Annotated[dict[Name, Duration], Field(min_length=1)]] = Field(min_length=1)
    """In order, and named "1", "2" and so on: the machines that can do each, with their times."""
    due: int | None = Field(default=None, ge=0, le=LATEST)
    """For `tardiness`. By default its release, so that all its time in the shop counts."""
    weight: int = Field(default=1, ge=0, le=1000)

    @property
    def tardy_from(self) -> int:
        return int(self.release) if self.due is None else self.due

    def steps(self) -> list[Step]:
        return chain(self.operations)


class JobShopProblem(ImpliedMachinesProblem):
    jobs: list[Route]
    blocking: bool | list[Name] = False
    """The machines with no buffer after them, or all. A job stays on one until it can go on."""
    minimise: Literal["makespan", "tardiness"] = "makespan"
    """Tardiness is the sum over jobs of weight x time past `due`."""

    @model_validator(mode="after")
    def _times_are_whole(self) -> Self:
        times = [("now", self.now), *((f'job "{job.id}"', job.release) for job in self.jobs)]
        for place, spans in (("started", self.started), ("downtimes", self.downtimes)):
            times += [(place, time) for span in spans for time in (span.start, span.end)]
        for place, time in times:
            if time != int(time):
                raise ValueError(f'{place}: {time} is not whole; choose a smaller "time_unit"')
            if time > LATEST:
                raise ValueError(f'{place}: {time:.0f} is too late; choose a later "origin"')
        return self

    def machines_used(self) -> Iterator[dict[str, int]]:
        return (able for job in self.jobs for able in job.operations)

    def references(self) -> Iterator[Reference]:
        machines = self.known_machines()
        yield Reference(("jobs", EACH, "operations", EACH, KEYS), machines)
        yield Reference(("blocking", EACH), machines, Unmatched.REFUSED, UNUSED_MACHINE)

    def all_machines(self) -> list[str]:
        """Those that `blocking` or a downtime names exist even while no job needs them."""
        used = (machine for able in self.machines_used() for machine in able)
        named = [] if isinstance(self.blocking, bool) else self.blocking
        machines = [*self.machines, *named, *used, *(down.machine for down in self.downtimes)]
        return list(dict.fromkeys(machines))

    def blocks(self, machine: str) -> bool:
        return self.blocking if isinstance(self.blocking, bool) else machine in self.blocking

    def held_by(self, job: str) -> str | None:
        """The blocking machine of the job's last started work, unless another has started there."""
        own = [work for work in self.started if work.job == job]
        if not own:
            return None
        last = max(own, key=lambda work: int(work.operation))
        others = (w for w in self.started if w.machine == last.machine and w.job != job)
        has_left = not self.blocks(last.machine) or any(o.start >= last.start for o in others)
        return None if has_left else last.machine

    def is_rigid(self) -> bool:
        """Least makespan, with one machine for each operation."""
        is_flexible = any(len(on) > 1 for job in self.jobs for on in job.operations)
        return self.minimise == "makespan" and not is_flexible

    def is_classic(self) -> bool:
        return self.is_rigid() and not self.blocking

    def network(self) -> Network:
        steps = {job.id: job.steps() for job in self.jobs}
        return Network(self, self.all_machines(), steps, makespan=self.minimise == "makespan")


class Hold(Model):
    """A job that is done on a blocking machine, and waits there."""

    job: str
    machine: str
    start: float
    end: float


class JobShopResult(ShopResult):
    makespan: float
    holds: list[Hold]


def result_of(problem: JobShopProblem, tasks: list[Task], bound: float) -> JobShopResult:
    placed = {(task.job, task.operation): task for task in tasks}
    routes = [[placed[job.id, step.id] for step in job.steps()] for job in problem.jobs]
    ends = [max(task.end for task in route) for route in routes]
    objective = makespan = max(ends, default=0)
    if problem.minimise == "tardiness":
        pairs = zip(problem.jobs, ends, strict=True)
        objective = sum(job.weight * max(0, end - job.tardy_from) for job, end in pairs)
    holds = [
        Hold(job=task.job, machine=task.machine, start=task.end, end=following.start)
        for route in routes
        for task, following in pairwise(route)
        if problem.blocks(task.machine) and following.start > task.end
    ]
    return JobShopResult(
        objective=objective,
        bound=min(bound, objective),
        optimal=objective <= bound,
        tasks=[task for route in routes for task in route],
        makespan=makespan,
        holds=holds,
    )
