"""Trains whose runs can be worked out by hand: no resistance, and the same force at any speed.

The freight train reaches its 72 km/h in 200 s and 2,000 m, which loses 100 s, and stops from it in
80 s and 800 m, which loses 40 s. The local loses 10 s each way.
"""

from infrastructure.running import RollingStock

_IDEAL = {"max_speed": 72, "rotating_mass": 1, "resistance": (0, 0, 0)}
FREIGHT = RollingStock(
    id="ore", mass=1000, length=400, tractive_effort=[(0, 100)], braking=0.25, **_IDEAL
)
LOCAL = RollingStock(
    id="unit", mass=100, length=50, tractive_effort=[(0, 100)], braking=1, **_IDEAL
)
