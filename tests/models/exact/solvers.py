from importlib.util import find_spec

import pytest

needs_gurobi = pytest.mark.skipif(find_spec("gurobipy") is None, reason="needs gurobipy")
both_solvers = pytest.mark.parametrize(
    "solver", ["highs", pytest.param("gurobi", marks=needs_gurobi)]
)
