"""How a train has run: its speed, time and energy along the way."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from infrastructure.running.stock import GRAVITY, KMH, Floats, RollingStock


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The train's front at a series of points. Between two, the acceleration is constant."""

    stock: RollingStock
    metres: Floats
    speeds: Floats
    """In m/s."""
    gradients: Floats
    """From each point to the next: the mean under the whole train, in ‰."""

    @cached_property
    def times(self) -> Floats:
        """The seconds from the first point to each."""
        spans = 2 * np.diff(self.metres) / (self.speeds[:-1] + self.speeds[1:])
        return np.concatenate(([0.0], np.cumsum(spans)))

    @property
    def seconds(self) -> float:
        return float(self.times[-1])

    @property
    def energy(self) -> float:
        """The work of traction at the wheels, in kWh. Braking gives none of it back."""
        stock, speeds = self.stock, self.speeds
        resisting = stock.drag((speeds[:-1] + speeds[1:]) / 2 * KMH)
        resisting = resisting + stock.mass * GRAVITY * self.gradients / 1000
        kinetic = stock.mass * stock.rotating_mass * np.diff(speeds**2) / 2
        return float(np.maximum(kinetic + resisting * np.diff(self.metres), 0).sum()) / 3600

    def speed_at(self, metres: ArrayLike) -> Floats:
        speeds: Floats = np.sqrt(np.interp(np.asarray(metres, float), self.metres, self.speeds**2))
        return speeds

    def time_at(self, metres: ArrayLike) -> Floats:
        at = np.clip(np.asarray(metres, float), self.metres[0], self.metres[-1])
        before = np.searchsorted(self.metres, at, "right") - 1
        both = np.maximum(self.speeds[before] + self.speed_at(at), 1e-9)
        times: Floats = self.times[before] + 2 * (at - self.metres[before]) / both
        return times
