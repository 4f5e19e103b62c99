from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog, minimize

from models.cores.facility.allocation import markets_of
from models.cores.facility.core import CORE
from models.cores.facility.instances import four_sites, network, random_network, two_sites
from models.cores.facility.problem import Flow, LaneChanged, SiteChanged
from models.cores.facility.transport import best_vertex_by_benders
from models.errors import InputError

EXACT = ["direct", "frank-wolfe", "benders", "rosen"]


def solve(problem, method=None):
    return CORE.solve(problem, method, time_limit=120)


def flows(result):
    return {(flow.origin, flow.destination): flow.amount for flow in result.flows}


def with_sites(problem, **fields):
    return CORE.changed(problem, sites=[site.model_dump() | fields for site in problem.sites])


def small_case(seed):
    """Tight and slack capacities, closed lanes, and demand that is sometimes certain."""
    draw = np.random.default_rng(seed)
    sites = [
        {
            "id": str(i),
            "supply": draw.integers(0, 25),
            "cost": draw.integers(1, 8),
            "price": draw.integers(5, 20),
            "demand": [low := int(draw.integers(0, 9)), low + int(draw.choice([0, 5, 11]))],
            "intake": draw.integers(4, 25),
        }
        for i in range(3)
    ]
    lanes = {a: {b: draw.integers(0, 6) for b in "012" if draw.random() < 0.7} for a in "012"}
    return CORE.validate({"sites": sites, "transport": lanes})


def profit_by_slsqp(problem):
    sites = problem.sites
    lanes = [
        (i, j, a.cost + problem.transport[a.id].get(b.id, 0))
        for (i, a), (j, b) in product(enumerate(sites), repeat=2)
        if i == j or b.id in problem.transport[a.id]
    ]
    origin, destination, cost = np.array(lanes).T
    sends, takes = (np.equal.outer(range(len(sites)), end) for end in (origin, destination))

    def loss(x):
        sales = [
            q - (max(q - s.demand[0], 0) ** 2) / (2 * (s.demand[1] - s.demand[0]) or 1)
            for s, q in zip(sites, takes @ x, strict=True)
        ]
        return cost @ x - np.dot([site.price for site in sites], sales)

    limits = [site.supply for site in sites] + [min(s.intake, s.demand[1]) for s in sites]
    rows = {"type": "ineq", "fun": lambda x: limits - np.vstack((sends, takes)) @ x}
    bounds = [(0, None)] * len(cost)
    return -minimize(loss, 0 * cost, bounds=bounds, constraints=rows, tol=1e-11).fun


@pytest.mark.parametrize("method", EXACT)
def test_the_published_cases(method):
    first, second = solve(two_sites(), method), solve(four_sites(), method)

    assert first.objective == pytest.approx(108_678.98, abs=0.005)
    assert flows(first) == pytest.approx({("1", "1"): 1636.36, ("2", "2"): 1187.5}, abs=0.05)
    assert second.objective == pytest.approx(286_553.60, abs=0.005)
    assert flows(second)["1", "3"] == pytest.approx(481.82, abs=0.05)
    assert (first.strategy, second.strategy) == ("market-focused", "hybrid")
    assert first.optimal and second.optimal


def test_the_ten_site_case_with_its_lost_values_filled_in():
    transport = [
        [0, 48, 20, 42, 47, 56, 15, 16, 31, 20],
        [31, 0, 13, 49, 29, 58, 31, 49, 40, 52],
        [13, 13, 0, 57, 22, 30, 58, 28, 31, 29],
        [29, 32, 29, 0, 53, 13, 54, 36, 57, 20],
        [21, 34, 24, 59, 0, 15, 46, 52, 55, 40],
        [23, 35, 27, 29, 41, 0, 58, 40, 46, 21],
        [39, 30, 45, 59, 20, 42, 0, 23, 37, 26],
        [41, 36, 28, 15, 48, 15, 54, 0, 13, 37],
        [20, 30, 23, 46, 32, 56, 14, 26, 0, 19],
        [29, 56, 37, 33, 29, 23, 38, 60, 29, 0],
    ]
    problem = network(([110, 80, 140, 120] * 3)[:10], ([40, 65, 77, 47] * 3)[:10], transport)

    assert solve(problem).objective == pytest.approx(700_533.90, abs=0.005)


def test_plain_frank_wolfe_zigzags_and_says_so():
    result = solve(four_sites(), "plain-frank-wolfe")

    assert result.objective == pytest.approx(286_172, abs=100)
    assert not result.optimal and result.bound > 286_553.60


