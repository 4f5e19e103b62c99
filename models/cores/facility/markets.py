"""The allocation problem as arrays: plants in rows, markets in columns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Markets:
    """Demand at each market is uniform on [low, high]; it is certain where the two are equal."""

    cost: Floats
    """Per unit, from plant to market. Infinite where the lane is closed."""
    supply: Floats
    intake: Floats
    price: Floats
    low: Floats
    high: Floats

    @property
    def useful(self) -> NDArray[np.bool_]:
        """The lanes on which a first unit would earn more than it costs."""
        return self.cost < self.price

    @property
    def room(self) -> Floats:
        """The most worth delivering: nothing sells beyond the highest demand."""
        return np.minimum(self.intake, self.high)

    @property
    def finite_cost(self) -> Floats:
        return np.where(np.isfinite(self.cost), self.cost, 0.0)

    @property
    def curvature(self) -> Floats:
        """How fast the marginal revenue falls between `low` and `high`."""
        spread = self.high - self.low
        return np.asarray(self.price / np.where(spread > 0, spread, np.inf))

    def revenue(self, delivered: Floats) -> Floats:
        """Expected, per market."""
        sold = np.minimum(delivered, self.high)
        unsold = self.curvature * np.maximum(sold - self.low, 0) ** 2 / 2
        return np.asarray(self.price * sold - unsold)

    def marginal_revenue(self, delivered: Floats) -> Floats:
        """Valid up to `room`."""
        return self.price - self.curvature * np.maximum(delivered - self.low, 0)

    def spending(self, flows: Floats) -> float:
        return float((self.finite_cost * flows).sum())

    def profit(self, flows: Floats) -> float:
        return float(self.revenue(flows.sum(axis=0)).sum()) - self.spending(flows)

    def gradient(self, flows: Floats) -> Floats:
        """Of the profit; 0 on lanes that are of no use."""
        margin = self.marginal_revenue(flows.sum(axis=0)) - self.finite_cost
        return np.where(self.useful, margin, 0.0)

    def best_step(self, delivered: Floats, change: Floats, spending: float, limit: float) -> float:
        """Exact line search along a direction that adds `change` to deliveries for `spending`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            kinks = (self.low - delivered) / change
        steps = np.concatenate(([0.0], np.sort(kinks[(kinks > 0) & (kinks < limit)]), [limit]))
        # The slope is linear between the kinks, and never rises.
        slopes = self.marginal_revenue(delivered + steps[:, None] * change) @ change - spending
        if slopes[-1] >= 0:
            return limit
        return float(np.interp(0.0, -slopes, steps))
