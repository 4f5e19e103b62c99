"""Max-plus matrices: ⊕ is max, ⊗ is +, and entry [i, j] is the least time from event j to i."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.errors import NoScheduleError

Floats = NDArray[np.float64]

EPSILON = -np.inf
"""The max-plus zero: no arc."""


def identity(size: int) -> Floats:
    return np.where(np.eye(size, dtype=bool), 0.0, EPSILON)


def times(left: Floats, right: Floats) -> Floats:
    """The product of a matrix and a matrix or a vector."""
    product = np.full((len(left), *right.shape[1:]), EPSILON)
    for column, row in zip(left.T, right, strict=True):
        product = np.maximum(product, np.add.outer(column, row))
    return product


def star(matrix: Floats) -> Floats:
    """The Kleene star E ⊕ A ⊕ A² ⊕ …: the longest path between every two events."""
    paths = np.maximum(identity(len(matrix)), matrix)
    for via in range(len(paths)):
        paths = np.maximum(paths, np.add.outer(paths[:, via], paths[via]))
        if paths.diagonal().max() > 1e-9:
            raise NoScheduleError("events of one cycle wait for each other in a circle", True)
    return paths


class Explicit(NamedTuple):
    """x(k) = A ⊗ x(k−1) ⊕ B ⊗ u(k)."""

    a: Floats
    b: Floats

    def step(self, before: Floats, feed: Floats) -> Floats:
        return np.maximum(times(self.a, before), times(self.b, feed))


class Implicit(NamedTuple):
    """x(k) = A0 ⊗ x(k) ⊕ A1 ⊗ x(k−1) ⊕ B ⊗ u(k)."""

    a0: Floats
    a1: Floats
    b: Floats

    def explicit(self) -> Explicit:
        closure = star(self.a0)
        return Explicit(times(closure, self.a1), times(closure, self.b))


def simulate(modes: Sequence[Implicit], start: Floats, feeds: Sequence[Floats]) -> Floats:
    """The state after each cycle, given that cycle's mode and input."""
    states = [start]
    for mode, feed in zip(modes, feeds, strict=True):
        states.append(mode.explicit().step(states[-1], feed))
    return np.array(states[1:])
