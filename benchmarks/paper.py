"""The experiment of Gholami and Törnquist Krasemann (Algorithms 11, 55, 2018, Tables 4 and 5).

    python -m benchmarks.paper [--short] [--only 1:1 3:4] [--solver highs]

Its 30 disturbances at two horizons: the optimum, the six rules and the search, with their times.
The timetable is ours and not the paper's, so the figures compare with its own only in kind.
"""

import argparse
import time
from dataclasses import dataclass
from statistics import mean

from benchmarks.scenarios import Scenario, scenarios
from dispatcher.planning import Model, Planner, Settings
from dispatcher.verification.verdict import verify_schedule
from infrastructure.area import Area, read_area
from infrastructure.area.prices import NO_PRICES
from infrastructure.plan import Plan
from models.engine.checker import check, cost_of
from models.engine.dispatching import Rule, dispatch
from models.engine.solver import compile_kernels

HORIZONS = (3600, 5400)
RULES = list(Rule)[:6]
HEADER = (
    f"{'ID':<5}{'trains':>6}{'events':>7}{'optimum':>10}"
    + "".join(f"{f'rule {n}':>9}" for n in range(1, 7))
    + f"{'search':>9}{'MIP s':>7}{'rule ms':>8}{'search s':>9}"
)


@dataclass(frozen=True)
class Row:
    name: str
    trains: int
    events: int
    bound: int
    proven: bool
    rules: list[int]
    search: int
    recoveries: int
    mip_seconds: float
    rule_seconds: float
    """Of the slowest rule."""
    search_seconds: float

    def __str__(self) -> str:
        optimum = ("" if self.proven else ">=") + clock(self.bound)
        return (
            f"{self.name:<5}{self.trains:>6}{self.events:>7}{optimum:>10}"
            + "".join(f"{clock(delay):>9}" for delay in (*self.rules, self.search))
            + f"{self.mip_seconds:>7.1f}{1000 * self.rule_seconds:>8.1f}{self.search_seconds:>9.2f}"
        )


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def run(area: Area, scenario: Scenario, horizon: int, options: argparse.Namespace) -> Row:
    """Like the paper, it plans afresh: there is no earlier plan, and a change has no price."""
    area = area.with_prices(NO_PRICES)
    planner = Planner(area, Settings(horizon, commit_window=0, min_gain=0))
    situation = scenario.situation(area)
    began = time.perf_counter()
    planner.repair(situation)
    left = max(0, options.search_limit - (time.perf_counter() - began))
    plan = planner.improve(None if options.search_work else left, options.search_work)
    search_seconds = time.perf_counter() - began
    model = planner.model()
    verdict = verify_schedule(model.tfd_problem, model.schedule, options.solver, options.mip_limit)
    best = (verdict.better or verdict).objective
    delays, seconds, recoveries = zip(*(by_rule(model, rule) for rule in RULES), strict=True)
    return Row(
        scenario.name,
        len(plan.trains),
        events_of(plan),
        model.tfd(verdict.bound),
        best == verdict.bound,
        list(delays),
        plan.objective,
        sum(recoveries),
        verdict.seconds,
        max(seconds),
        search_seconds,
    )


def by_rule(model: Model, rule: Rule) -> tuple[int, float, int]:
    """Its TFD+3, seconds and recoveries, on the very problem that the search and the MIP had."""
    planned, routes = model.planned, model.timetabled_routes
    began = time.perf_counter()
    result = dispatch(model.problem, rule, planned, routes)
    seconds = time.perf_counter() - began
    check(model.problem, result.schedule)
    delay = model.tfd(cost_of(model.tfd_problem, result.schedule.starts()))
    return delay, seconds, result.recoveries


def events_of(plan: Plan) -> int:
    """The paper's measure of size: a train's stay on a track or in a block, yet to end."""
    movements = (movement for train in plan.trains for movement in train.movements)
    return sum(movement.leave is None or movement.leave > plan.now for movement in movements)


def summarise(rows: list[Row], options: argparse.Namespace) -> None:
    proven = [row for row in rows if row.proven and row.mip_seconds <= options.mip_limit]
    print(f"Proven within {options.mip_limit:g} s: {len(proven)} of {len(rows)} (target 50 of 60)")
    if proven:
        optimum = mean(row.bound for row in proven)
        share = mean(row.search == row.bound for row in proven)
        excess = mean(row.search for row in proven) / optimum - 1 if optimum else 0
        best_rule = min(mean(row.rules[n] for row in proven) for n in range(len(RULES)))
        limit = (
            f"{options.search_work} nodes" if options.search_work else f"{options.search_limit:g} s"
        )
        print(f"The search at {limit} is optimal on {share:.1%} (target 95%)")
        print(f"Its mean TFD+3 is {excess:.2%} above the optimum's {optimum:.0f} s (target 1%)")
        if optimum:
            print(f"The best rule is at {best_rule / optimum:.2f} times it (the paper: 2.3 to 2.6)")
    slowest = max(row.rule_seconds for row in rows)
    print(f"The slowest run of a rule took {1000 * slowest:.1f} ms (target 50; the paper: 3-20 s)")
    print(f"The rules backed out of {sum(row.recoveries for row in rows)} deadlocks")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--short", action="store_true", help="one scenario at one horizon")
    parser.add_argument("--only", nargs="+", metavar="ID", help="such as 1:1 3:4")
    parser.add_argument("--solver", choices=["gurobi", "highs"], default="highs")
    parser.add_argument("--mip-limit", type=float, default=60)
    parser.add_argument("--search-limit", type=float, default=1)
    parser.add_argument("--search-work", type=int, help="nodes, in place of the search's seconds")
    options = parser.parse_args()
    if options.short:
        options.only, options.mip_limit = ["2:4"], 3

    area = read_area("karlskrona-malmo")
    chosen = [s for s in scenarios(area) if not options.only or s.name in options.only]
    if not chosen:
        parser.error("the scenarios are 1:1 to 3:10")
    compile_kernels()
    print("TFD+3 as h:mm:ss. The timetable is ours, not the paper's. '>=' marks a mere bound.")
    rows = []
    for horizon in HORIZONS[: 1 if options.short else None]:
        print(f"\nHorizon {horizon / 3600:g} h, solved by {options.solver}\n{HEADER}")
        for scenario in chosen:
            rows.append(run(area, scenario, horizon, options))
            print(rows[-1], flush=True)
    print()
    summarise(rows, options)


if __name__ == "__main__":
    main()
