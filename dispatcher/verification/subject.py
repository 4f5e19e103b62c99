"""What is verified or drawn: a DISPLIB solution, or an area's plan."""

from collections.abc import Callable
from dataclasses import dataclass

from models.engine.problem import Problem
from models.engine.schedule import Schedule
from models.hybrid_graph import Describe


class InfeasibleError(ValueError):
    """The files can be read, but the solution breaks a rule."""


@dataclass(frozen=True)
class Subject:
    """A feasible schedule, with what it takes to speak of it in its file's terms."""

    problem: Problem
    schedule: Schedule
    claimed: int
    """The objective that the file states."""
    now: int
    encode: Callable[[Schedule], bytes]
    """Gives another schedule in the file's format."""
    objective_of: Callable[[int], int] = int
    """The file's objective for a cost in `problem`, which may leave out what is unavoidable."""
    describe: Describe | None = None
