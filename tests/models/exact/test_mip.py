import random
import sys
from itertools import compress, product

import pytest

from models.exact.mip import Model, SolverError, Status, solve, total
from tests.models.exact.solvers import both_solvers, needs_gurobi


@both_solvers
def test_a_knapsack_matches_enumeration(solver):
    weights, values = [12, 7, 11, 8, 9], [24, 13, 23, 15, 16]
    model = Model()
    packed = [model.binary(start=0) for _ in weights]
    model.add(total(w * x for w, x in zip(weights, packed, strict=True)) <= 26)
    model.minimise(100 - total(v * x for v, x in zip(values, packed, strict=True)))

    solution = solve(model, solver=solver)

    fitting = [p for p in product([False, True], repeat=5) if sum(compress(weights, p)) <= 26]
    best = max(fitting, key=lambda pick: sum(compress(values, pick)))
    assert solution.optimal
    assert solution.choice.solver == solver
    assert tuple(map(solution.chosen, packed)) == best
    assert solution.bound == pytest.approx(100 - sum(compress(values, best)))


@both_solvers
def test_conditional_rows_put_the_shorter_task_first(solver):
    model = Model()
    long, short = model.continuous(0, 50), model.continuous(0, 50)
    long_first = model.binary()
    model.add(short >= long + 10, unless=1 - long_first)
    model.add(long == short + 3, unless=long_first)
    model.minimise(long + short)

    solution = solve(model, solver=solver)

    assert (solution.value(short), solution.value(long)) == pytest.approx((0, 3))


@both_solvers
def test_infeasible_unbounded_linear_and_empty_models(solver):
    model = Model()
    assert solve(model, solver=solver).objective == 0
    x = model.continuous()
    model.minimise(-x)
    with pytest.raises(SolverError):
        solve(model, solver=solver)
    model.add(2 * x <= 3)
    assert solve(model, solver=solver).bound == pytest.approx(-1.5)
    model.add(x >= 2 + model.binary())
    assert solve(model, solver=solver).status is Status.INFEASIBLE


@both_solvers
def test_a_time_limit_gives_a_bound_and_no_claim(solver):
    # A market split problem, which branch and bound needs hours for. The planted split costs 0.
    draw = random.Random(1)
    model = Model()
    picked = [model.binary() for _ in range(60)]
    misses = []
    for _ in range(7):
        sizes = [draw.randrange(100) for _ in picked]
        misses += [over := model.continuous(), under := model.continuous()]
        share = total(size * x for size, x in zip(sizes, picked, strict=True))
        model.add(share + under - over == sum(sizes[::2]))
    model.minimise(total(misses))

    for limit in (0, 0.1):
        solution = solve(model, solver=solver, time_limit=limit)
        assert solution.status is Status.STOPPED
        assert solution.bound <= 1e-6


@needs_gurobi
def test_a_model_beyond_the_licence_goes_to_highs_unless_gurobi_was_asked_for():
    model = Model()
    model.minimise(-total(model.binary() for _ in range(2001)))

    solution = solve(model)

    assert solution.objective == -2001
    if solution.choice.solver == "gurobi":
        pytest.skip("this Gurobi licence has no size limit")
    assert "does not admit 2,001 variables" in solution.choice.reason
    with pytest.raises(SolverError, match="licence"):
        solve(model, solver="gurobi")


def test_without_gurobi_highs_is_chosen(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    model = Model()
    model.minimise(model.integer(2, 5))

    assert solve(model).choice == ("highs", "gurobipy is not installed")
    with pytest.raises(SolverError, match=r"rail-dispatcher\[gurobi\]"):
        solve(model, solver="gurobi")
