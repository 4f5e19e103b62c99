"""Estimates running times from distance and speed, where the rolling stock is not known."""

from collections.abc import Sequence
from math import sqrt

from infrastructure.area.network import DEFAULT_SPEED, Line, Network
from infrastructure.running.stock import KMH, TOP_SPEED

MULTIPLE_UNIT = 0.6
"""The mean acceleration and braking of a modern passenger train, in m/s²."""


def running_times(
    network: Network,
    way: Sequence[Line],
    starts: bool,
    stops: bool,
    top_speed: float = 200.0,
    acceleration: float = MULTIPLE_UNIT,
) -> list[float]:
    """Seconds on each line of a non-stop run, which may start from rest and may end at rest."""
    speeds = [min(line.speed or DEFAULT_SPEED, top_speed) / 3.6 for line in way]
    metres = [1000 * network.line_km[line.id] for line in way]
    ends = [end for end, at_rest in ((0, starts), (-1, stops)) if at_rest]
    if ends:
        # On a short run the train must brake before it has reached the line's speed.
        peak = sqrt(2 * acceleration * sum(metres) / len(ends))
        speeds = [min(speed, peak) for speed in speeds]
    times = [length / speed for length, speed in zip(metres, speeds, strict=True)]
    for end in ends:
        times[end] += speeds[end] / (2 * acceleration)
    return times


def limit_loss(metres: float, seconds: int, kmh: float, extent: float, length: float) -> int:
    """The seconds that a speed limit over `extent` metres costs a train of unknown stock.

    The train is `length` long, and otherwise takes `seconds` over the `metres` of its line.
    """
    usual, slow = min(metres / max(seconds, 1), TOP_SPEED / KMH), kmh / KMH
    if slow >= usual:
        return 0
    changing = (usual - slow) ** 2 / (MULTIPLE_UNIT * usual)
    return round((extent + length) * (1 / slow - 1 / usual) + changing)
