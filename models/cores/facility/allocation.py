"""From a problem to arrays, through one of the methods, and back to a result."""

from collections.abc import Callable

import numpy as np

from models.cores.facility.logit import logit_orders
from models.cores.facility.markets import Floats, Markets
from models.cores.facility.problem import FacilityProblem, FacilityResult, Flow, Logit, Order
from models.cores.facility.transport import certify
from models.cores.facility.whole_units import in_whole_units
from models.cores.interface import Options

Solver = Callable[[Markets, Callable[[], bool]], tuple[Floats, int]]

PROVEN_GAP = 1e-7
DUST = 1e-7
"""Smaller flows are rounding noise."""


def markets_of(problem: FacilityProblem) -> Markets:
    sites = problem.sites
    number = {site.id: i for i, site in enumerate(sites)}
    transport = np.where(np.eye(len(sites), dtype=bool), 0.0, np.inf)
    for origin, lanes in problem.transport.items():
        transport[number[origin], [number[name] for name in lanes]] = list(lanes.values())
    low, high = np.array([site.demand for site in sites], dtype=float).T
    supply = np.array([site.supply for site in sites], dtype=float)
    cost = transport + np.array([[site.cost] for site in sites])
    return Markets(
        cost=np.where(supply[:, None] > 0, cost, np.inf),
        supply=supply,
        intake=np.array([np.inf if site.intake is None else site.intake for site in sites], float),
        price=np.array([site.price for site in sites], dtype=float),
        low=low,
        high=high,
    )


def allocate(solver: Solver, problem: FacilityProblem, options: Options) -> FacilityResult:
    markets = markets_of(problem)
    ids = [site.id for site in problem.sites]
    flows, iterations = solver(markets, options.expired)
    flows = np.where(flows > DUST, flows, 0.0)
    bound, supply_value = certify(markets, flows)
    logit = _logit(problem, markets, flows)
    if problem.whole_units:
        flows, proof = in_whole_units(markets, flows, options.expired)
        if proof is not None:
            bound, supply_value = markets.profit(flows), proof
    profit = markets.profit(flows)
    lanes = np.argwhere(flows > 0).tolist()
    plants = {plant for plant, _ in lanes}
    local = all(plant == market for plant, market in lanes)
    central = len(plants) == 1 and not local
    return FacilityResult(
        objective=profit,
        bound=max(bound, profit),
        optimal=bound - profit <= PROVEN_GAP * max(abs(bound), 1),
        flows=[Flow(origin=ids[i], destination=ids[j], amount=flows[i, j]) for i, j in lanes],
        delivered=dict(zip(ids, flows.sum(axis=0).tolist(), strict=True)),
        supply_value=dict(zip(ids, supply_value.tolist(), strict=True)),
        strategy=(
            "centralised"
            if central
            else "hybrid"
            if not local
            else "market-focused"
            if lanes
            else "none"
        ),
        centre=ids[min(plants)] if central else None,
        iterations=iterations,
        logit=logit,
    )


def _logit(problem: FacilityProblem, markets: Markets, flows: Floats) -> Logit | None:
    beta = np.array([problem.beta if site.beta is None else site.beta for site in problem.sites])
    if not beta.any():
        return None
    orders = logit_orders(markets, flows, beta)

    def excess(amounts: Floats) -> dict[str, float]:
        return {problem.sites[i].id: amounts[i] for i in np.flatnonzero(amounts > 1e-6)}

    return Logit(
        orders=[
            Order(site=site.id, mean=orders.mean[j], deviation=orders.variance[j] ** 0.5)
            for j, site in enumerate(problem.sites)
        ],
        profit_at_mean=float(orders.profit_at_mean.sum()),
        expected_profit=float(orders.expected_profit.sum()),
        over_supply=excess(orders.sourcing @ orders.mean - markets.supply),
        over_intake=excess(orders.mean - markets.intake),
    )
