"""Each train as one of SUMO's vehicle types: its rolling stock, or else a usual train."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from math import radians
from typing import NamedTuple

import numpy as np

from dispatcher.simulation.sumo.layout import Layout, length_of
from infrastructure.running import RollingStock
from infrastructure.running.stock import GRAVITY, KMH
from infrastructure.traffic import Run

FASTEST = 360
"""In km/h, for a train without rolling stock."""
HARDEST = 1.3
"""No timetable makes a train start or brake harder than this many m/s²."""
ROTATING = 1.06
FREIGHT_LENGTH = 450
"""A train as long as this is taken for a freight train."""
STARTING = 2
"""Seconds from a signal's clearing until SUMO has moved a standing train past it."""


@dataclass(frozen=True)
class Vehicle:
    """Speeds are m/s."""

    stock: RollingStock
    acceleration: float | None = None
    """At any speed, for a train that stands in for unknown rolling stock."""

    def work(self, before: float, speed: float, slope: float) -> float:
        """The traction energy at the wheel, in kJ, of one second. The slope is in degrees."""
        stock, (a, b, c) = self.stock, self._resistance
        weight = stock.rotating_mass * (speed - before) + GRAVITY * radians(slope)
        return max(stock.mass * weight + a + (b + c * speed) * speed, 0) * speed

    def attributes(self) -> dict[str, object]:
        """Of a `vType` for SUMO's Rail model."""
        stock = self.stock
        kmh = np.linspace(0, stock.max_speed, 41)
        tables = {"speed": kmh / KMH, "traction": stock.pull(kmh), "resistance": stock.drag(kmh)}
        return {
            "vClass": "rail",
            "carFollowModel": "Rail",
            "trainType": "custom",
            "length": stock.length,
            "mass": 1000 * stock.mass,
            "massFactor": stock.rotating_mass,
            "maxSpeed": stock.max_speed / KMH,
            "decel": stock.braking,
            "speedDev": 0,
        } | {f"{name}Table": " ".join(f"{x:.2f}" for x in row) for name, row in tables.items()}

    @cached_property
    def _resistance(self) -> list[float]:
        speeds = np.array([0.0, 10.0, 20.0])
        terms: list[float] = np.polyfit(speeds, self.stock.drag(speeds * KMH), 2)[::-1].tolist()
        return terms


class Stretch(NamedTuple):
    """Some lines that a train is timetabled to run over without stopping."""

    calls: range
    """Those that the lines lead to."""
    starts: bool
    stops: bool
    """Whether it is at rest at each end. It may enter and leave the area at speed."""


def must_stand(layout: Layout, run: Run, call: int) -> bool:
    return run.calls[call].stop or run.calls[call].min_dwell > 0 or layout.reverses(run, call)


def stretches(layout: Layout, run: Run) -> Iterator[Stretch]:
    stands = {call for call in range(len(run.calls)) if must_stand(layout, run, call)}
    for first, last in pairwise(sorted({0, *stands, len(run.calls) - 1})):
        yield Stretch(range(first + 1, last + 1), first in stands, last in stands)


def vehicle_of(layout: Layout, run: Run) -> Vehicle:
    """A usual train starts and brakes harder if its timetable needs that."""
    length = length_of(layout.network, run.train)
    if run.stock and run.line_run(len(run.steps) - 1):
        return Vehicle(run.stock.model_copy(update={"length": length}))
    is_freight = length >= FREIGHT_LENGTH or "freight" in (run.train.category or "").casefold()
    tonnes_a_metre, acceleration, braking = (2.2, 0.2, 0.3) if is_freight else (2.0, 0.6, 0.6)
    for calls, starts, stops in stretches(layout, run):
        metres = sum(layout.distance(run, call) for call in calls)
        seconds = max(sum(run.calls[call].min_run for call in calls) - STARTING, 1)
        # A fifth more than would do if it never ran at a steady speed.
        needed = 1.2 * 2 * (starts + stops) * metres / seconds**2
        acceleration = max(acceleration, min(round(needed, 2), HARDEST))
    return _usual(length, tonnes_a_metre * length, acceleration, max(braking, acceleration))


@lru_cache(maxsize=256)
def _usual(length: float, mass: float, acceleration: float, braking: float) -> Vehicle:
    """Its resistance is 1.5‰ of its weight, and an air drag that grows with its length."""
    rolling, air = 1.5 * mass * GRAVITY / 1000, (0.003 + 0.00003 * length) / KMH**2
    pull = mass * ROTATING * acceleration + rolling
    stock = RollingStock.model_construct(
        id="usual",
        mass=mass,
        length=length,
        max_speed=FASTEST,
        tractive_effort=tuple((kmh, pull + air * kmh**2) for kmh in range(0, FASTEST + 1, 9)),
        braking=braking,
        rotating_mass=ROTATING,
        resistance=(rolling, 0, air),
    )
    return Vehicle(stock, acceleration)
