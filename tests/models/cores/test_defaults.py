"""Each core's default against an independent oracle, on small random cases.

The suite tries the first few of each. `ORACLE_CASES=100` tries a hundred.
"""

import os
import random
from itertools import product
from math import inf, log2, prod

import numpy as np
import pytest

from models.cores.interval.generator import from_rows as intervals
from models.cores.just_in_time.generator import SCENARIOS
from models.cores.just_in_time.generator import random_problem as random_flow
from models.cores.lateness.generator import random_problem as random_queue
from models.cores.registry import load_core
from models.errors import NoScheduleError
from tests.models.cores import test_continuous_time as orders
from tests.models.cores import test_job_shop as shops
from tests.models.cores import test_workflow as workflows
from tests.models.cores.energy import test_core as energy
from tests.models.cores.entropy.test_entropy import chain_problem
from tests.models.cores.facility import test_facility as facility
from tests.models.cores.hybrid_flow import oracle as plants
from tests.models.cores.interval import test_core as interval
from tests.models.cores.just_in_time.test_core import outcomes as flow_outcomes
from tests.models.cores.lateness.test_core import enumerated_front
from tests.models.cores.max_plus import test_scheduling as max_plus
from tests.models.cores.optimal_control import test_optimal_control as control
from tests.models.cores.oracles import with_a_past

pytestmark = pytest.mark.parametrize("seed", range(1000, 1000 + int(os.getenv("ORACLE_CASES", 8))))


def proven(name, problem):
    result = load_core(name).solve(problem, time_limit=120)
    assert result.optimal
    return result


def test_job_shop(seed):
    dice = random.Random(seed)
    fields = {
        "blocking": dice.choice([False, True, ["A"], ["A", "B"]]),
        "minimise": dice.choice(["makespan", "tardiness"]),
    }
    problem = shops.random_shop(dice, dice.randint(1, 2), **fields)
    assert proven("job-shop", problem).objective == shops.optimum(problem)


def test_continuous_time(seed):
    dice = random.Random(seed)
    problem = with_a_past(orders.CORE, orders.random_orders(dice), dice)
    result = proven("continuous-time", problem)
    assert (sum(result.late.values()), result.objective) == orders.optimum(problem)


def test_workflow(seed):
    dice = random.Random(seed)
    problem = with_a_past(workflows.CORE, workflows.random_workflows(dice), dice)
    assert proven("workflow", problem).objective == workflows.optimum(problem)


def test_energy(seed):
    problem = energy.small_problem(seed)
    if (least := energy.hour_by_hour_optimum(problem)) == inf:
        with pytest.raises(NoScheduleError, match=r"too late for its deadline"):
            proven("energy", problem)
    else:
        assert proven("energy", problem).objective == pytest.approx(least)


def test_interval(seed):
    rows = interval.random_rows(seed)
    most = interval.best_of_all_orders(rows, lambda left: 1)
    assert proven("interval", intervals(rows)).objective == pytest.approx(most)


def test_lateness(seed):
    problem = random_queue(6, seed, load=1.2, slack=[20, 150][seed % 2])
    down = [{"machine": "machine", "start": 40, "end": 41 + seed % 30}] * (seed % 3 == 0)
    problem = load_core("lateness").changed(problem, downtimes=down)
    points = [(point.lateness, point.makespan) for point in proven("lateness", problem).front]
    assert points == enumerated_front(problem)


def test_just_in_time(seed):
    core, problem = (
        load_core("just-in-time"),
        random_flow(5, 1 + seed % 3, SCENARIOS[seed % 4], seed),
    )
    if seed % 5 < 2:
        down = {"machine": problem.machines[-(seed % 2)], "start": 100, "end": 110 + seed % 50}
        jobs = [job.model_copy(update={"release": 9 * int(job.id)}) for job in problem.jobs]
        problem = core.changed(problem, downtimes=[down], jobs=jobs)
    outcomes = set(flow_outcomes(problem))
    most, soonest = (
        proven("just-in-time", problem),
        core.solve(problem, "least-lateness", time_limit=120),
    )

    assert (-most.objective, most.total_lateness) == min((-n, late) for n, late in outcomes)
    assert (soonest.total_lateness, -soonest.objective) == min((late, -n) for n, late in outcomes)
    assert most.least_late and soonest.least_late


