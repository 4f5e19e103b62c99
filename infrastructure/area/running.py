"""Estimates running times from distance and speed, for timetables that state none."""

from collections.abc import Sequence
from math import sqrt

from infrastructure.area.network import DEFAULT_SPEED, Line, Network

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
