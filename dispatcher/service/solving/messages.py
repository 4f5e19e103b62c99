"""What the service and its planning process say to each other."""

from dataclasses import dataclass, field
from typing import Any

from dispatcher.forecasting.experience import Lesson
from dispatcher.service.notices import Bound
from dispatcher.service.plan_pieces import PlanPieces
from dispatcher.service.settings import Clock, Planning


@dataclass(frozen=True)
class Begin:
    """All that a new process needs to carry on where the last one stopped."""

    area: bytes
    """Pickled once, as that takes long enough to hold up the event loop."""
    clock: Clock
    planning: Planning
    state: bytes
    plan: bytes | None
    experience: bytes | None = None
    """What the forecast has learnt."""
    keeps_decisions: bool = True
    """False where the last plan may be what the solver fails on."""
    search_pause: float = 0
    """Seconds for which first answers have to do, where the search keeps failing."""


@dataclass(frozen=True)
class Update:
    """Committed events, each with its time of receipt, for the replica of the state."""

    events: list[tuple[bytes, int]]
    is_urgent: bool
    """Some event is more than a report of progress."""


@dataclass(frozen=True)
class Vet:
    """Can this lock, or this answer to an action, be met?"""

    payload: bytes
    received: int


@dataclass(frozen=True)
class Vetted:
    refusal: str | None


@dataclass(frozen=True)
class Compiling:
    pass


@dataclass(frozen=True)
class Alive:
    """The process has dealt with all that it was given. It says so at least every second."""


@dataclass(frozen=True)
class Figures:
    """What the metrics need of a plan, so that the service need not parse it."""

    objective: int
    punctuality: float
    avoided: float
    """NaN where the plan has no figure for first come, first served."""
    conflicts: int
    held: int
    deadlocked: int
    silent: int
    feed_gap: bool
    alarms: int


@dataclass(frozen=True)
class Revision:
    """A checked plan."""

    number: int
    events_applied: int
    pieces: PlanPieces = field(repr=False)
    """Those that are as in the process's revision before are empty."""
    changes: list[dict[str, Any]]
    figures: Figures
    lessons: list[Lesson] = field(default_factory=list, repr=False)
    """What the forecast has learnt since the last revision."""


@dataclass(frozen=True)
class Solved:
    phase: str
    seconds: float
    recoveries: int


@dataclass(frozen=True)
class Failed:
    cause: str
    trace: str | None = None


@dataclass(frozen=True)
class Mishap:
    """An error that is worth a line in the log, and does not stop the planning."""

    text: str
    trace: str


@dataclass(frozen=True)
class Verified:
    """Either the bound, or why there is none."""

    bound: Bound | None
    failure: str | None = None
