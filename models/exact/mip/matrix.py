"""A model's coefficients as the arrays that both solvers take."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from models.exact.mip.model import Model

Floats = NDArray[np.float64]

INTEGRALITY = 1e-7
"""Tighter than the solvers' defaults, as a big-M multiplies whatever a binary may be off by."""


class Matrix(NamedTuple):
    """Compressed rows: `row_lower <= coefficients @ x <= row_upper`."""

    costs: Floats
    first_entry: NDArray[np.int32]
    columns: NDArray[np.int32]
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats

    @classmethod
    def of(cls, model: Model) -> Self:
        costs = np.zeros(len(model.lower))
        costs[list(model.objective.terms)] = list(model.objective.terms.values())
        terms = [row.surplus.terms for row in model.rows]
        lower = np.array([-row.surplus.constant for row in model.rows], dtype=np.float64)
        return cls(
            costs,
            np.cumsum([0, *map(len, terms)], dtype=np.int32),
            np.array([column for row in terms for column in row], dtype=np.int32),
            np.array([value for row in terms for value in row.values()], dtype=np.float64),
            lower,
            np.where([row.equality for row in model.rows], lower, np.inf),
        )
