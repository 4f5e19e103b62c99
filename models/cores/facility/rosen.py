"""Rosen's gradient projection, the baseline that Frank-Wolfe is compared with."""

from collections.abc import Callable

import numpy as np

from models.cores.facility.markets import Floats, Markets
from models.cores.facility.transport import capacity_rows

TIGHT = 1e-7
FLAT = 1e-6


def project_gradient(
    markets: Markets, expired: Callable[[], bool], iterations: int = 100_000
) -> tuple[Floats, int]:
    """Climb along the active constraints; at a standstill, release the one that holds back most."""
    sites = len(markets.price)
    plant, market = np.nonzero(markets.useful)
    rows = capacity_rows(sites, plant, market).toarray()
    capacity = np.concatenate((markets.supply, markets.room))
    lanes = len(plant)
    flows = np.zeros((sites, sites))
    # The working set: a bound for each lane, then the capacity rows.
    held = np.arange(lanes + 2 * sites) < lanes
    for iteration in range(1, iterations + 1):
        gain = markets.gradient(flows)[plant, market]
        free, active = ~held[:lanes], rows[held[lanes:]]
        row_prices = np.linalg.lstsq(active[:, free].T, gain[free])[0]
        reduced = gain - row_prices @ active
        direction = np.where(free, reduced, 0.0)
        if np.abs(direction).max(initial=0) < FLAT:
            multipliers = np.concatenate((-reduced[~free], row_prices))
            if multipliers.min(initial=0) > -FLAT:
                return flows, iteration
            held[np.flatnonzero(held)[multipliers.argmin()]] = False
            continue
        direction /= np.abs(direction).max()
        # Scaling a short direction up scales its rounding error too, which could turn it downhill.
        across = active[:, free].T
        direction[free] -= across @ np.linalg.lstsq(across, direction[free])[0]
        now = flows[plant, market]
        slack = np.maximum(np.concatenate((now, capacity - rows @ now)), 0)
        approach = np.concatenate((-direction, rows @ direction))
        reach = np.where(~held & (approach > TIGHT), slack / np.maximum(approach, TIGHT), np.inf)
        move = np.zeros_like(flows)
        move[plant, market] = direction
        limit = float(reach.min())
        step = markets.best_step(flows.sum(axis=0), move.sum(axis=0), markets.spending(move), limit)
        flows = np.maximum(flows + step * move, 0)
        if step >= limit:
            held[reach.argmin()] = True
        if expired():
            return flows, iteration
    return flows, iterations
