"""The steady speeds, in m/s, at which a train takes given times over its lines."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import sqrt

import numpy as np

from dispatcher.simulation.sumo.layout import Layout
from dispatcher.simulation.sumo.vehicles import FASTEST, STARTING, Stretch, Vehicle
from infrastructure.area.dynamics import LineRun
from infrastructure.running.stock import KMH
from infrastructure.traffic import Run

_SHARES = (1 - np.cos(np.linspace(0, np.pi, 60))) / 2
"""Points along a line. They lie closest at its ends, where the speed changes."""


def cruising_speeds(
    layout: Layout, run: Run, vehicle: Vehicle, stretch: Stretch, seconds: Sequence[float]
) -> tuple[float, ...]:
    """Per line of a stretch. Rolling stock runs as fast as it can, unless it has time to spare."""
    if vehicle.acceleration is None:
        runs = [run.line_run(run.call_steps[call]) for call in stretch.calls]
        top = vehicle.stock.max_speed / KMH
        return tuple(
            _held_down(over, time, top) if over else top
            for over, time in zip(runs, seconds, strict=True)
        )
    metres = tuple(layout.distance(run, call) for call in stretch.calls)
    rates = vehicle.acceleration, vehicle.stock.braking
    return _speeds(*rates, metres, tuple(seconds), stretch.starts, stretch.stops)


@lru_cache(maxsize=4096)
def _held_down(over: LineRun, seconds: float, top: float) -> float:
    if seconds <= over.seconds:
        return top
    at = over.marks[0] + _SHARES * (over.marks[-1] - over.marks[0])
    fastest = over.drive.fastest.speed_at(at)
    allowed = _time(at, fastest) + seconds - over.times[-1]
    return _least(lambda speed: _time(at, np.minimum(fastest, speed)) <= allowed, 0, top)


@lru_cache(maxsize=4096)
def _speeds(
    acceleration: float,
    braking: float,
    metres: tuple[float, ...],
    seconds: tuple[float, ...],
    starts: bool,
    stops: bool,
) -> tuple[float, ...]:
    """Each line's own speed, and then one factor for all that makes the total right."""
    own = []
    for index, (distance, time) in enumerate(zip(metres, seconds, strict=True)):
        # time = distance / speed + loss * speed
        loss = (starts and index == 0) / (2 * acceleration)
        loss += (stops and index == len(metres) - 1) / (2 * braking)
        own.append(2 * distance / max(time + sqrt(max(time**2 - 4 * loss * distance, 0)), 1))
    at = (np.cumsum([0, *metres[:-1]])[:, None] + np.outer(metres, _SHARES)).ravel()
    gain, fall = 2 * acceleration * at, 2 * braking * at

    def scaled(factor: float) -> tuple[float, ...]:
        return tuple(min(factor * speed, FASTEST / KMH) for speed in own)

    def is_enough(factor: float) -> bool:
        square = np.repeat(np.square(scaled(factor)), len(_SHARES))
        square[0] *= not starts
        square[-1] *= not stops
        square = np.minimum.accumulate(square - gain) + gain
        square = np.minimum.accumulate((square + fall)[::-1])[::-1] - fall
        return _time(at, np.sqrt(np.maximum(square, 0))) <= sum(seconds) - starts * STARTING

    return scaled(_least(is_enough, 0.5, 1.5))


def _time(at: np.ndarray, speeds: np.ndarray) -> float:
    return float(np.sum(2 * np.diff(at) / np.maximum(speeds[1:] + speeds[:-1], 1e-6)))


def _least(is_enough: Callable[[float], bool], low: float, high: float) -> float:
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high
