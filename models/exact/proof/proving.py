"""Solve the MIP, add the rows that its solution violates, and again.

Each round's MIP lacks rows of the full one, so its optimum is a lower bound. The rounds end when
that bound meets the incumbent's cost, or when a solution violates nothing.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, inf, isfinite

from models.engine.checker import InvalidScheduleError, check
from models.engine.problem import Problem
from models.engine.schedule import Schedule
from models.exact import mip
from models.exact.proof.completion import complete, find_deadlock
from models.exact.proof.formulation import TIE_BREAK, Formulation
from models.exact.proof.relaxation import Group, Relaxation
from models.exact.proof.separation import add_violated
from models.exact.proof.stages import Stages
from models.exact.proof.timeline import Timeline

SOLVER_GAP = 0.5
ROUNDING = 0.1
"""Allowed for the solver's arithmetic. With the gap and the tie-break it stays below 1."""


@dataclass(frozen=True)
class Proof:
    schedule: Schedule | None
    """The best one known, which has passed the checker: the incumbent, unless it was beaten."""
    bound: int
    """No schedule costs less."""
    infeasible: bool
    """It is proven that there is no schedule."""
    choice: mip.Choice
    """The back end that took the largest MIP."""
    rounds: int
    variables: int
    """Of the largest MIP."""
    rows: int
    seconds: float

    @property
    def optimal(self) -> bool:
        return self.schedule is not None and self.schedule.objective == self.bound


def prove(
    problem: Problem,
    incumbent: Schedule | None = None,
    *,
    solver: str | None = None,
    time_limit: float | None = None,
    on_round: Callable[[Proof], None] | None = None,
) -> Proof:
    """The optimum or, when time runs out, a bound on it. A good incumbent makes it much faster.

    Raises `InvalidScheduleError` for an incumbent that breaks a rule, and `mip.SolverError`.
    """
    prover = _Prover(problem, incumbent, solver, inf if time_limit is None else time_limit)
    while prover.play_a_round():
        if on_round is not None:
            on_round(prover.proof())
    return prover.proof()


class _Prover:
    def __init__(
        self, problem: Problem, incumbent: Schedule | None, solver: str | None, time_limit: float
    ) -> None:
        self.began = time.monotonic()
        self.deadline = self.began + time_limit
        self.solver, self.choice = solver, mip.choose(solver)
        if incumbent is not None:
            check(problem, incumbent)
        self.stages = Stages(problem)
        self.relaxation = Relaxation(self.stages)
        self.best = incumbent
        self.incumbent = None if incumbent is None else Timeline.of(self.stages, incumbent)
        self.infeasible = False
        self.rounds = 0
        self.size = (0, 0)

    def proof(self) -> Proof:
        seconds = time.monotonic() - self.began
        bound = self.relaxation.bound
        if self.best is not None and (self.infeasible or bound > self.best.objective):
            raise mip.SolverError("the solver's arithmetic failed: it rules out a known schedule")
        return Proof(
            self.best, bound, self.infeasible, self.choice, self.rounds, *self.size, seconds
        )

    def play_a_round(self) -> bool:
        """Whether another is needed, and there is time for it."""
        if self._is_proven():
            return False
        self.rounds += 1
        groups = sorted(self.relaxation.groups, key=lambda group: len(group.disjunctions))
        for group in groups:
            while not group.solved:
                if self.infeasible or time.monotonic() >= self.deadline:
                    return False
                self._solve(group)
        if self._is_proven():
            return False
        timeline = complete(self.stages, groups, self.incumbent)
        moved = [job for group in groups if group.decisions for job in group.jobs]
        if add_violated(self.relaxation, timeline, moved):
            return True
        try:
            schedule = timeline.schedule()
        except InvalidScheduleError as error:
            raise mip.SolverError(f"the solver's arithmetic failed: {error}") from error
        if self.best is None or schedule.objective < self.best.objective:
            self.best = schedule
        return False

    def _is_proven(self) -> bool:
        return self.best is not None and self.relaxation.bound >= self.best.objective

    def _incumbent_cost(self, group: Group) -> int | None:
        if (incumbent := self.incumbent) is None:
            return None
        ways = (disjunction.way_taken(incumbent) for disjunction in group.disjunctions)
        return sum(map(incumbent.cost, group.jobs)) + sum(way.price for way in ways if way)

    def _solve(self, group: Group) -> None:
        most_cost = self._incumbent_cost(group)
        if most_cost == group.bound:
            group.solved, group.decisions = True, None
            return
        formulation = Formulation(self.stages, group, self.incumbent, most_cost)
        solution = mip.solve(
            formulation.model,
            solver=self.solver,
            time_limit=self.deadline - time.monotonic(),
            absolute_gap=SOLVER_GAP,
        )
        size = len(formulation.model.lower), len(formulation.model.rows)
        if sum(size) > sum(self.size):
            self.size, self.choice = size, solution.choice
        if solution.status is mip.Status.INFEASIBLE:
            self.infeasible = True
        elif isfinite(solution.bound):
            group.bound = max(group.bound, ceil(solution.bound - TIE_BREAK - ROUNDING))
        if solution.optimal and group.bound != most_cost:
            group.decisions = formulation.decisions(solution)
            if deadlock := find_deadlock(self.stages, group.decisions.ways):
                group.deadlocks.append(deadlock)
            group.solved = not deadlock
