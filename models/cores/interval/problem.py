"""The problem and result of the interval core."""

from typing import Self

from pydantic import Field, model_validator

from models.cores.data import Job, Model, Name, ShopProblem, ShopResult, Time


class UncertainJob(Job):
    shortest: Time = Field(gt=0)
    longest: Time

    @model_validator(mode="after")
    def _is_an_interval(self) -> Self:
        if self.longest < self.shortest:
            raise ValueError(f"longest ({self.longest:g}) is below shortest ({self.shortest:g})")
        return self


class IntervalProblem(ShopProblem):
    machine: Name = "machine"
    jobs: list[UncertainJob]
    expected_fraction: float = Field(default=0.5, ge=0, le=1)
    """How far into its interval a duration lies on average. Each finished job updates it."""
    evidence: int = Field(default=10, ge=0)
    """The number of jobs that `expected_fraction` is taken to be the mean of."""

    def expected(self, job: UncertainJob) -> float:
        return job.shortest + self.expected_fraction * (job.longest - job.shortest)


class Segment(Model):
    """Durations of the job for which the order stays optimal, if the other jobs' suit it."""

    job: Name
    shortest: float
    longest: float


class IntervalResult(ShopResult):
    """`objective` is the relative perimeter of the optimality box. More is better."""

    order: list[Name]
    """The waiting jobs. The machine takes the first of them that has been released."""
    segments: list[Segment]
    perimeter: str | None
    """The objective as an exact fraction, where there are few segments."""
    error_function: float
    """The paper's F. Less is better."""
    least_error_function: bool
    """No order has a lower F."""
    expected_total_completion: float
