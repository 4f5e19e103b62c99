"""Drives a train as fast as it can go: at full power, at the speed limit, or braking.

Speeds are kept as their squares, which change in a straight line with distance wherever the
acceleration is constant. So holding a speed and braking each take one step, and only running at
full power is integrated.
"""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from math import sqrt

import numpy as np

from infrastructure.running.profile import Profile
from infrastructure.running.stock import GRAVITY, KMH, Floats, RollingStock, accelerations
from infrastructure.running.trajectory import Trajectory
from models.errors import InputError

# One step at full power lasts at most this many seconds, and changes the speed by at most this
# many m/s. Steps a tenth as long change no running time of the tests by more than 0.1%.
LONGEST_STEP = 15.0
LARGEST_CHANGE = 1.0
GRADIENT_STEP = 2.0
"""In ‰: the most by which the gradient under the train changes within one piece."""
STANDSTILL = 0.05
"""In m/s. A train that falls below it at full power has stalled."""
_HAIR = 1e-6


class Stall(InputError):
    """The train comes to a stand on a rising gradient, or cannot start on it."""

    def __init__(self, stock: RollingStock, metres: float, gradient: float) -> None:
        super().__init__(f"{stock.id} stalls at {metres:,.0f} m, on a gradient of {gradient:.1f}‰")
        self.metres, self.gradient = metres, gradient


def fastest_run(
    stock: RollingStock, profile: Profile, starts: bool = True, stops: bool = True
) -> Trajectory:
    """From rest if it `starts`, and to rest if it `stops`. Otherwise at speed."""
    return Drive(stock, profile, starts, stops).fastest


