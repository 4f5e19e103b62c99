"""A schedule of rates, its indicators, and what else the plant could attain."""

from pydantic import Field

from models.cores.data import Model, ShopResult, Task


class Stint(Task):
    """Unbroken work at one rate."""

    rate: float


class Setup(Model):
    machine: str
    family: str
    start: int
    end: int


class JobReport(Model):
    job: str
    completion: int | None
    """Absent if it is not complete within the horizon."""
    tardiness: int
    lead_time: int
    """From its release, or now, until its completion or the end of the horizon."""
    processing_time: int
    waiting_time: int


class Indicators(Model):
    throughput: int
    makespan: int | None
    lead_time: int
    processing_time: int
    waiting_time: int
    tardiness: int
    penalties: float
    time_shortfall: float
    """The sum of squares of the unfinished work, in steps at the best speed."""
    volume_shortfall: float
    """The same, in units of volume."""
    imbalance_over_time: float
    imbalance_at_end: float
    """The differences in working time, over all pairs of machines."""
    peak_draw: dict[str, float]
    consumption: dict[str, float]
    buffer_time: int
    """Steps between an operation's end and the start of its first successor."""
    interruption: float
    """Per operation: (volume × Σ over idle steps within it of the volume done so far)²."""


class AttainableSet(Model):
    capacity: float
    ready: list[str]
    """The most jobs that can be complete by their due times together."""
    ready_instead: list[str]
    """Other jobs that could be, if they were put first."""
    not_ready: list[str]
    attained: list[tuple[float, float]]
    """The best schedule's values on the two axes, for each direction in turn."""
    outer: list[tuple[float, float]] | None
    """A polygon that no schedule can leave. Given only where every direction has a bound."""
    exact: bool
    """Every search behind this was solved to optimality."""


class ControlResult(ShopResult):
    stints: list[Stint]
    """The planned work. `tasks` has the same without rates, and the started work too."""
    setups: list[Setup]
    unfinished: dict[str, dict[str, float]]
    """By job and operation, the volume left at the end of the horizon."""
    jobs: list[JobReport]
    indicators: Indicators
    history: list[float] = Field(default_factory=list)
    """The objective of each iterate, where the method has iterates."""
    converged: bool | None = None
    """For the methods that search for initial priorities: one of their iterates finished all."""
    attainable: list[AttainableSet] = Field(default_factory=list)
