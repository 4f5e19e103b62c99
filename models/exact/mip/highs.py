"""The HiGHS back end."""

from math import inf
from typing import Any

import highspy
import numpy as np

from models.exact.mip.matrix import INTEGRALITY, Matrix
from models.exact.mip.model import Model
from models.exact.mip.solution import Choice, Limits, Solution, SolverError, Status

Outcome = highspy.HighsModelStatus


def solve(model: Model, limits: Limits, choice: Choice) -> Solution:
    highs = _load(model, limits)
    highs.run()
    outcome = highs.getModelStatus()
    if outcome == Outcome.kUnboundedOrInfeasible:
        # Presolve cannot tell the two apart, but the solver proper can.
        highs.setOptionValue("presolve", "off")
        highs.run()
        outcome = highs.getModelStatus()
    if outcome == Outcome.kInfeasible:
        return Solution(Status.INFEASIBLE, choice, bound=inf)
    if outcome not in (Outcome.kOptimal, Outcome.kTimeLimit):
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(outcome)}")

    status = Status.OPTIMAL if outcome == Outcome.kOptimal else Status.STOPPED
    info = highs.getInfo()
    if any(model.integral):
        bound = info.mip_dual_bound
    else:
        bound = info.objective_function_value if status is Status.OPTIMAL else -inf
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution(Status.STOPPED, choice, bound)
    values = list(highs.getSolution().col_value)
    return Solution(status, choice, bound, info.objective_function_value, values)


def _load(model: Model, limits: Limits) -> Any:
    highs = highspy.Highs()
    # The thread count is left alone: HiGHS fixes it for the whole process at its first run.
    options = {
        "output_flag": False,
        "time_limit": float(limits.seconds),
        "mip_abs_gap": float(limits.absolute_gap),
        "mip_rel_gap": float(limits.relative_gap),
        "mip_feasibility_tolerance": INTEGRALITY,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    matrix = Matrix.of(model)
    loaded = highs.passModel(
        len(model.lower),
        len(model.rows),
        len(matrix.columns),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        float(model.objective.constant),
        matrix.costs,
        np.array(model.lower, dtype=np.float64),
        np.array(model.upper, dtype=np.float64),
        matrix.row_lower,
        matrix.row_upper,
        matrix.first_entry,
        matrix.columns,
        matrix.coefficients,
        np.array(model.integral, dtype=np.int32),
    )
    if loaded == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refuses the model: a coefficient is too large or not a number")
    if model.starts and any(model.integral):
        highs.setSolution(
            len(model.starts),
            np.array(list(model.starts), dtype=np.int32),
            np.array(list(model.starts.values()), dtype=np.float64),
        )
    return highs
