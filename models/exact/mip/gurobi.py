"""The Gurobi back end. Importing it needs the optional `gurobipy`."""

from math import inf

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy.sparse import csr_matrix

from models.exact.mip.matrix import INTEGRALITY, Matrix
from models.exact.mip.model import Model
from models.exact.mip.solution import Choice, Limits, Solution, SolverError, Status


def solve(model: Model, limits: Limits, choice: Choice) -> Solution:
    try:
        # An environment of its own, as one must not be shared between threads.
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as gurobi:
            _load(gurobi, model, limits)
            gurobi.optimize()
            if gurobi.Status == GRB.INF_OR_UNBD:
                # Presolve cannot tell the two apart, but the solver proper can.
                gurobi.setParam("DualReductions", 0)
                gurobi.optimize()
            return _read(gurobi, choice)
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            size = f"{len(model.lower):,} variables and {len(model.rows):,} rows"
            raise SolverError(f"Gurobi's licence does not admit {size}") from error
        raise SolverError(f"Gurobi failed: {error}") from error


def _load(gurobi: gurobipy.Model, model: Model, limits: Limits) -> None:
    gurobi.setParam("TimeLimit", limits.seconds)
    gurobi.setParam("MIPGapAbs", limits.absolute_gap)
    gurobi.setParam("MIPGap", limits.relative_gap)
    gurobi.setParam("Threads", limits.threads)
    gurobi.setParam("IntFeasTol", INTEGRALITY)
    matrix = Matrix.of(model)
    variables = gurobi.addMVar(
        len(model.lower),
        lb=np.array(model.lower, dtype=np.float64),
        ub=np.array(model.upper, dtype=np.float64),
        obj=matrix.costs,
        vtype=np.where(model.integral, GRB.INTEGER, GRB.CONTINUOUS),
    )
    gurobi.ObjCon = model.objective.constant
    if model.rows:
        rows = csr_matrix(
            (matrix.coefficients, matrix.columns, matrix.first_entry),
            shape=(len(model.rows), len(model.lower)),
        )
        senses = np.where(np.isfinite(matrix.row_upper), GRB.EQUAL, GRB.GREATER_EQUAL)
        gurobi.addMConstr(rows, variables, senses, matrix.row_lower)
    if model.starts:
        starts = [model.starts.get(column, GRB.UNDEFINED) for column in range(len(model.lower))]
        variables.setAttr("Start", np.array(starts, dtype=np.float64))


def _read(gurobi: gurobipy.Model, choice: Choice) -> Solution:
    if gurobi.Status == GRB.INFEASIBLE:
        return Solution(Status.INFEASIBLE, choice, bound=inf)
    if gurobi.Status == GRB.INTERRUPTED:
        # Gurobi catches Ctrl-C itself, and a caller's loop would otherwise carry on.
        raise KeyboardInterrupt
    if gurobi.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT):
        raise SolverError(f"Gurobi ended with status {gurobi.Status}")
    status = Status.OPTIMAL if gurobi.Status == GRB.OPTIMAL else Status.STOPPED
    if gurobi.IsMIP:
        bound = gurobi.ObjBound if gurobi.ObjBound > -GRB.INFINITY else -inf
    else:
        bound = gurobi.ObjVal if status is Status.OPTIMAL else -inf
    if gurobi.SolCount == 0:
        return Solution(Status.STOPPED, choice, bound)
    return Solution(status, choice, bound, gurobi.ObjVal, gurobi.getAttr("X", gurobi.getVars()))
