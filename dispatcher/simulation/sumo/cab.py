"""Drives one of SUMO's vehicles. It has one signal held at danger: the end of its authority."""

from collections.abc import Sequence
from itertools import pairwise
from math import sqrt
from typing import Any

from dispatcher.simulation.sumo.layout import Layout, Node, edge_id
from dispatcher.simulation.sumo.vehicles import Vehicle

NOBODY = "nobody"
"""A signal stays at danger for a train that must follow one which never comes."""
SHORT_OF_SIGNAL = 1.0
AT_SIGNAL = 5.0
"""A train that stands this near to a signal has drawn up to it."""
UNLIMITED = 50
"""A train without rolling stock goes by its minimum times, whatever the speed limits are."""
AT_REST = 0.05
SETTING_TIME = 12
"""A route is asked for this many seconds before the train would have to brake."""


class Cab:
    """Positions are metres on the odometer. A train that reverses gets another cab."""

    def __init__(
        self,
        sumo: Any,
        layout: Layout,
        name: str,
        vehicle: Vehicle,
        kind: str,
        platform: Sequence[Node],
        ahead: Sequence[Node],
    ) -> None:
        """It stands at the exit signal of that track, as soon as SUMO finds that safe."""
        self._sumo, self._layout, self.name, self.vehicle = sumo, layout, name, vehicle
        self._cleared, self._ahead = list(platform), list(ahead)
        self._limit, self.braking = -1.0, vehicle.stock.braking
        self._is_hilly = any(line.profile for line in layout.network.lines)
        self.routed_by: object = None
        """The orders that its way ahead was last made from."""
        self.position = self.speed = self.energy = 0.0
        self.signals = [SHORT_OF_SIGNAL]
        """Where those lie that it has yet to pass, up to the one that is held."""
        self._start = layout.length(*platform) - SHORT_OF_SIGNAL
        sumo.route.add(name, _edges([*platform, *ahead]))
        sumo.vehicle.add(name, name, kind, departPos=str(self._start), departSpeed="0")
        if vehicle.acceleration:
            sumo.vehicle.setSpeedFactor(name, UNLIMITED)
        self._hold()

    def take_over(self) -> None:
        """From a train that stood on this track until now, so there is nothing to wait for."""
        self._sumo.vehicle.moveTo(self.name, f"{edge_id(*self._cleared)}_0", self._start)

    def read(self) -> None:
        position, before = self._sumo.vehicle.getDistance(self.name), self.speed
        self.speed, self.position = position - self.position, position
        if self.speed:
            slope = self._sumo.vehicle.getSlope(self.name) if self._is_hilly else 0
            self.energy += self.vehicle.work(before, self.speed, slope)

    @property
    def facing(self) -> int:
        """The end of the station at which the held signal stands."""
        return self._cleared[-1].mark

    @property
    def is_at_signal(self) -> bool:
        return self.speed < AT_REST and self.signals[0] - self.position < AT_SIGNAL

    @property
    def needs_authority(self) -> bool:
        reach = (self.speed / (2 * self.braking) + SETTING_TIME) * self.speed + AT_SIGNAL
        return self.signals[-1] - self.position < reach

    @property
    def least_time(self) -> float:
        """Until it can be at the signal that is held."""
        return (self.signals[-1] - self.position) / max(self._limit, self.speed, 1)

    def is_bound_for(self, way: Sequence[Node]) -> bool:
        return self._ahead[: len(way)] == way

    def reroute(self, ahead: Sequence[Node]) -> None:
        """Beyond the signal that is held."""
        if ahead != self._ahead:
            self._ahead, vehicles = list(ahead), self._sumo.vehicle
            on = vehicles.getRoadID(self.name)
            edges = _edges(self._cleared)
            at = len(edges) - 1 - edges[::-1].index(on)
            vehicles.setRoute(self.name, _edges([*self._cleared[at:], *ahead]))
            if self.speed > self.braking:
                # SUMO's signal shows green for a new way until it has seen the train, a step later.
                half, room = self.braking / 2, self.signals[-1] - self.position - SHORT_OF_SIGNAL
                stoppable = sqrt(half**2 + 2 * self.braking * max(room, 0)) - half
                self.keep_below(min(self._limit, stoppable))

    def authorise(self, count: int) -> None:
        """Leave the held signal to SUMO, and hold the one that many nodes further on."""
        self._release()
        way, self._ahead = self._ahead[:count], self._ahead[count:]
        metres = sum(self._layout.length(*piece) for piece in pairwise([self._cleared[-1], *way]))
        self.signals.append(self.signals[-1] + metres)
        self._cleared += way
        self._hold()

    def run_out(self) -> None:
        self._release()
        self.signals.append(float("inf"))

    def keep_below(self, speed: float) -> None:
        if speed != self._limit:
            self._limit = speed
            self._sumo.vehicle.setSpeed(self.name, speed)

    def fly(self, speed: float) -> None:
        """For a train that enters the area at speed. It can still stop at the next signal."""
        room = 0.8 * (self.signals[0] - self.position)
        allowed = self._sumo.vehicle.getAllowedSpeed(self.name)
        self.speed = min(speed, allowed, sqrt(2 * self.braking * room))
        self._sumo.vehicle.setPreviousSpeed(self.name, self.speed, 0)

    def remove(self) -> None:
        self._release()
        self._sumo.vehicle.remove(self.name)

    def _hold(self) -> None:
        signal = self._cleared[-1].id
        self._sumo.trafficlight.addConstraint(signal, self.name, signal, NOBODY, 0, 1)

    def _release(self) -> None:
        self._sumo.trafficlight.removeConstraints(self._cleared[-1].id, self.name, "", "")


def _edges(nodes: Sequence[Node]) -> list[str]:
    return [edge_id(*piece) for piece in pairwise(nodes)]
