"""Yes-or-no choices under linear rules, of which the cheapest set is wanted."""

from collections.abc import Iterable

import numpy as np

# A limit of work, not of time, so that the same situation always gives the same answer.
MOST_NODES = 200
CLOSE_ENOUGH = 0.005


class Choices:
    def __init__(self) -> None:
        self._costs: list[float] = []
        self._entries: list[tuple[int, int, int]] = []
        self._bounds: list[tuple[float, float]] = []

    def add(self, cost: float) -> int:
        self._costs.append(cost)
        return len(self._costs) - 1

    def require(
        self, plus: Iterable[int], minus: Iterable[int] = (), *, least: float = -np.inf, most: float
    ) -> None:
        """Bounds how many more of `plus` are chosen than of `minus`."""
        row = len(self._bounds)
        self._entries += [(row, choice, 1) for choice in plus]
        self._entries += [(row, choice, -1) for choice in minus]
        self._bounds.append((least, most))

    def cheapest(self) -> set[int] | None:
        """None if the rules cannot be met."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        rows, columns, values = zip(*self._entries, strict=True)
        matrix = csr_array((values, (rows, columns)), (len(self._bounds), len(self._costs)))
        result = milp(
            self._costs,
            constraints=LinearConstraint(matrix, *np.array(self._bounds).T),
            integrality=np.ones(len(self._costs)),
            bounds=Bounds(0, 1),
            options={"node_limit": MOST_NODES, "mip_rel_gap": CLOSE_ENOUGH},
        )
        return None if result.x is None else set(np.flatnonzero(result.x > 0.5).tolist())