class Drive:
    """One train on one way, which is cut into pieces of constant limit and gradient."""

    def __init__(self, stock: RollingStock, profile: Profile, starts: bool, stops: bool) -> None:
        self.stock, self.profile, self.starts, self.stops = stock, profile, starts, stops
        self._table = accelerations(stock)
        fronts, limits, rises = np.array(profile.rows, dtype=np.float64).T
        rears = fronts[1:] + stock.length
        edges = np.unique(np.concatenate((fronts, rears[rears < profile.end], [profile.end])))

        # The weight is spread along the train. Behind the start, the first gradient goes on.
        marks = np.concatenate(([fronts[0] - stock.length], fronts[1:], [profile.end]))
        heights = np.concatenate(([0.0], np.cumsum(rises * np.diff(marks))))
        lifts = np.interp(edges, marks, heights) - np.interp(edges - stock.length, marks, heights)
        edges, gradients = _refined(edges, lifts / stock.length)
        self._gradients = (gradients[:-1] + gradients[1:]) / 2
        middles = (edges[:-1] + edges[1:]) / 2

        # A limit holds from when the front reaches it until the rear has left it.
        front = np.searchsorted(fronts, middles, "right")
        rear = np.searchsorted(rears, middles, "right")
        lowest = np.minimum.reduceat(np.append(limits, 0), np.column_stack((rear, front)).ravel())
        tops = (np.minimum(lowest[::2], stock.max_speed) / KMH) ** 2

        # At each edge, the most from which it can brake for everything that lies ahead.
        reach = 2 * stock.braking * edges
        allowed = np.append(tops, 0.0 if stops else tops[-1]) + reach
        ceilings = np.maximum(np.minimum.accumulate(allowed[::-1])[::-1] - reach, 0)

        self._edges: list[float] = edges.tolist()
        self._first_ceiling = float(ceilings[0])
        slopes = self._gradients * GRAVITY / 1000 / stock.rotating_mass
        self._pieces: list[list[float]] = np.column_stack(
            (edges[1:], tops, ceilings[1:], slopes)
        ).tolist()

    @cached_property
    def fastest(self) -> Trajectory:
        metres, squares = [self._edges[0]], [0.0 if self.starts else self._entry_square()]
        for _ in self._drive(metres, squares):
            pass
        return self._trajectory(metres, squares)

    def stop_loss(self, at: float) -> float:
        """The seconds lost by braking to a stand at a position, and starting again at once."""
        if not self._edges[0] < at < self._edges[-1] - _HAIR:
            return 0.0
        return self._braking_loss(at) + self._starting_loss(at)

    def _braking_loss(self, at: float) -> float:
        run, braking = self.fastest, self.stock.braking
        # It begins to brake where its run meets the curve that ends at the stand.
        reach = np.maximum.accumulate(run.speeds**2 + 2 * braking * run.metres)
        begins = float(np.interp(2 * braking * at, reach, run.metres))
        unhindered = float(run.time_at(at) - run.time_at(begins))
        return sqrt(2 * (at - begins) / braking) - unhindered

    def _starting_loss(self, at: float) -> float:
        metres, squares = [at], [0.0]
        for piece in self._drive(metres, squares):
            if squares[-1] >= self._fastest_squares[piece] - _HAIR:
                break
        unhindered = float(self.fastest.time_at(metres[-1]) - self.fastest.time_at(at))
        return self._trajectory(metres, squares).seconds - unhindered

    @cached_property
    def _fastest_squares(self) -> list[float]:
        """At the end of each piece."""
        squares: list[float] = (self.fastest.speed_at(self._edges[1:]) ** 2).tolist()
        return squares

    def _entry_square(self) -> float:
        """A train that comes in at speed is no faster than it can run on the level."""
        balance = next((kmh for kmh, a in enumerate(self._table) if a <= 0), len(self._table))
        return min(self._first_ceiling, (balance / KMH) ** 2)

    def _drive(self, metres: list[float], squares: list[float]) -> Iterator[int]:
        """Add points to both lists from their last, and yield each piece's index at its end."""
        table, braking = self._table, self.stock.braking
        at, square = metres[-1], squares[-1]
        for piece in range(bisect_right(self._edges, at) - 1, len(self._pieces)):
            end, top, ceiling, slope = self._pieces[piece]
            brakes_at = end - (top - ceiling) / (2 * braking)
            while at < end:
                speed = sqrt(square)
                kmh = speed * KMH
                whole = int(kmh)
                gain = table[whole] + (table[whole + 1] - table[whole]) * (kmh - whole) - slope
                headroom = ceiling + 2 * braking * (end - at) - square
                if headroom <= _HAIR and gain >= -braking:
                    at, square = end, min(ceiling, top)
                elif square >= top - _HAIR and gain >= 0:
                    at, square = min(max(brakes_at, at + _HAIR), end), top
                else:
                    if speed <= STANDSTILL and gain * LONGEST_STEP <= STANDSTILL - speed:
                        raise Stall(self.stock, at, float(self._gradients[piece]))
                    # Losing at most half its speed in a step, it cannot pass through a stall.
                    change = LARGEST_CHANGE if gain > 0 else min(LARGEST_CHANGE, speed / 2)
                    rate = abs(gain)
                    seconds = LONGEST_STEP if rate * LONGEST_STEP < change else change / rate
                    step = (speed + gain * seconds / 2) * seconds
                    if step > end - at:
                        step = end - at
                    kmh = (speed + sqrt(square + 2 * gain * step)) * (KMH / 2)
                    whole = int(kmh)
                    gain = table[whole] + (table[whole + 1] - table[whole]) * (kmh - whole) - slope
                    if gain > 0 and square + 2 * gain * step > top:
                        step = (top - square) / (2 * gain)
                    if 2 * (gain + braking) * step > headroom > 0:
                        step = headroom / (2 * (gain + braking))
                    at = end if step > end - at - _HAIR else at + max(step, _HAIR)
                    square += 2 * gain * step
                    if square < 0:
                        raise Stall(self.stock, at, float(self._gradients[piece]))
                metres.append(at)
                squares.append(square)
            yield piece

    def _trajectory(self, metres: list[float], squares: list[float]) -> Trajectory:
        points = np.array(metres)
        pieces = np.searchsorted(self._edges, points[:-1], "right") - 1
        return Trajectory(self.stock, points, np.sqrt(squares), self._gradients[pieces])


def _refined(edges: Floats, gradients: Floats) -> tuple[Floats, Floats]:
    """More edges where the train runs from one gradient onto another, each with its gradient."""
    parts = np.maximum(np.ceil(np.abs(np.diff(gradients)) / GRADIENT_STEP), 1)
    old = np.concatenate(([0.0], np.cumsum(parts)))
    new = np.arange(old[-1] + 1)
    return np.interp(new, old, edges), np.interp(new, old, gradients)
