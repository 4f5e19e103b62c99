"""Trains take only listed, open routes. Two that share a switch are the route time apart."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from infrastructure.area import Network, Route
from infrastructure.plan.checking.lengths import routes_named, tail_clears
from infrastructure.plan.checking.traffic import PLACE_BITS, Table, by_place
from infrastructure.plan.model import Movement, TrainPlan
from infrastructure.traffic import ClosedSwitch, Situation

Move = tuple[str, str, str, str]
"""From a section and track, to a section and track."""


class Throats:
    """Numbers every switch and crossing, and knows the routes for each move."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._names = [(each.id, name) for each in network.stations for name in each.switches]
        numbers = self._numbers = {name: number for number, name in enumerate(self._names)}
        self._route_times = np.array([network.station[s].route_time for s, _ in self._names], int)
        self._routes: dict[Move, list[Route]] = {}
        self._stations: dict[tuple[str, str], str] = {}
        """For two sections that only routes join: the one that is the station."""
        self._switches: dict[Move, set[int]] = {}
        """Those that all its routes have, for a movement that does not name its own."""
        for station in network.stations:
            for route in station.routes:
                at, on = (station.id, route.track), (route.line, route.line_track)
                used = {numbers[station.id, name] for name in route.uses}
                for move in ((*at, *on), (*on, *at)):
                    self._stations[move[0], move[2]] = station.id
                    self._routes.setdefault(move, []).append(route)
                    self._switches[move] = self._switches.get(move, used) & used

    def route_faults(self, train: TrainPlan, situation: Situation) -> Iterator[str]:
        for here, there in pairwise(train.movements) if self._routes else ():
            if there.enter > situation.now and (
                station := self._stations.get((here.section, there.section))
            ):
                routes = self._routes_into(here, there)
                if not routes:
                    yield f"takes a route that {station} does not have"
                elif situation.closed_switches:
                    closed = _closed_at(station, there.enter, situation.closed_switches)
                    if all(closed.intersection(route.uses) for route in routes):
                        yield f"takes a route at {station} while it is closed"

    def switches_of(self, train: TrainPlan, length: float | None) -> Table:
        """A row per use: the switch, when the train takes it, and when its tail has passed."""
        rows: list[int] = []
        turns = train.movements[-1] if train.next_train else None
        for here, there in pairwise(train.movements) if self._names else ():
            switches = self._switches.get((here.section, here.track, there.section, there.track))
            if there.switches and self._routes_into(here, there):
                station = self._stations[here.section, there.section]
                switches = {self._numbers[station, name] for name in there.switches}
            for switch in switches or ():
                is_point = length is None or there is turns
                clears = there.enter if is_point else tail_clears(there, length, self._network)
                rows += switch, there.enter, clears
        return np.array(rows, np.int64).reshape(-1, 3)

    def _routes_into(self, here: Movement, there: Movement) -> list[Route]:
        routes = self._routes.get((here.section, here.track, there.section, there.track), [])
        return routes if there.switches is None else routes_named(routes, there)

    def switch_faults(
        self, trains: Sequence[TrainPlan], switches: list[Table], now: int
    ) -> Iterator[tuple[TrainPlan, TrainPlan, str]]:
        if not (trains and self._names):
            return
        uses, owners = by_place(switches)
        switch, takes, clears = uses.T
        free = clears + self._route_times[switch]
        busy_until = np.maximum.accumulate((switch << PLACE_BITS) + free)
        too_soon = ((switch << PLACE_BITS) + takes)[1:] < busy_until[:-1]
        for second in (1 + np.flatnonzero(too_soon & (takes[1:] > now))).tolist():
            begin = int(np.searchsorted(switch, switch[second]))
            station, name = self._names[switch[second]]
            for first in np.flatnonzero(free[begin:second] > takes[second]).tolist():
                a, b = trains[owners[begin + first]], trains[owners[second]]
                if a is not b:
                    yield a, b, f"{b.train} takes {name} at {station} too soon after {a.train}"


def _closed_at(station: str, time: int, closures: Sequence[ClosedSwitch]) -> set[str]:
    return {
        each.switch
        for each in closures
        if each.section == station and each.start <= time < (each.end or time + 1)
    }
