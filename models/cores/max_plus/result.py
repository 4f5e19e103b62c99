"""What the analysis and the scheduling of a cyclic system find."""

from pydantic import Field

from models.cores.data import Model, Result
from models.cores.max_plus.problem import Arc


class Hop(Arc):
    mode: int
    """Its place in `modes`."""


class Mode(Model):
    options: dict[str, str]
    deadlock: bool = False
    cycle_time: float | None = None
    """The max-plus eigenvalue: how long a cycle takes while this mode lasts."""


class Controllability(Model):
    """After how many cycles the inputs reach every event; absent if they never do."""

    weak: int | None
    """For the best sequence of modes."""
    strong: int | None
    """For every sequence."""


class Analysis(Model):
    modes: list[Mode]
    """The planned mode first. Where there are too many, it alone."""
    all_modes: bool
    growth_rate: float | None
    """The worst time per cycle under any switching between `modes`. None with no circuit."""
    growth_circuit: list[Hop]
    offsets: dict[str, float]
    """Event times that repeat at the growth rate under any switching."""
    largest_entry: float | None = None
    """Of the explicit matrices: an upper bound on the growth rate."""
    controllability: Controllability | None = None
    critical_circuit: list[str]
    """The events that set the planned mode's cycle time."""
    margin: float | None = None
    """The period less that cycle time. Delays die out only if it is positive."""
    recovery: dict[str, dict[str, float]] | None = None
    """By event, and the event that is delayed: the largest delay that does not reach the first."""


class Occurrence(Model):
    event: str
    cycle: int
    time: float
    delay: float | None = None


class Picked(Model):
    choice: str
    cycle: int
    option: str


class Passage(Model):
    resource: str
    use: str
    cycle: int
    start: float
    end: float


class MaxPlusResult(Result):
    """`objective` is the cost of the horizon; with no horizon, the growth rate."""

    analysis: Analysis
    times: list[Occurrence] = Field(default_factory=list)
    choices: list[Picked] = Field(default_factory=list)
    passages: list[Passage] = Field(default_factory=list)
    """By resource, in the order chosen."""
