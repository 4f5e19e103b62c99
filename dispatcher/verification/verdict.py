"""What the MIP has shown about one schedule."""

from collections.abc import Callable
from dataclasses import dataclass

from models.engine.problem import Problem
from models.engine.schedule import Schedule


@dataclass(frozen=True)
class Verdict:
    objective: int
    """The cost of the schedule that was verified."""
    bound: int
    """No schedule costs less."""
    solver: str
    reason: str
    """Why that solver was used."""
    seconds: float
    better: Schedule | None = None
    """A cheaper schedule, if the MIP found one."""

    @property
    def optimal(self) -> bool:
        return self.objective == self.bound


def verify_schedule(
    problem: Problem,
    schedule: Schedule,
    solver: str | None = None,
    time_limit: float | None = None,
    on_bound: Callable[[int], None] | None = None,
) -> Verdict:
    """The schedule's own `objective` is ignored, as it may include tie-breaks that `problem` lacks.

    Raises `InvalidScheduleError` and `SolverError`.
    """
    # The service only unpickles verdicts, and should not pay for these imports.
    from models.engine.checker import cost_of
    from models.exact.proof.proving import prove

    given = Schedule(schedule.routes, cost_of(problem, schedule.starts()))
    proof = prove(
        problem,
        given,
        solver=solver,
        time_limit=time_limit,
        on_round=None if on_bound is None else lambda so_far: on_bound(so_far.bound),
    )
    better = None if proof.schedule is given else proof.schedule
    choice = proof.choice
    return Verdict(
        given.objective, proof.bound, choice.solver.value, choice.reason, proof.seconds, better
    )
