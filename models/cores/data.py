"""What the problems and results of all cores have in common."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from models.cores.names import Names, require_distinct
from models.cores.references import Doubt, Reference, lookalikes

Name = Annotated[str, Field(min_length=1)]
Time = Annotated[float, Field(ge=0, le=1e12)]
"""A moment or a duration, in the problem's `time_unit`."""


UNUSED_MACHINE = 'If no job uses it yet, list all the machines in "machines".'


class Model(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )


class Problem(Model):
    """A core's whole state. Raise ValueError in a validator to refuse a problem or an event."""

    origin: AwareDatetime | None = None
    """The clock time of time 0. If absent, the first event sets it."""
    time_unit: float = Field(default=60, ge=1e-3, le=1e8)
    """Seconds in one unit of time."""
    now: Time = 0
    """Nothing new starts earlier."""

    def references(self) -> Iterable[Reference]:
        """Where it has names that refer to something."""
        return ()

    def check_links(self) -> None:
        """Raise ValueError for a fault that shows only once the names are matched."""

    def doubts(self) -> Iterable[Doubt]:
        """Beside names that match nothing."""
        return ()


class Result(Model):
    objective: float
    method: str = ""
    optimal: bool = False
    """Proven, not merely hoped."""
    bound: float | None = None
    """No solution has a better objective."""
    notes: list[str] = Field(default_factory=list)
    """What a planner should know: a limit that is not met, or a name that has no effect."""


class Tie(Model):
    """The job is released `offset` after the train's latest expected arrival at the station."""

    train: Name
    station: Name
    date: str | None = Field(default=None, pattern=r"^\d{4}-\d\d-\d\d$")
    """The train's day. By default its first run that the railway plan shows."""
    offset: Time = 0


class Job(Model):
    id: Name
    release: Time = 0
    """No operation of the job starts earlier."""
    tie: Tie | None = None


class Task(Model):
    """One operation of one job, on a machine, from `start` until `end`."""

    job: Name
    operation: Name = "1"
    machine: Name
    start: Time
    end: Time
    also: tuple[Name, ...] = ()
    """Further machines that it holds all the while."""

    @property
    def machines(self) -> tuple[str, ...]:
        return (self.machine, *self.also)


class Started(Task):
    """Work that has begun. Until it is `finished`, its `end` is a forecast."""

    finished: bool = False

    def task(self) -> Task:
        return Task(**self.model_dump(exclude={"finished"}))


class Downtime(Model):
    """No new work overlaps this time on the machine."""

    machine: Name
    start: Time
    end: Time
    assumed: bool = False
    """The end is a guess, and moves on with `now` until the machine is reported up."""

    @model_validator(mode="after")
    def _ends_after_its_start(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"the downtime of {self.machine} must end after it starts")
        return self


class ShopProblem(Problem):
    """Jobs on machines. Each core adds `jobs: list[ItsJob]`, which may be empty."""

    started: list[Started] = Field(default_factory=list)
    """Every schedule has these tasks unchanged, even where they break the model's rules."""
    downtimes: list[Downtime] = Field(default_factory=list)

    @model_validator(mode="after")
    def _jobs_are_distinct(self) -> Self:
        require_distinct("jobs", (job.id for job in jobs_of(self)))
        return self


class ImpliedMachinesProblem(ShopProblem):
    """Its machines need not be listed: each exists by being used."""

    machines: list[Name] = Field(default_factory=list)
    """If given, all the machines, and no other may be named. By default, those that jobs use."""

    def machines_used(self) -> Iterable[Iterable[str]]:
        """By each operation."""
        raise NotImplementedError

    def known_machines(self) -> Names:
        if self.machines:
            return Names("machine", self.machines)
        return Names.implied("machine", self.machines_used())

    def doubts(self) -> Iterable[Doubt]:
        cure = 'If they are, list all the machines in "machines".'
        return () if self.machines else lookalikes(self.known_machines(), cure)


class ShopResult(Result):
    tasks: list[Task]
    """All the work, the started too."""


def jobs_of(problem: ShopProblem) -> list[Any]:
    """The base class cannot declare `jobs`, as a list's item type may not be narrowed."""
    jobs: list[Any] = problem.jobs  # type: ignore[attr-defined]
    return jobs
