"""The continuous-time core's annealing against the paper's two procedures, on look-alike cases."""

import argparse
import random
import time

from models.cores.continuous_time.core import CORE
from models.cores.continuous_time.problem import OrdersProblem

PROCEDURE_SECONDS = 120


def look_alike(operations: int, orders: int, branching: bool, seed: int) -> OrdersProblem:
    """One route on 6 resources with durations of 1 to 12: a chain, or a graph with branches."""
    dice = random.Random(seed)
    route = {}
    for n in range(operations):
        route[n] = {
            "duration": dice.randint(1, 12),
            "resources": dice.sample("ABCDEF", dice.choice([1, 1, 2]) if branching else 1),
        }
        if branching and n > 3:
            route[n]["after"] = dice.sample(range(n - 4, n), 2)
    return CORE.validate({"route": route, "jobs": [{"id": n} for n in range(orders)]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--seconds", type=float, default=10)
    options = parser.parse_args()
    shapes = [(500, 2, False), (500, 2, True), (250, 2, False), (25, 20, True)]
    seconds = options.seconds
    if options.short:
        shapes, seconds = [(50, 2, False), (50, 2, True)], 0.5
    CORE.prepare()
    for seed, (operations, orders, branching) in enumerate(shapes):
        problem = look_alike(operations, orders, branching, seed)
        print(f"{orders} orders of {operations} operations, {'graph' if branching else 'chain'}:")
        sums = {}
        for method in ("swap-walk", "gradient", "annealing"):
            began = time.perf_counter()
            limit = seconds if method == "annealing" else PROCEDURE_SECONDS
            sums[method] = CORE.solve(problem, method, time_limit=limit).objective
            print(f"  {method}: {sums[method]:.0f} in {time.perf_counter() - began:.1f} s")
        ratio = sums["annealing"] / min(sums["swap-walk"], sums["gradient"])
        print(
            f"  annealing / better procedure: {ratio:.3f} (target: at most 1, at 10 s)", flush=True
        )


if __name__ == "__main__":
    main()
