"""A minimisation problem with linear rows and some integer variables."""

from math import inf, isfinite

from models.exact.mip.linear import Linear, Row, total


class Model:
    """Each variable may have a `start`: its value in a known solution, for the solver to beat.

    Starts for the integer variables are enough, as the solvers work out the others.
    """

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integral: list[bool] = []
        self.starts: dict[int, float] = {}
        self.rows: list[Row] = []
        self.objective = Linear()

    def continuous(
        self, lower: float = 0, upper: float = inf, *, start: float | None = None
    ) -> Linear:
        return self._variable(lower, upper, False, start)

    def integer(
        self, lower: float = 0, upper: float = inf, *, start: float | None = None
    ) -> Linear:
        return self._variable(lower, upper, True, start)

    def binary(self, *, start: float | None = None) -> Linear:
        return self._variable(0, 1, True, start)

    def add(self, row: Row, *, unless: Linear | None = None) -> None:
        """Require the row; with `unless`, only where that expression is 0.

        `unless` must be 0 or at least 1 in every solution, such as `(1 - x) + y` for binaries.
        The big-M is the least that the bounds of the row's variables allow.
        """
        if unless is None:
            self.rows.append(row)
            return
        for surplus in (row.surplus, -row.surplus) if row.equality else (row.surplus,):
            big_m = -self.least(surplus)
            if not isfinite(big_m):
                raise ValueError(f"a conditional row needs bounded variables: {surplus} >= 0")
            if big_m > 0:
                self.rows.append(surplus + big_m * unless >= 0)

    def minimise(self, objective: Linear | float) -> None:
        self.objective = total([objective])

    def least(self, expression: Linear) -> float:
        """The lowest value that the variables' bounds allow."""
        return expression.constant + sum(
            coefficient * (self.lower if coefficient > 0 else self.upper)[column]
            for column, coefficient in expression.terms.items()
        )

    def _variable(self, lower: float, upper: float, integral: bool, start: float | None) -> Linear:
        column = len(self.lower)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integral.append(integral)
        if start is not None:
            self.starts[column] = start
        return Linear({column: 1})
