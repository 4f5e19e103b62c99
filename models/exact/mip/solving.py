"""Picks a back end, and runs it."""

from importlib.util import find_spec
from math import inf

from models.exact.mip.licence import gurobi_notice
from models.exact.mip.model import Model
from models.exact.mip.solution import Choice, Limits, Solution, Solver, SolverError, Status


def choose(solver: str | None = None) -> Choice:
    """The back end to try first. Raises `SolverError` if the one asked for is not there."""
    installed = find_spec("gurobipy") is not None
    if solver is None:
        if installed:
            return _gurobi("Gurobi is installed, and its licence admits the model")
        return Choice(Solver.HIGHS, "gurobipy is not installed")
    if solver not in list(Solver):
        raise SolverError(f'there is no solver "{solver}": choose gurobi or highs')
    if solver == Solver.GUROBI and not installed:
        raise SolverError("gurobipy is not installed: install rail-dispatcher[gurobi]")
    reason = "it was asked for"
    return _gurobi(reason) if solver == Solver.GUROBI else Choice(Solver.HIGHS, reason)


def _gurobi(reason: str) -> Choice:
    notice = gurobi_notice()
    return Choice(Solver.GUROBI, f"{reason}. Gurobi says: {notice}" if notice else reason)


def solve(
    model: Model,
    *,
    solver: str | None = None,
    time_limit: float | None = None,
    absolute_gap: float = 1e-6,
    relative_gap: float = 0,
    threads: int = 1,
) -> Solution:
    """Minimise, with Gurobi where it is installed and its licence admits the model, else HiGHS.

    A `solver` that is named is never replaced by the other: its failure raises `SolverError`.
    Where every solution costs a whole number, an `absolute_gap` just under 1 proves as much as 0.
    """
    choice = choose(solver)
    seconds = inf if time_limit is None else max(time_limit, 0)
    limits = Limits(seconds, absolute_gap, relative_gap, threads)
    if not model.lower:
        return _without_variables(model, choice)
    if choice.solver is Solver.GUROBI:
        try:
            return _with_gurobi(model, limits, choice)
        except SolverError as error:
            if solver is not None:
                raise
            choice = Choice(Solver.HIGHS, str(error))

    from models.exact.mip import highs

    return highs.solve(model, limits, choice)


def _with_gurobi(model: Model, limits: Limits, choice: Choice) -> Solution:
    try:
        from models.exact.mip import gurobi
    except ImportError as error:
        raise SolverError(f"gurobipy cannot be imported: {error}") from error
    return gurobi.solve(model, limits, choice)


def _without_variables(model: Model, choice: Choice) -> Solution:
    """HiGHS gives no verdict on such a model."""
    for row in model.rows:
        if row.surplus.constant < 0 or (row.equality and row.surplus.constant > 0):
            return Solution(Status.INFEASIBLE, choice, bound=inf)
    return Solution(Status.OPTIMAL, choice, model.objective.constant, model.objective.constant, [])
