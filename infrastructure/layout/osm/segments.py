"""A map's tracks as straight segments, for asking what lies near a point or across a line."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from infrastructure.layout.graph import Point, TrackGraph

_PARALLEL = math.cos(math.radians(30))


class Crossing(NamedTuple):
    offset: float
    """In metres to the right."""
    piece: int
    at: float


class Segments:
    def __init__(self, rows: np.ndarray) -> None:
        self._rows = rows
        self._start, self._step = rows[:, :2], rows[:, 2:4] - rows[:, :2]
        self._length = np.hypot(*self._step.T)

    @classmethod
    def of(cls, graph: TrackGraph) -> "Segments":
        rows = [
            (*start, *end, index, at)
            for index, piece in enumerate(graph.pieces)
            for (at, start), (_, end) in pairwise(piece.shape)
            if start != end
        ]
        return cls(np.array(rows, dtype=float).reshape(-1, 6))

    def near(self, point: Point, metres: float) -> "Segments":
        return Segments(self._rows[self._feet(point)[1] <= metres])

    def nearest(self, point: Point, metres: float) -> tuple[Point, Point] | None:
        """The nearest place on a track within that distance, and the track's direction there."""
        feet, distances = self._feet(point)
        if not len(distances) or distances[i := int(distances.argmin())] > metres:
            return None
        east, north = self._step[i] / self._length[i]
        return (feet[i, 0], feet[i, 1]), (east, north)

    def across(self, point: Point, direction: Point) -> list[Crossing]:
        """The tracks that run in about that direction, abreast of a point, from the left."""
        along = self._step @ direction
        with np.errstate(divide="ignore", invalid="ignore"):
            share = ((point - self._start) @ direction) / along
        found = (abs(along) >= _PARALLEL * self._length) & (share >= 0) & (share <= 1)
        rows, share = self._rows[found], share[found]
        hits = self._start[found] + self._step[found] * share[:, None]
        offsets = (hits - point) @ (direction[1], -direction[0])
        ats = rows[:, 5] + share * self._length[found]
        return sorted(map(Crossing, offsets.tolist(), map(int, rows[:, 4]), ats.tolist()))

    def _feet(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        share = ((point - self._start) * self._step).sum(axis=1) / self._length**2
        feet = self._start + self._step * share.clip(0, 1)[:, None]
        return feet, np.hypot(*(feet - point).T)