@pytest.mark.parametrize(("demand", "profit"), [(1000, 85_000), (1500, 127_500), (2000, 170_000)])
def test_certain_demand(demand, profit):
    assert solve(with_sites(two_sites(), demand=demand)).objective == pytest.approx(profit)


@pytest.mark.parametrize("seed", range(12))
def test_every_method_agrees_with_a_general_solver(seed):
    problem = small_case(seed)
    expected = profit_by_slsqp(problem)

    for method in EXACT:
        assert solve(problem, method).objective == pytest.approx(expected, abs=1e-4)


def test_with_slack_capacity_each_market_is_a_newsvendor_on_its_cheapest_lane():
    problem = random_network(30, seed=1, supply=1e6)
    delivered = solve(problem).delivered

    for site in problem.sites:
        cost = min(a.cost + problem.transport[a.id].get(site.id, 0) for a in problem.sites)
        assert delivered[site.id] == pytest.approx(2000 - 1000 * cost / site.price, abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_benders_equals_the_undivided_programme(seed):
    markets = markets_of(random_network(5, seed, supply=1200 + 200 * seed))
    gain = np.random.default_rng(seed).normal(1, 2, (5, 5))
    rows = np.vstack((np.kron(np.eye(5), np.ones(5)), np.kron(np.ones(5), np.eye(5))))
    limits = [*markets.supply, *markets.room]

    found = best_vertex_by_benders(markets, gain).flows

    assert (gain * found).sum() == pytest.approx(-linprog(-gain.ravel(), rows, limits).fun)
    assert (rows @ found.ravel() <= np.add(limits, 1e-6)).all()


@pytest.mark.parametrize(
    ("beta", "orders", "at_mean", "expected"),
    [
        (100, [1636.36, 1187.50], 108_678.98, 108_578.98),
        (1000, [1636.34, 1198.97], 108_673.72, 107_765.51),
        (10_000, [1584.38, 1350.22], 107_471.26, 102_342.19),
        (1e6, [1501.25, 1497.92], 103_820.37, 95_929.52),
    ],
)
def test_logit_orders(beta, orders, at_mean, expected):
    logit = solve(CORE.changed(two_sites(), beta=beta)).logit

    assert [order.mean for order in logit.orders] == pytest.approx(orders, abs=0.006)
    assert logit.profit_at_mean == pytest.approx(at_mean, abs=0.006)
    assert logit.expected_profit == pytest.approx(expected, abs=0.006)
    centre, deviation = 2000 - 1000 * 65 / 80, (beta * 1000 / 80) ** 0.5
    ends = (1000 - centre) / deviation, (2000 - centre) / deviation
    normal = stats.truncnorm(*ends, centre, deviation)
    assert logit.orders[1].deviation == pytest.approx(normal.std())


def test_blind_planners_order_the_middle_and_overrun_a_small_supply():
    assert solve(with_sites(two_sites(), beta=1e9)).logit.profit_at_mean == pytest.approx(
        103_750, abs=0.1
    )
    logit = solve(with_sites(two_sites(), beta=1e9, supply=1100)).logit
    assert sum(logit.over_supply.values()) == pytest.approx(2 * (1500 - 1100), abs=0.01)


def test_a_cheap_plant_with_cheap_transport_supplies_all():
    result = solve(network([110, 80], [70, 40], [[0, 5], [5, 0]], supply=5000))

    assert (result.strategy, result.centre) == ("centralised", "2")


def test_a_shortage_opens_a_lane_and_a_closure_shuts_it():
    short = CORE.apply(two_sites(), SiteChanged(site="2", changes={"supply": 500}))
    closed = CORE.apply(short, LaneChanged(origin="1", destination="2"))

    assert ("1", "2") in flows(solve(short))
    assert flows(solve(closed)) == pytest.approx({("1", "1"): 1636.36, ("2", "2"): 500}, abs=0.01)
    with pytest.raises(InputError, match='no site "9"'):
        CORE.apply(short, LaneChanged(origin="1", destination="9"))


def test_the_checker_refuses_too_much_and_a_false_proof():
    result = solve(two_sites())
    greedy = result.model_copy(update={"flows": [Flow(origin="1", destination="1", amount=2500)]})
    rough = CORE.solve(four_sites(), "rosen", time_limit=0).model_copy(update={"optimal": True})

    assert "1 sends 2500.0, but has only 2000.0" in CORE.check(two_sites(), greedy)
    assert "do not prove" in CORE.check(four_sites(), rough)[0]
