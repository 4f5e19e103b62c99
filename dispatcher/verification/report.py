"""The answer of `dispatcher verify`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from dispatcher.verification.reading import read_subject
from dispatcher.verification.subject import InfeasibleError
from dispatcher.verification.verdict import verify_schedule
from models.engine import displib
from models.errors import InputError
from models.exact.mip import SolverError, choose


@dataclass(frozen=True)
class Report:
    feasible: bool
    solver: str
    reason: str
    """Why that solver was used."""
    objective: int | None = None
    """Worked out afresh, whatever the file claims."""
    claimed: int | None = None
    bound: int | None = None
    """Nothing feasible costs less."""
    gap: float | None = None
    """`(objective - bound) / objective`"""
    optimal: bool = False
    best: int | None = None
    """The lowest cost known. Below `objective` if the MIP found a better solution."""
    seconds: float = 0
    fault: str | None = None
    """The rule that an infeasible solution breaks."""

    def text(self) -> str:
        if not self.feasible:
            return f"feasible   no: {self.fault}"
        differs = "" if self.claimed == self.objective else f" (the file says {self.claimed})"
        lines = {
            "feasible": "yes",
            "objective": f"{self.objective}{differs}",
            "bound": self.bound,
            "gap": f"{self.gap:.2%}",
            "optimal": self._optimality(),
            "solver": f"{self.solver}, {self.seconds:.2f} s ({self.reason})",
        }
        return "\n".join(f"{name:<11}{value}" for name, value in lines.items())

    def _optimality(self) -> str:
        if self.optimal:
            return "yes, proven"
        if self.best == self.bound:
            return f"no: the optimum is {self.best}"
        return "not proven within the time limit"


def verify(
    problem: str | Path,
    solution: str | Path,
    *,
    events: Path | None = None,
    solver: str | None = None,
    time_limit: float | None = 60,
    output: Path | None = None,
    on_bound: Callable[[int, int], None] | None = None,
    full_cost: bool = False,
) -> Report:
    """Check a DISPLIB solution or an area's plan, and bound the optimum with the MIP.

    With `full_cost`, the goal for a plan is its `cost` in place of its TFD+3.
    `output` gets the best solution known. `on_bound` is told the bound and the objective after
    each round. Raises `InputError` for a file that cannot be used, or a solver that cannot run.
    """
    try:
        choice = choose(solver)
        subject = read_subject(str(problem), Path(solution), events, full_cost)
        stated = subject.objective_of
        objective = stated(subject.schedule.objective)
        progress = None if on_bound is None else lambda bound: on_bound(stated(bound), objective)
        verdict = verify_schedule(subject.problem, subject.schedule, solver, time_limit, progress)
    except InfeasibleError as error:
        return Report(False, choice.solver.value, choice.reason, fault=str(error))
    except SolverError as error:
        cure = "; leave out --solver to fall back on HiGHS" if solver == "gurobi" else ""
        raise InputError(f"{error}{cure}") from error
    best = verdict.better or subject.schedule
    if output is not None:
        displib.write(output, subject.encode(best))
    return Report(
        feasible=True,
        solver=verdict.solver,
        reason=verdict.reason,
        objective=objective,
        claimed=subject.claimed,
        bound=stated(verdict.bound),
        gap=(objective - stated(verdict.bound)) / max(objective, 1),
        optimal=stated(verdict.bound) == objective,
        best=stated(best.objective),
        seconds=round(verdict.seconds, 3),
    )
