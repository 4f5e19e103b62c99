"""Jobs whose operations have volumes, on machines with shifts, setups and shared supplies.

Time runs in whole steps of one `time_unit`.
"""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from models.cores import data
from models.cores.data import Model, Name, ShopProblem
from models.cores.events import Event
from models.cores.names import Names, require_distinct
from models.cores.references import EACH, KEYS, Reference, Unmatched

Steps = Annotated[int, Field(ge=0, le=10**12)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Positive = Annotated[float, Field(ge=1e-3, le=1e9)]
Price = Annotated[float, Field(ge=-1e9, le=1e9)]

MOST_OPERATION_STEPS = 5_000_000


class Window(Model):
    start: Steps = 0
    end: Steps | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end is not None and self.end < self.start:
            raise ValueError("a window cannot end before its start")
        return self

    def covers(self, step: int) -> bool:
        return self.start <= step and (self.end is None or step < self.end)


class Derating(Window):
    factor: float = Field(ge=0, le=1)


class Penalty(Window):
    """The cost of working in this window. A negative one is a reward."""

    per_step: Price = 0
    """For each step's worth of work at the machine's full speed."""
    per_unit: Price = 0


class Machine(Model):
    """One channel: it works on one operation at a time."""

    id: Name
    station: Name | None = None
    """An operation that names the station can use any of its machines."""
    shifts: list[Window] | None = None
    """By default it is always available."""
    deratings: list[Derating] = Field(default_factory=list)
    setup: Steps = 0
    """Idle steps, within its shifts, between operations of different families."""
    setups: dict[Name, dict[Name, Steps]] = Field(default_factory=dict)
    """In place of `setup`, from one family to another."""
    family: Name | None = None
    """What it last worked on, until `idle_since`."""
    idle_since: Steps = 0

    def setup_between(self, before: str | None, after: str) -> int:
        if before is None or before == after:
            return 0
        return self.setups.get(before, {}).get(after, self.setup)


class Resource(Model):
    """Something that work draws on: power, a pump, a transport link, a tank of fuel."""

    id: Name
    rate: Amount | None = None
    """The most that can be drawn in one step."""
    deratings: list[Derating] = Field(default_factory=list)
    stock: Amount | None = None
    """What there was at time 0. By default there is no end to it."""
    deliveries: dict[Steps, Amount] = Field(default_factory=dict)
    refill: Amount = 0
    """Added to the stock in each step."""
    spent: Amount = 0
    """Drawn by jobs that are no longer in the problem."""


class Operation(Model):
    id: Name
    volume: Positive
    machines: dict[Name, Positive] = Field(min_length=1)
    """The volume per step, by machine or station."""
    after: list[Name] | None = None
    """All of these come first. By default the operation before it, unless `after_any` is given."""
    after_any: list[Name] = Field(default_factory=list)
    interruptible: bool = True
    """If not, it keeps its machine to the end, and waits there while the machine is off shift."""
    family: Name | None = None
    """For setups. By default its id."""
    uses: dict[Name, Positive] = Field(default_factory=dict)
    """By resource, per unit of volume. With any, it may run slower than full speed."""
    storage: Name | None = None
    """Its volume takes room there, from its start until that of a successor, or else its end."""
    penalties: list[Penalty] = Field(default_factory=list)
    done: Amount = 0
    """The volume last measured."""


class Job(data.Job):
    operations: list[Operation] = Field(min_length=1)
    """Each after its predecessors."""
    after: list[Name] = Field(default_factory=list)
    """Jobs that must all be complete first."""
    after_any: list[Name] = Field(default_factory=list)
    due: Steps | None = None
    weight: Amount = 1
    """The cost of each step by which it is late."""
    late_cost: Amount = 0
    """The cost of being late at all."""

    def predecessors(self, place: int) -> list[str]:
        operation = self.operations[place]
        if operation.after is not None:
            return operation.after
        return [self.operations[place - 1].id] if place and not operation.after_any else []


class Weights(Model):
    missed: Amount = 10_000
    """For each operation that is unfinished at the end of the horizon."""
    unfinished: Amount = 1
    """Times half the square of each operation's remaining volume."""
    balance: Amount = 0
    """Times half the square of each machine's unused time."""


class Attainability(Model):
    capacities: list[Annotated[float, Field(gt=0, le=10)]] = Field(
        default=[1, 0.75, 0.5], min_length=1, max_length=20
    )
    """One scenario each: the share of all speeds and shared rates that remains."""
    axes: tuple[Name, Name] = ("volume", "penalties")
    """Each is "volume" (all work done), "penalties", or a job's id (the work done on it)."""
    steps: int | None = Field(default=None, ge=1)
    """How far ahead the polygon is drawn. By default the whole horizon."""
    directions: int = Field(default=8, ge=3, le=64)


class ControlProblem(ShopProblem):
    horizon: int = Field(ge=1, le=100_000)
    """The number of steps to plan, from `now`."""
    machines: list[Machine] = Field(min_length=1)
    jobs: list[Job]
    resources: list[Resource] = Field(default_factory=list)
    storages: dict[Name, Amount] = Field(default_factory=dict)
    """The room in each."""
    splitting: bool = True
    """An interruptible operation may go on at another machine."""
    weights: Weights = Weights()
    attainable: Attainability | None = None

    def speeds(self, operation: Operation) -> dict[str, float]:
        """By machine, with stations spelt out."""
        named = operation.machines
        speeds = {m.id: named.get(m.id) or named.get(m.station or "") for m in self.machines}
        return {machine: speed for machine, speed in speeds.items() if speed}

    def last_work(self, machine: Machine) -> tuple[str | None, float]:
        """The family that the machine is set up for, and when that work ends."""
        family, end = machine.family, float(machine.idle_since)
        for work in self.started:
            if work.machine == machine.id and work.end >= end:
                job = next(job for job in self.jobs if job.id == work.job)
                operation = next(each for each in job.operations if each.id == work.operation)
                family, end = operation.family or operation.id, work.end
        return family, end

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if sum(len(job.operations) for job in self.jobs) * self.horizon > MOST_OPERATION_STEPS:
            raise ValueError("the horizon has too many steps: use a longer time_unit")
        require_distinct("machines", (machine.id for machine in self.machines))
        require_distinct("resources", (resource.id for resource in self.resources))
        for job in self.jobs:
            require_distinct(f'operations of job "{job.id}"', (op.id for op in job.operations))
            for each in job.operations:
                if each.done > each.volume - 1e-4:
                    subject = f'operation "{each.id}" of job "{job.id}"'
                    raise ValueError(f"{subject} has no volume left: report it finished")
        return self

    def references(self) -> Iterator[Reference]:
        named = [machine.station for machine in self.machines if machine.station]
        asked = (each.machines.keys() & named for job in self.jobs for each in job.operations)
        stations = Names.implied("station", [*zip(named), *asked])
        yield Reference(("machines", EACH, "station"), stations)
        places = Names("machine or station", [*(m.id for m in self.machines), *stations.exact])
        operations = ("jobs", EACH, "operations", EACH)
        yield Reference((*operations, "machines", KEYS), places)
        resources = Names("resource", (resource.id for resource in self.resources))
        yield Reference((*operations, "uses", KEYS), resources)
        yield Reference((*operations, "storage"), Names("storage", self.storages))
        jobs = Names("job", (job.id for job in self.jobs))
        axes = Names("job or axis", [*jobs.exact, "volume", "penalties"])
        yield Reference(("attainable", "axes", EACH), axes)
        for field in ("after", "after_any"):
            yield Reference(("jobs", EACH, field, EACH), jobs)
            for at, job in enumerate(self.jobs):
                own = Names("operation", (each.id for each in job.operations))
                yield Reference(("jobs", at, "operations", EACH, field, EACH), own)
        yield from self._family_references()

    def _family_references(self) -> Iterator[Reference]:
        used = ([each.family or each.id] for job in self.jobs for each in job.operations)
        families = Names.implied("family", used)
        yield Reference(("jobs", EACH, "operations", EACH, "family"), families)
        cure = 'If both exist, list both in "setups".'
        for path in (("setups", KEYS), ("setups", EACH, KEYS), ("family",)):
            yield Reference(("machines", EACH, *path), families, Unmatched.SPARE, cure)

    def check_links(self) -> None:
        for job in self.jobs:
            earlier: set[str] = set()
            for each in job.operations:
                if later := {*(each.after or []), *each.after_any} - earlier:
                    subject = f'operation "{each.id}" of job "{job.id}"'
                    raise ValueError(f'{subject} follows "{min(later)}", so list that before it')
                earlier.add(each.id)
        try:
            TopologicalSorter({job.id: job.after + job.after_any for job in self.jobs}).prepare()
        except CycleError as error:
            raise ValueError(f"jobs wait for each other: {' → '.join(error.args[1])}") from None


class Progress(Event):
    """A measurement of the volume done. Unless it is `running`, the rest is planned afresh."""

    type: Literal["progress"] = "progress"
    job: Name
    operation: Name
    done: Amount
    running: bool = True
    machine: Name | None = None


class CapacityChanged(Event):
    """From now on, a machine's speed or a resource's rate is this share of the full one."""

    type: Literal["capacity_changed"] = "capacity_changed"
    name: Name
    factor: float = Field(ge=0, le=1)
    until: Steps | None = None
