"""Checks an allocation, and any claim that it is optimal, with plain arithmetic."""

import math
from collections import defaultdict

from models.cores.checking import differs
from models.cores.facility.problem import FacilityProblem, FacilityResult, Site

TOLERANCE = 1e-5


def faults(problem: FacilityProblem, result: FacilityResult) -> list[str]:
    costs = _lane_costs(problem)
    found = []
    sent: defaultdict[str, float] = defaultdict(float)
    received: defaultdict[str, float] = defaultdict(float)
    profit = 0.0
    for flow in result.flows:
        lane = f"from {flow.origin} to {flow.destination}"
        if (flow.origin, flow.destination) not in costs:
            return [f"there is no lane {lane}"]
        if flow.amount < 0 or (problem.whole_units and flow.amount % 1):
            found.append(f"{flow.amount} cannot be sent {lane}")
        sent[flow.origin] += flow.amount
        received[flow.destination] += flow.amount
        profit -= costs[flow.origin, flow.destination] * flow.amount
    for site in problem.sites:
        if _exceeds(sent[site.id], site.supply):
            found.append(f"{site.id} sends {sent[site.id]}, but has only {site.supply}")
        if site.intake is not None and _exceeds(received[site.id], site.intake):
            found.append(f"{site.id} receives {received[site.id]}, but takes only {site.intake}")
        reported = result.delivered.get(site.id, math.nan)
        found += differs(f"delivery to {site.id}", reported, received[site.id])
        profit += site.price * _expected_sales(site, received[site.id])
    if result.optimal and _exceeds(_dual_bound(problem, result.supply_value), profit):
        found.append("the values of supply do not prove that the allocation is optimal")
    return found + differs("profit", result.objective, profit)


def _exceeds(amount: float, limit: float) -> bool:
    return amount > limit + TOLERANCE * max(1, abs(limit) / 10)


def _lane_costs(problem: FacilityProblem) -> dict[tuple[str, str], float]:
    return {
        (site.id, destination): site.cost + cost
        for site in problem.sites
        for destination, cost in ({site.id: 0.0} | problem.transport.get(site.id, {})).items()
    }


def _expected_sales(site: Site, stock: float) -> float:
    low, high = site.demand
    if stock <= low:
        return stock
    if stock >= high:
        return (low + high) / 2
    sold_out = (high - stock) / (high - low)
    return sold_out * stock + (1 - sold_out) * (low + stock) / 2


def _dual_bound(problem: FacilityProblem, value: dict[str, float]) -> float:
    """With a price on each supply in place of its limit, every market is a lone newsvendor."""
    rent = {site.id: max(value.get(site.id, 0), 0) for site in problem.sites if site.supply > 0}
    cheapest: defaultdict[str, float] = defaultdict(lambda: math.inf)
    for (origin, destination), cost in _lane_costs(problem).items():
        cheapest[destination] = min(cheapest[destination], cost + rent.get(origin, math.inf))
    whole = math.floor if problem.whole_units else float
    bound = sum(rent.get(site.id, 0) * whole(site.supply) for site in problem.sites)
    for site in problem.sites:
        if (cost := cheapest[site.id]) < site.price:
            low, high = site.demand
            best = high - (high - low) * cost / site.price
            most = math.inf if site.intake is None else whole(site.intake)
            orders = (min(whole(order), most) for order in (best, best + problem.whole_units))
            bound += max(site.price * _expected_sales(site, q) - cost * q for q in orders)
    return bound
