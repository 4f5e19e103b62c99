"""The problem and result of the energy core."""

from pydantic import Field

from models.cores.data import Job, Model, Name, ShopProblem, ShopResult, Time


class Period(Model):
    duration: Time = Field(gt=0)
    price: float = Field(ge=-1e9, le=1e9)
    """For one kWh."""


class PoweredJob(Job):
    duration: Time = Field(gt=0)
    power: float = Field(ge=0, le=1e9)
    """In kW."""
    deadline: Time | None = None
    """The job must have ended by then."""


class EnergyProblem(ShopProblem):
    time_unit: float = Field(default=3600, ge=1e-3, le=1e8)
    """Seconds in one unit of time."""
    machine: Name = "machine"
    tariff: list[Period] = Field(min_length=1)
    """From time 0, repeating."""
    horizon: Time | None = None
    """All work ends by then. By default, one round of the tariff after it could end."""
    jobs: list[PoweredJob]


class Point(Model):
    makespan: float
    cost: float


class EnergyResult(ShopResult):
    """`objective` is the bill, with that of the started work."""

    makespan: float
    front: list[Point] = Field(default_factory=list)
    """What an earlier end would cost. Only the method "sweep" fills it."""
