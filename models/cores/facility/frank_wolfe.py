"""Frank-Wolfe: move towards the vertex that the gradient favours, until the gap closes."""

from collections.abc import Callable

import numpy as np

from models.cores.facility.markets import Floats, Markets
from models.cores.facility.transport import Vertex, best_vertex

RELATIVE_GAP = 1e-9
PAIRWISE_STEPS = 200


def frank_wolfe(
    markets: Markets,
    expired: Callable[[], bool],
    direction: Callable[[Markets, Floats], Vertex] = best_vertex,
    pairwise: bool = True,
    iterations: int = 5000,
) -> tuple[Floats, int]:
    """The flows and the number of direction problems solved.

    Without `pairwise` this is the published method, which zigzags near the optimum.
    """
    vertices = np.zeros((1, *markets.cost.shape))
    shares = np.ones(1)
    flows = vertices[0]
    for iteration in range(1, iterations + 1):
        gain = markets.gradient(flows)
        target = direction(markets, gain).flows
        move = target - flows
        gap = float((gain * move).sum())
        if gap <= RELATIVE_GAP * max(markets.profit(flows), 1):
            return flows, iteration
        step = markets.best_step(flows.sum(axis=0), move.sum(axis=0), markets.spending(move), 1)
        flows = flows + step * move
        if pairwise:
            vertices = np.concatenate((vertices, [target]))
            shares = _rebalance(markets, vertices, np.append(shares * (1 - step), step), gap / 10)
            vertices, shares = vertices[shares > 0], shares[shares > 0]
            flows = np.tensordot(shares, vertices, axes=1)
        if expired():
            return flows, iteration
    return flows, iterations


def _rebalance(markets: Markets, vertices: Floats, shares: Floats, enough: float) -> Floats:
    """Shift weight from the worst known vertex to the best. This needs no linear programme."""
    deliveries = vertices.sum(axis=1)
    spending = (vertices * markets.finite_cost).sum(axis=(1, 2))
    for _ in range(PAIRWISE_STEPS):
        delivered = shares @ deliveries
        worth = deliveries @ markets.marginal_revenue(delivered) - spending
        best, worst = worth.argmax(), np.where(shares > 0, worth, np.inf).argmin()
        if worth[best] - worth[worst] <= enough:
            break
        change = deliveries[best] - deliveries[worst]
        step = markets.best_step(delivered, change, spending[best] - spending[worst], shares[worst])
        shares[best] += step
        shares[worst] -= step
    return shares
