"""Blocks (Procedure 1) and the optimality box of an order (Algorithm 1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


class Blocks(NamedTuple):
    """A block is a largest set of jobs whose intervals share a range, its core."""

    cores: Floats
    first: Ints
    last: Ints
    """By job. It belongs to the blocks from `first` to `last`, and is fixed if that is one."""


def find_blocks(low: Floats, high: Floats) -> Blocks:
    points = np.r_[low, high]
    # Stable, so that intervals which touch share a block.
    sweep = np.argsort(points, kind="stable")
    closing = sweep >= len(low)
    turns = np.flatnonzero(~closing[:-1] & closing[1:])
    cores = np.c_[points[sweep[turns]], points[sweep[turns + 1]]]
    last = np.searchsorted(cores[:, 0], high, side="right") - 1
    return Blocks(cores, np.searchsorted(cores[:, 1], low), last)


def independent_parts(low: Floats, high: Floats) -> list[Ints]:
    """Lemma 4: each job of a part dominates all jobs of the next."""
    order = np.argsort(low, kind="stable")
    cuts = np.flatnonzero(np.maximum.accumulate(high[order])[:-1] < low[order][1:])
    return np.split(order, cuts + 1) if len(low) else []


def optimality_box(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The two ends of each segment, for intervals given in order. Where they meet there is none."""
    floor, ceiling = np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]
    if (floor > ceiling).any():
        return low, low
    left = np.maximum(floor, np.r_[floor[:1], ceiling[:-1]])
    return left, np.maximum(left, np.minimum(ceiling, np.r_[floor[1:], ceiling[-1:]]))


def inverse_widths(low: Floats, high: Floats) -> Floats:
    """A job of known duration adds nothing to the perimeter, as in the paper's Equation 2."""
    return 1 / np.where(high > low, high - low, np.inf)
