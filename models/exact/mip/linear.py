"""Linear expressions, and the rows that comparing them gives."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


class Linear:
    """`constant + sum(coefficient * column)`. Never changed once made; a variable is one too."""

    __slots__ = ("constant", "terms")
    # Makes `numpy_scalar * expression` call `__rmul__`, and not build an array of objects.
    __array_ufunc__ = None

    def __init__(self, terms: dict[int, float] | None = None, constant: float = 0) -> None:
        self.terms = terms or {}
        self.constant = constant

    def __add__(self, other: Linear | float) -> Linear:
        return total((self, other))

    __radd__ = __add__

    def __sub__(self, other: Linear | float) -> Linear:
        return total((self, -other))

    def __rsub__(self, other: float) -> Linear:
        return total((other, -self))

    def __mul__(self, factor: float) -> Linear:
        terms = {column: factor * value for column, value in self.terms.items()} if factor else {}
        return Linear(terms, factor * self.constant)

    __rmul__ = __mul__

    def __neg__(self) -> Linear:
        return self * -1

    def __ge__(self, other: Linear | float) -> Row:
        return Row(self - other)

    def __le__(self, other: Linear | float) -> Row:
        return Row(other - self)

    def __eq__(self, other: Linear | float) -> Row:  # type: ignore[override]
        return Row(self - other, equality=True)

    def __repr__(self) -> str:
        return "".join(f"{v:+g} x{c} " for c, v in self.terms.items()) + f"{self.constant:+g}"


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """`surplus >= 0`, or `surplus == 0`."""

    surplus: Linear
    equality: bool = False

    def __bool__(self) -> bool:
        raise TypeError("a row has no truth value: write a <= x <= b as two rows")


def total(parts: Iterable[Linear | float]) -> Linear:
    """The sum, in linear time, where `sum` would copy the terms at each step."""
    terms: dict[int, float] = {}
    constant = 0.0
    for part in parts:
        if not isinstance(part, Linear):
            constant += part
            continue
        constant += part.constant
        for column, coefficient in part.terms.items():
            if combined := terms.get(column, 0) + coefficient:
                terms[column] = combined
            else:
                terms.pop(column, None)
    return Linear(terms, constant)