def test_hybrid_flow(seed):
    core, draw = load_core("hybrid-flow"), random.Random(seed).randint
    stages = [
        {
            "machines": [{"id": at + m, "power": draw(1, 9), "capacity": draw(1, 3)} for m in "ab"],
            "setup": draw(0, 3),
            "setup_per_job": draw(0, 1),
            "together": draw(0, 2) > int(at) - 1,
        }
        for at in "123"[: 2 + (seed % 4 == 0)]
    ]
    products = [
        {
            "id": name,
            "group": draw(1, 2),
            "durations": [{m["id"]: draw(1, 15) for m in stage["machines"]} for stage in stages],
        }
        for name in "pqr"
    ]
    jobs = [
        {"id": n, "product": "pqr"[draw(0, 2)], "release": draw(0, 1) * 9}
        for n in range(6 - len(stages))
    ]
    problem = core.validate({"stages": stages, "products": products, "jobs": jobs})
    events = [
        {"type": "job_started", "job": "0", "machine": "1a", "at": 3},
        {"type": "machine_down", "machine": "2a", "at": 4, "until": draw(5, 30)},
    ]
    for event in events * (seed % 2):
        problem = core.apply(problem, core.parse_event(event))
    points = [(point.makespan, point.energy) for point in proven("hybrid-flow", problem).front]
    assert points == plants.front(problem)


def test_optimal_control(seed):
    """Every other case has a horizon that is far longer than its work."""
    problem = control.rich_case(seed)
    if seed % 2:
        plain = [each.model_copy(update={"stock": 20, "refill": 0}) for each in problem.resources]
        problem = control.CORE.changed(problem, horizon=14, resources=plain)
    best = control.optimum(problem)
    assert proven("optimal-control", problem).objective == pytest.approx(best, abs=1e-3)


def test_max_plus(seed):
    problem = max_plus.small_case(seed)
    assert proven("max-plus", problem).objective == max_plus.optimum_by_cp_sat(problem)


def test_entropy(seed):
    draw = np.random.default_rng(seed)
    transitions, tolerance = list(draw.dirichlet(np.ones(2), (7, 2))), draw.uniform(0.01, 0.2)
    problem = chain_problem(draw.dirichlet(np.ones(2)), transitions, tolerance=tolerance)
    weighted = []
    for depth, layer in enumerate(problem.layers):
        outcomes = [
            layer.probabilities[path[depth]]
            * prod(transitions[s][path[s + 1], path[s]] for s in range(depth))
            for path in product(range(2), repeat=depth + 1)
        ]
        weighted.append(-sum(p * log2(p) for p in outcomes) / (depth + 1) ** 2)
    small = (
        s
        for s in range(1, 8)
        if abs(weighted[s - 1] - weighted[s]) < tolerance * abs(weighted[0] - weighted[s])
    )
    assert load_core("entropy").solve(problem).objective == next(small, 8) - 1


def profit_in_whole_units(problem):
    """By dynamic programming over the sites that send, and what each site has received."""
    cost = np.full([int(site.intake) + 1 for site in problem.sites], inf)
    cost[0, 0, 0] = 0
    for site in problem.sites:
        for _ in range(int(site.supply)):
            before = cost.copy()
            for name, price in ({site.id: 0} | problem.transport[site.id]).items():
                old, new = (np.moveaxis(each, int(name), 0) for each in (before, cost))
                new[1:] = np.minimum(new[1:], old[:-1] + site.cost + price)

    def revenue(site, stock):
        low, high = site.demand
        demands = low + (high - low) * (np.arange(5 * 11 * 2) + 0.5) / (5 * 11 * 2)
        return site.price * np.minimum(demands, stock).mean()

    revenues = [[revenue(s, stock) for stock in range(int(s.intake) + 1)] for s in problem.sites]
    return (sum(np.ix_(*revenues)) - cost).max()


def test_facility(seed):
    problem = facility.small_case(seed)
    whole = facility.CORE.changed(problem, whole_units=True)
    most = facility.profit_by_slsqp(problem)
    assert proven("facility", problem).objective == pytest.approx(most, abs=1e-4)
    assert facility.solve(problem, "rosen").objective == pytest.approx(most, abs=1e-4)
    assert proven("facility", whole).objective == pytest.approx(profit_in_whole_units(whole))
