"""The MIP and the search against an independent CP-SAT model, on small random areas with routes.

python -m benchmarks.route_optima [--short]
"""

import argparse
import sys
from typing import NamedTuple

from benchmarks.figures import show
from dispatcher.loop import Loop
from dispatcher.planning import Settings
from infrastructure.area import Area
from infrastructure.area.prices import NO_PRICES
from infrastructure.plan import Plan
from models.exact.proof.proving import prove
from tests.dispatcher.planning.oracle import Oracle
from tests.dispatcher.planning.throats import random_case
from tests.dispatcher.state.stories import at

WORK = 20_000


class Comparison(NamedTuple):
    area: Area
    plan: Plan
    optimum: int
    proven: int | None
    """The MIP's optimum."""


def compare(seed: int) -> Comparison:
    area, events = random_case(seed)
    settings = Settings(horizon=4 * 3600, commit_window=0, min_gain=0, workers=1)
    loop = Loop(area.with_prices(NO_PRICES), settings)
    for event in events:
        loop.apply(event)
    plan = loop.plan(work_limit=WORK)
    model = loop.planner.model()
    proof = prove(model.tfd_problem, model.schedule, solver="highs")
    optimum = Oracle(area, events, at("00:00")).optimum()
    return Comparison(area, plan, optimum, model.tfd(proof.bound) if proof.optimal else None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="5 areas")
    parser.add_argument("--count", type=int, default=500)
    arguments = parser.parse_args()
    count = 5 if arguments.short else arguments.count
    agreed = optimal = delayed = 0
    for seed in range(count):
        _, plan, optimum, proven = compare(seed)
        agreed += proven == optimum
        optimal += plan.objective == optimum
        delayed += optimum > 0
        if not optimum == proven == plan.objective:
            text = f"seed {seed}: oracle {optimum}, MIP {proven}, search {plan.objective}"
            print(text, file=sys.stderr)
    show("areas with an optimum above 0", f"{delayed} of {count}")
    show("the MIP agrees with the oracle", f"{agreed} of {count}", "all")
    show("the search is optimal", f"{optimal / count:.1%}", "at least 98%")
    sys.exit(agreed < count)


if __name__ == "__main__":
    main()
