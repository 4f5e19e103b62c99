"""What the layout allows: where a set can turn or be left, and the way round a closure."""

from collections.abc import Collection
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from dispatcher.proposals.trips import Trip
from events.schemas import MAX_VIA
from infrastructure.area import Area
from infrastructure.traffic.diversion import Diversion, as_ordered, way_round


class Detour(NamedTuple):
    order: Diversion
    delay: int
    stops_missed: int


class Ways:
    def __init__(self, area: Area, closed: Collection[str]) -> None:
        self._area, self._network, self._closed = area, area.network, closed
        self._paths: dict[str, dict[str, list[str]]] = {}

    def turning_price(self, arriving: Trip, end: int, leaving: Trip, start: int) -> int | None:
        """None if no platform leads from one train's line to the other's."""
        if end == arriving.first:
            return 0
        here, there = arriving.run.call_steps[end], leaving.run.call_steps[start]
        platforms = [t for t in arriving.run.tracks(here) if t in leaving.run.tracks(there)]
        for price, tracks in ((0, "booked_tracks"), (self._network.prices.wrong_line, "tracks")):
            way_in = getattr(arriving.run, tracks)(here - 1) or arriving.run.tracks(here - 1)
            way_out = getattr(leaving.run, tracks)(there + 1) or leaving.run.tracks(there + 1)
            line_in, station = (arriving.run.steps[s].section for s in (here - 1, here))
            line_out, joins = leaving.run.steps[there + 1].section, self._network.routes_for
            if any(
                any(joins(line_in, track, station, platform) != () for track in way_in)
                and any(joins(station, platform, line_out, track) != () for track in way_out)
                for platform in platforms
            ):
                return price
        return None

    def room_for_sets(self, station: str) -> int | None:
        """How many can be left there with the line kept open. None where there are sidings."""
        if station in self._depots or self._network.station[station].boundary:
            return None
        through = max(len(x.tracks) for x in self._network.lines if station in (x.start, x.end))
        return max(len(self._network.station[station].tracks) - through, 0)

    def detour(self, trip: Trip, before: int, after: int) -> Detour | None:
        """The way of least cost that leaves the route by one call, and rejoins it from another."""
        stations, price = [call.station for call in trip.calls], self._network.prices.unserved_stop
        if before < trip.next_call or after > trip.last or trip.record.booked:
            return None
        best, least = None, float("inf")
        for i in range(before, trip.next_call - 1, -1):
            for j in range(after, trip.last + 1):
                path = self._paths_from(stations[i]).get(stations[j], [])
                is_apart = not {*path[1:-1]} & {*stations[trip.first : trip.last + 1]}
                if (
                    1 < len(path) <= MAX_VIA
                    and is_apart
                    and (found := self._over(trip, i, j, path))
                ):
                    cost = trip.cost(found.delay) + price * trip.weight * found.stops_missed
                    best, least = (found, cost) if cost < least else (best, least)
        return best

    def _over(self, trip: Trip, i: int, j: int, path: list[str]) -> Detour | None:
        via = [self._open.edges[step]["line"] for step in pairwise(path)]
        if (found := way_round(trip.run, via, [i], [j])) is None:
            return None
        order = Diversion.of(trip.run, *found, "")
        calls = as_ordered(trip.run, [order], ()).calls[i + 1 : i + 1 + len(via)]
        leaves = trip.soonest.get(trip.run.call_steps[i] + 1, trip.now)
        rejoins = leaves + sum(call.min_run for call in calls)
        delay = trip.delay_from(j, rejoins + trip.calls[j].min_dwell)
        return Detour(order, delay, sum(i < stop < j for stop in trip.stops))

    def _paths_from(self, station: str) -> dict[str, list[str]]:
        if station not in self._paths:
            is_open = station in self._open
            self._paths[station] = (
                nx.single_source_dijkstra_path(self._open, station, weight="km") if is_open else {}
            )
        return self._paths[station]

    @cached_property
    def _open(self) -> "nx.DiGraph[str]":
        graph: nx.DiGraph[str] = nx.DiGraph()
        kms = self._network.line_km
        for line in sorted(self._network.lines, key=lambda line: -kms[line.id]):
            if not any(name in self._closed for name in (line.id, line.start, line.end)):
                for origin, end in ((line.start, line.end), (line.end, line.start)):
                    if line.tracks_towards(end):
                        graph.add_edge(origin, end, line=line.id, km=kms[line.id])
        return graph

    @cached_property
    def _depots(self) -> set[str]:
        """Where the timetable has a set leave the track."""
        trains = self._area.timetable.trains
        return {train.calls[-1].station for train in trains if train.next_train is None}
