"""Lays services into one conflict-free hour, each around those laid before it.

The hour wraps round, so the pattern can be repeated, whole or in part, without a conflict.
"""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count, pairwise
from math import ceil
from typing import NamedTuple

from infrastructure.area.network import Line, Network
from infrastructure.area.running import running_times
from infrastructure.area.timetable import Call

HOUR = 3600
MARGIN = 0.07
"""The share by which a timetabled running time exceeds the minimum."""
BUFFER = 20
"""Seconds between two trains beyond what the rules demand."""
STEP = 30
LONGEST_WAIT = 40 * 60
_WHOLE_HOUR = (1 << HOUR) - 1

_Claim = tuple[Hashable, int, int]
"""A resource, the second that it is taken, and for how long."""
_Option = tuple[int, int, int, str]
"""A way to stay at a station: the waiting so far, arrival, departure and track."""
_Way = tuple[str, str]
"""A line, and one of its tracks."""


@dataclass(frozen=True)
class Stock:
    category: str
    top_speed: float
    acceleration: float
    dwell: int
    length: float
    turnaround: int = 360


@dataclass(frozen=True)
class Service:
    stock: Stock
    stations: tuple[str, ...]
    """Every station on its way."""
    stops: frozenset[str]


class _Halt(NamedTuple):
    arrival: int
    departure: int
    track: str
    line_track: str | None
    """Of the line onwards."""


