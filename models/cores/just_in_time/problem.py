"""The problem and result of the just-in-time core."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from models.cores.data import Job, Name, ShopProblem, ShopResult


class FlowJob(Job):
    durations: list[Annotated[int, Field(gt=0, le=10**9)]]
    """One for each machine."""
    due: int = Field(ge=-(10**12), le=10**12)


class JustInTimeProblem(ShopProblem):
    machines: list[Name] = Field(min_length=1)
    """Every job visits them in this order."""
    jobs: list[FlowJob]

    @model_validator(mode="after")
    def _one_duration_a_machine(self) -> Self:
        if len(set(self.machines)) < len(self.machines):
            raise ValueError("machines: each needs a name of its own")
        for job in self.jobs:
            if len(job.durations) != len(self.machines):
                raise ValueError(
                    f'job "{job.id}" has {len(job.durations)} durations '
                    f"for {len(self.machines)} machines"
                )
        return self


class JustInTimeResult(ShopResult):
    """`objective` counts the jobs that end exactly when due. More is better."""

    order: list[Name]
    """The jobs that have operations yet to start."""
    lateness: dict[Name, float]
    """Every job's end less its due date."""
    total_lateness: float = 0
    """Of the jobs that end after their due dates."""
    least_late: bool = False
    """That total is proven the least: for this `objective`, or by "least-lateness" for any."""
