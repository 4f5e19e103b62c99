"""The problem and result of the hybrid-flow core."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from models.cores.data import Job, Model, Name, ShopProblem, ShopResult, Time
from models.cores.names import Names, require_distinct
from models.cores.references import EACH, KEYS, Reference


class Machine(Model):
    id: Name
    power: float = Field(default=0, ge=0, le=1e9)
    """Energy for each unit of time that it works."""
    capacity: int = Field(default=1, ge=1)
    """The jobs in one load. Only the first stage has loads."""


class Stage(Model):
    machines: list[Machine] = Field(min_length=1)
    setup: Time = 0
    """Before every use of a machine, its first too. It may be done before the jobs arrive."""
    setup_per_job: Time = 0
    """Added to the setup for each job of that use."""
    together: bool = False
    """Jobs that share a machine take as long as the longest of them, not as their sum."""


class Product(Model):
    id: Name
    group: Name = "1"
    """Products of one group may share a load."""
    durations: list[Time | dict[Name, Time]]
    """For one job at each stage: one figure, or one for each machine."""

    def duration(self, stage: int, machine: str) -> float:
        given = self.durations[stage]
        return given[machine] if isinstance(given, dict) else given


class Batch(Job):
    product: Name


class Genetic(Model):
    """The settings of NSGA-II. The defaults are those that the paper's calibration chose."""

    population: int = Field(default=50, ge=4, le=1000)
    generations: int = Field(default=50, ge=1)
    crossover: Literal["pmx", "ox"] = "pmx"
    crossover_probability: float = Field(default=0.9, ge=0, le=1)
    mutation: Literal["displacement", "exchange", "insertion"] = "displacement"
    mutation_probability: float = Field(default=0.2, ge=0, le=1)


class HybridFlowProblem(ShopProblem):
    stages: list[Stage] = Field(min_length=1)
    products: list[Product]
    jobs: list[Batch]
    energy_weight: float = Field(default=0.5, ge=0, le=1)
    """Which point of the front to choose: 0 for the fastest, 1 for the most frugal."""
    genetic: Genetic = Field(default_factory=Genetic)

    @model_validator(mode="after")
    def _ids_are_distinct(self) -> Self:
        require_distinct("machines", (each.id for stage in self.stages for each in stage.machines))
        require_distinct("products", (product.id for product in self.products))
        return self

    def references(self) -> Iterator[Reference]:
        products = Names("product", (product.id for product in self.products))
        yield Reference(("jobs", EACH, "product"), products)
        groups = Names.implied("group", ([product.group] for product in self.products))
        yield Reference(("products", EACH, "group"), groups)
        for at, stage in enumerate(self.stages):
            machines = Names("machine in that stage named", (each.id for each in stage.machines))
            yield Reference(("products", EACH, "durations", at, KEYS), machines)

    def check_links(self) -> None:
        for product in self.products:
            subject = f'product "{product.id}"'
            if len(product.durations) != len(self.stages):
                raise ValueError(
                    f"{subject} needs a duration for each of the {len(self.stages)} stages"
                )
            for given, stage in zip(product.durations, self.stages, strict=True):
                names = [machine.id for machine in stage.machines]
                if isinstance(given, dict) and set(given) != set(names):
                    raise ValueError(f"{subject} needs durations for exactly: {', '.join(names)}")
                if min(given.values() if isinstance(given, dict) else [given]) <= 0:
                    raise ValueError(f"{subject} needs durations above 0")


class Point(Model):
    makespan: float
    energy: float
    desirability: float
    order: list[Name]
    """The waiting jobs, by their machine and turn at the first stage."""


class HybridFlowResult(ShopResult):
    """`objective` is the makespan of the most desirable point, whose schedule `tasks` is.

    `optimal` says that no schedule beats any point of the front, and that none is missing.
    """

    energy: float
    front: list[Point]
    whole_front: bool = False
    """No chromosome decodes to a point that beats these."""
