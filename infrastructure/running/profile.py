"""The speed limits and gradients along a way."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

MAX_SECTIONS = 20_000
MAX_GRADIENT = 200

Row = tuple[float, float, float]
"""From this many metres on: the speed limit in km/h, and the gradient in ‰, positive uphill."""


@dataclass(frozen=True)
class Profile:
    """Each row holds until the next, and the last until `end`."""

    rows: tuple[Row, ...]
    end: float

    @property
    def start(self) -> float:
        return self.rows[0][0]

    @property
    def length(self) -> float:
        return self.end - self.start

    def between(self, origin: float, destination: float) -> "Profile":
        """As a train finds it that runs from one position to the other, measured from 0."""
        low, high = sorted((origin, destination))
        first = max(bisect_right(self.rows, low, key=lambda row: row[0]) - 1, 0)
        rows = [(low, *self.rows[first][1:])]
        rows += [row for row in self.rows[first + 1 :] if row[0] < high]
        if origin <= destination:
            return Profile(tuple((at - low, limit, rise) for at, limit, rise in rows), high - low)
        ends = [*(row[0] for row in rows[1:]), high]
        back = [(high - end, row[1], 0.0 - row[2]) for end, row in zip(ends, rows, strict=True)]
        return Profile(tuple(reversed(back)), high - low)

    def limited(self, start: float, end: float, kmh: float) -> "Profile":
        """With a lower speed limit between two positions."""
        start, end = max(start, self.start), min(end, self.end)
        starts = [row[0] for row in self.rows]
        rows = []
        for at in sorted({*starts, start, end} - {self.end}):
            _, limit, rise = self.rows[bisect_right(starts, at) - 1]
            rows.append((at, min(limit, kmh) if start <= at < end else limit, rise))
        return Profile(tuple(rows), self.end)


def joined(profiles: Sequence[Profile]) -> Profile:
    """One after the other, measured from 0."""
    rows: list[Row] = []
    passed = 0.0
    for profile in profiles:
        rows += [(passed + at - profile.start, limit, rise) for at, limit, rise in profile.rows]
        passed += profile.length
    return Profile(tuple(rows), passed)
