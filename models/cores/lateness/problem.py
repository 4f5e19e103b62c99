"""The problem and result of the lateness core."""

from pydantic import Field

from models.cores.data import Job, Model, Name, ShopProblem, ShopResult


class DueJob(Job):
    duration: int = Field(gt=0, le=10**12)
    due: int = Field(ge=-(10**12), le=10**12)


class LatenessProblem(ShopProblem):
    machine: Name = "machine"
    jobs: list[DueJob]
    allowed_lateness: float | None = None
    """Choose the least makespan within this lateness. By default, choose the least lateness."""


class Point(Model):
    lateness: float
    makespan: float
    order: list[Name]
    """The jobs yet to start. Each starts as early as it can."""


class LatenessResult(ShopResult):
    """`objective` is the maximum lateness. `optimal` says that the whole front is exact."""

    makespan: float
    front: list[Point]
