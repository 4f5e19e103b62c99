"""Boundedly rational ordering: a planner picks order q with density ∝ exp(profit(q) / β)."""

from typing import NamedTuple

import numpy as np

from models.cores.facility.markets import Floats, Markets

NODES, WEIGHTS = np.polynomial.legendre.leggauss(64)
NEGLIGIBLE = 40.0
"""Orders whose log density is this far below the peak's are left out."""


class Orders(NamedTuple):
    """Per market."""

    mean: Floats
    variance: Floats
    profit_at_mean: Floats
    expected_profit: Floats
    sourcing: Floats
    """The share of each market's order that each plant supplies."""


def logit_orders(markets: Markets, flows: Floats, beta: Floats) -> Orders:
    """Each market buys at the mean cost of its planned flows, or on its cheapest lane if none."""
    delivered = flows.sum(axis=0)
    reachable = np.isfinite(markets.cost).any(axis=0)
    cheapest = np.eye(len(delivered))[:, markets.cost.argmin(axis=0)] * reachable
    sourcing = np.where(delivered > 0, flows / np.where(delivered > 0, delivered, 1), cheapest)
    cost = (sourcing * markets.finite_cost).sum(axis=0)
    mean, variance = np.zeros((2, len(delivered)))
    for j in np.flatnonzero(reachable & (markets.price > 0)):
        low, high, price = markets.low[j], markets.high[j], markets.price[j]
        if beta[j] == 0:
            mean[j] = delivered[j]
        else:
            best = high - cost[j] / price * (high - low)
            mean[j], variance[j] = _moments(best, beta[j] * (high - low) / price, low, high)
    at_mean = markets.revenue(mean) - cost * mean
    return Orders(mean, variance, at_mean, at_mean - markets.curvature * variance / 2, sourcing)


def _moments(centre: float, spread: float, low: float, high: float) -> tuple[float, float]:
    """Mean and variance of a normal (of variance `spread`) truncated to [low, high].

    The closed form cancels to noise far in a tail and for a nearly flat density. Quadrature over
    the part that has any mass does not.
    """
    peak = min(max(centre, low), high)
    if spread == 0:
        return peak, 0.0
    reach = np.sqrt((peak - centre) ** 2 + 2 * NEGLIGIBLE * spread)
    first, last = max(low, centre - reach), min(high, centre + reach)
    orders = (first + last) / 2 + (last - first) / 2 * NODES
    exponent = -(orders - peak) * (orders + peak - 2 * centre) / (2 * spread)
    density = WEIGHTS * np.exp(exponent - exponent.max())
    mean = float(np.average(orders, weights=density))
    return mean, float(np.average((orders - mean) ** 2, weights=density))
