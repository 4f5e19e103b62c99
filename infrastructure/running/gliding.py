"""A train that holds a lower speed than it could, so as not to reach a signal too soon."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from infrastructure.running.stock import KMH, TOP_SPEED, Floats


@dataclass(frozen=True, eq=False)
class Motion:
    """When a train is at each of a series of points. Between two, its speed is constant."""

    metres: Floats
    times: Floats

    def time_at(self, metres: float) -> float:
        return float(np.interp(metres, self.metres, self.times))

    def position_at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.metres))

    def speed_at(self, metres: float) -> float:
        """In m/s, as it comes to that position."""
        after = min(max(int(np.searchsorted(self.metres, metres)), 1), len(self.metres) - 1)
        span = slice(after - 1, after + 1)
        return float(np.diff(self.metres[span])[0] / np.diff(self.times[span])[0])


class Glide:
    """From a position, at a time and a speed, to the end of a train's fastest motion."""

    def __init__(
        self, fastest: Motion, braking: float, position: float, time: float, speed: float
    ) -> None:
        self.braking, self.time = braking, time
        self.metres = np.append(position, fastest.metres[fastest.metres > position])
        self._lengths = np.diff(self.metres)
        self._least = np.diff(np.interp(self.metres, fastest.metres, fastest.times))
        middles = self.metres[:-1] + self._lengths / 2 - position
        self._slowing = np.sqrt(np.maximum(speed**2 - 2 * braking * middles, 0))

    def at(self, kmh: int) -> Motion:
        """It brakes to that speed, and is nowhere faster than it could be."""
        times = np.full(len(self.metres), self.time, dtype=np.float64)
        times[1:] += self._seconds(kmh).cumsum()
        return Motion(self.metres, times)

    @property
    def soonest(self) -> float:
        """When it reaches the end if it does not slow down."""
        return self.time + float(self._least.sum())

    def speed_to_find_clear(self, clear: float) -> int:
        """The highest at which it need not yet brake for the signal at the end when that clears."""

        def must_brake(kmh: int) -> bool:
            brakes_at = self.metres[-1] - (kmh / KMH) ** 2 / (2 * self.braking)
            return self.at(kmh).time_at(brakes_at) < clear

        return bisect_left(range(1, TOP_SPEED + 1), True, key=must_brake)

    def speed_to_arrive_by(self, latest: float) -> int:
        """The lowest that gets it to the end by then."""
        speeds, left = range(1, TOP_SPEED + 1), latest - self.time
        return 1 + bisect_left(speeds, True, key=lambda kmh: self._seconds(kmh).sum() <= left)

    def _seconds(self, kmh: int) -> Floats:
        held = self._lengths / np.maximum(self._slowing, kmh / KMH)
        seconds: Floats = np.maximum(self._least, held)
        return seconds
