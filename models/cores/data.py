"""What the problems and results of all cores have in common."""

from typing import Annotated, Any, Self, TypeVar

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError, model_validator

from models.errors import InputError

Name = Annotated[str, Field(min_length=1)]
Time = Annotated[float, Field(ge=0, le=1e12)]
"""A moment or a duration, in the problem's `time_unit`."""

MOST_FAULTS_SHOWN = 5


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


class Result(Model):
    objective: float
    method: str = ""
    optimal: bool = False
    """Proven, not merely hoped."""
    bound: float | None = None
    """No solution has a better objective."""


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


class ShopResult(Result):
    tasks: list[Task]
    """All the work, the started too."""


def jobs_of(problem: ShopProblem) -> list[Any]:
    """The base class cannot declare `jobs`, as a list's item type may not be narrowed."""
    jobs: list[Any] = problem.jobs  # type: ignore[attr-defined]
    return jobs


M = TypeVar("M", bound=BaseModel)


def validated(model: type[M], data: object, place: str) -> M:
    """Parse JSON text or plain data, with an error that names the field and the cause."""
    try:
        if isinstance(data, str | bytes):
            return model.model_validate_json(data)
        return model.model_validate(data)
    except ValidationError as error:
        faults = [_describe(fault) for fault in error.errors()[:MOST_FAULTS_SHOWN]]
        if (more := error.error_count() - len(faults)) > 0:
            faults.append(f"and {more} more")
        raise InputError(f"{place}: {'; '.join(faults)}") from None


def _describe(fault: Any) -> str:
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    cause = fault["msg"].removeprefix("Value error, ")
    return f"{path.lstrip('.')}: {cause}" if path else str(cause)