class ClockFace:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._taken: dict[Hashable, int] = defaultdict(int)  # a bit per second of the hour

    def lay(self, service: Service, departure: int) -> list[Call]:
        return self._lay(service, departure - service.stock.dwell, turning=None)

    def lay_return(self, service: Service, arrival: Call) -> list[Call]:
        """The train that a set forms where it has arrived, on the same track and soon after."""
        resource, *span = self._stay(
            arrival.station, arrival.track or "", arrival.arrival, arrival.departure
        )[0]
        self._taken[resource] &= ~_bits(*span)
        first, *rest = self._lay(service, arrival.arrival, turning=arrival.track)
        dwell = service.stock.turnaround - arrival.min_dwell
        own_stay = {"arrival": first.departure - dwell, "min_dwell": dwell}
        return [first.model_copy(update=own_stay), *rest]

    def _lay(self, service: Service, start: int, turning: str | None) -> list[Call]:
        lines = [self._line(*step) for step in pairwise(service.stations)]
        min_runs = self._min_runs(service, lines)
        halts = self._find(service, lines, min_runs, start, turning)
        calls: list[Call] = []
        for index, (station, halt) in enumerate(zip(service.stations, halts, strict=True)):
            self._take(self._stay(station, halt.track, halt.arrival, halt.departure))
            line_track = halts[index - 1].line_track if index else None
            if line_track is not None:
                line, before = lines[index - 1], halts[index - 1]
                way, left = (line.id, line_track), before.departure
                self._take(self._route(line.other_end(station), before.track, way, left))
                self._take(_passage(line, line_track, station, left, halt.arrival))
                self._take(self._route(station, halt.track, way, halt.arrival))
            call = Call(
                station=station,
                arrival=halt.arrival,
                departure=halt.departure,
                stop=station in service.stops,
                track=halt.track,
                min_dwell=_min_dwell(service, index),
                min_run=min_runs[index - 1] if index else 0,
                line=lines[index - 1].id if index else None,
                line_track=line_track,
            )
            calls.append(call)
        return calls

    def _find(
        self,
        service: Service,
        lines: Sequence[Line],
        min_runs: Sequence[int],
        start: int,
        turning: str | None,
    ) -> tuple[_Halt, ...]:
        """The quickest path, by Dijkstra's method on the time lost to waiting."""
        queue: list[tuple[int, int, _Option, Iterator[_Option], tuple[_Halt, ...]]] = []
        order, tried = count(), set()

        def offer_next(options: Iterator[_Option], halts: tuple[_Halt, ...]) -> None:
            if option := next(options, None):
                heapq.heappush(queue, (option[0], -next(order), option, options, halts))

        offer_next(self._options(service, 0, start, 0, turning, None), ())
        while queue:
            _, _, (waited, arrival, departure, track), options, halts = heapq.heappop(queue)
            index = len(halts)
            if index == len(lines):
                return (*halts, _Halt(arrival, departure, track, None))
            offer_next(options, halts)
            here, towards = service.stations[index : index + 2]
            line, there = lines[index], departure + ceil(min_runs[index] * (1 + MARGIN))
            # Of equally quick paths, the one offered last is followed first.
            for onward in reversed(line.usual_tracks_towards(towards)):
                way = line.id, onward
                if (way, departure) in tried or not self._can_set(here, track, way, departure):
                    continue
                tried.add((way, departure))
                if self._free(_passage(line, onward, towards, departure, there)):
                    path = (*halts, _Halt(arrival, departure, track, onward))
                    offer_next(self._options(service, index + 1, there, waited, None, way), path)
        raise ValueError(f"no path from {service.stations[0]} to {service.stations[-1]}")

    def _options(
        self,
        service: Service,
        index: int,
        arrival: int,
        waited: int,
        turning: str | None,
        came: _Way | None,
    ) -> Iterator[_Option]:
        """Each departure with each track that is free until then, the earliest first."""
        here, last = service.stations[index], len(service.stations) - 1
        before = service.stations[index - 1] if index else None
        after = service.stations[index + 1] if index < last else None
        station, stop = self._network.station[here], here in service.stops
        usable = [turning] if turning else station.usable_tracks(stop)
        tracks = [track for track in station.tracks_by_habit(before, after) if track in usable]
        if came:
            tracks = [track for track in tracks if self._can_set(here, track, came, arrival)]
        ready = arrival + (service.stock.turnaround if turning else _min_dwell(service, index))
        departures: Iterable[int] = [ready]
        if turning or 0 < index < last:
            # A train that was to pass needs a minute to brake and start again.
            first = ceil((ready if stop else ready + 60) / STEP) * STEP
            later = range(first, ready + LONGEST_WAIT - waited, STEP)
            departures = later if stop else chain([ready], later)
        for departure in departures:
            tracks = [t for t in tracks if self._free(self._stay(here, t, arrival, departure))]
            if not tracks:
                return
            # Where no routes are listed, one free track is as good as another.
            for track in tracks if station.routes else tracks[:1]:
                yield waited + departure - ready, arrival, departure, track

    def _line(self, origin: str, destination: str) -> Line:
        line = self._network.line_between(origin, destination)
        assert line is not None
        return line

    def _min_runs(self, service: Service, lines: Sequence[Line]) -> list[int]:
        halts = [i for i, name in enumerate(service.stations) if name in service.stops]
        times: list[float] = []
        for first, last in pairwise(sorted({0, *halts, len(lines)})):
            stock = service.stock
            way = lines[first:last]
            times += running_times(
                self._network, way, True, True, stock.top_speed, stock.acceleration
            )
        return [ceil(seconds) for seconds in times]

    def _can_set(self, station: str, track: str, way: _Way, time: int) -> bool:
        return self._network.reaches(station, track, *way) and self._free(
            self._route(station, track, way, time)
        )

    def _route(self, station: str, track: str, way: _Way, time: int) -> list[_Claim]:
        """The switches of the first route between a station's track and a line's."""
        routes = self._network.routes_between(station, track, *way)
        seconds = self._network.station[station].route_time
        switches = routes[0].uses if routes else ()
        return [((station, "switch", name), time, seconds) for name in switches]

    def _stay(self, station: str, track: str, enter: int, leave: int) -> list[_Claim]:
        return [
            ((station, track), enter, leave - enter + self._network.station[station].clear_time)
        ]

    def _free(self, claims: Iterable[_Claim]) -> bool:
        return not any(self._taken[resource] & _bits(*span) for resource, *span in claims)

    def _take(self, claims: Iterable[_Claim]) -> None:
        for resource, *span in claims:
            self._taken[resource] |= _bits(*span)


def _min_dwell(service: Service, index: int) -> int:
    at_an_end = index in (0, len(service.stations) - 1)
    return service.stock.dwell if at_an_end or service.stations[index] in service.stops else 0


def _passage(line: Line, track: str, towards: str, enter: int, leave: int) -> Iterator[_Claim]:
    yield (line.id, track, towards, "entry"), enter, line.headway
    yield (line.id, track, towards, "exit"), leave, line.headway
    times = line.block_times(leave - enter)
    for block, seconds in zip(line.blocks_towards(towards), times, strict=True):
        yield (line.id, track, block), enter, seconds + line.clear_time
        enter += seconds


def _bits(start: int, seconds: int) -> int:
    bits = ((1 << (seconds + BUFFER)) - 1) << (start % HOUR)
    return (bits | bits >> HOUR) & _WHOLE_HOUR
