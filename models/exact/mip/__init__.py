"""Mixed-integer programs, written once and solved by Gurobi or HiGHS."""

from models.exact.mip.linear import Linear, Row, total
from models.exact.mip.model import Model
from models.exact.mip.solution import Choice, Solution, Solver, SolverError, Status
from models.exact.mip.solving import choose, solve

__all__ = [
    "Choice",
    "Linear",
    "Model",
    "Row",
    "Solution",
    "Solver",
    "SolverError",
    "Status",
    "choose",
    "solve",
    "total",
]
