"""Both MIP back ends and the search against CP-SAT, on random small problems.

python -m benchmarks.random_optima [--short]
"""

import argparse
import sys
from collections import Counter
from importlib.util import find_spec

from benchmarks.cp_sat import solve_cp_sat
from models.engine.checker import check
from models.engine.problem import Problem
from models.engine.schedule import Schedule
from models.engine.solver import solve
from models.errors import NoScheduleError
from models.exact.proof.proving import prove
from tests.models.random_problems import random_problem

SOLVERS = ["highs", "gurobi"] if find_spec("gurobipy") else ["highs"]


def compare(problem: Problem) -> dict[str, bool]:
    oracle = solve_cp_sat(problem)
    optimum = oracle.schedule.objective if oracle.schedule else None
    first, found = search(problem, 0), search(problem, 20_000)
    facts = {"infeasible": optimum is None}
    for solver in SOLVERS:
        proofs = [prove(problem, incumbent, solver=solver) for incumbent in {None, first}]
        facts[f"{solver} agrees"] = all(
            proof.infeasible if optimum is None else proof.optimal and proof.bound == optimum
            for proof in proofs
        )
    cost = found.objective if found else None
    facts["search not below"] = cost is None or (optimum is not None and cost >= optimum)
    facts["search optimal"] = cost == optimum
    return facts


def search(problem: Problem, work_limit: int) -> Schedule | None:
    try:
        schedule = solve(problem, work_limit=work_limit, workers=1).schedule
    except NoScheduleError:
        return None
    check(problem, schedule)
    return schedule


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="10 problems")
    parser.add_argument("--count", type=int, default=500)
    arguments = parser.parse_args()
    count = 10 if arguments.short else arguments.count
    required = [*(f"{solver} agrees" for solver in SOLVERS), "search not below"]

    totals: Counter[str] = Counter()
    for seed in range(count):
        facts = compare(random_problem(seed))
        totals.update(name for name, true in facts.items() if true)
        for name in required:
            if not facts[name]:
                print(f"seed {seed} fails: {name}", file=sys.stderr)

    print(f"{count} problems, of which {totals['infeasible']} are infeasible")
    for name in required:
        print(f"{name:<17}{totals[name]:>5}  (target {count})")
    print(f"{'search optimal':<17}{totals['search optimal']:>5}")
    if "gurobi" not in SOLVERS:
        print("gurobipy is not installed, so Gurobi was not run")
    sys.exit(any(totals[name] < count for name in required))


if __name__ == "__main__":
    main()
