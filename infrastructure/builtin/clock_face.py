"""Lays services into one conflict-free hour, each around those laid before it.

The hour wraps round, so the pattern can be repeated, whole or in part, without a conflict.
"""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from math import ceil

from infrastructure.area import Call, Line, Network
from infrastructure.area.running import running_times

HOUR = 3600
MARGIN = 0.07
"""The share by which a timetabled running time exceeds the minimum."""
BUFFER = 20
"""Seconds between two trains beyond what the rules demand."""
STEP = 30
LONGEST_WAIT = 40 * 60

_Claim = tuple[Hashable, int, int]
"""A resource, the second that it is taken, and for how long."""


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
    """Every station on its way. Where it goes back the way it came, it turns round."""
    stops: frozenset[str]
    minute: float
    """When it leaves its first station."""

    def turns_at(self, index: int) -> bool:
        inner = 0 < index < len(self.stations) - 1
        return inner and self.stations[index - 1] == self.stations[index + 1]


class ClockFace:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._taken: dict[Hashable, int] = defaultdict(int)  # a bit per second of the hour

    def lay(self, service: Service) -> list[Call]:
        calls = self.find(service)
        if calls is None:
            raise ValueError(f"no path from {service.stations[0]} at minute {service.minute}")
        for call in calls:
            self._take(self._stay(call.station, call.track or "", call.arrival, call.departure))
        for before, call in pairwise(calls):
            line, track = self._network.line[call.line or ""], call.line_track or ""
            self._take(_passage(line, track, call.station, before.departure, call.arrival))
        return calls

    def find(self, service: Service) -> list[Call] | None:
        """The path with the least waiting, by Dijkstra's method over (station, arrival)."""
        lines = [self._line(*step) for step in pairwise(service.stations)]
        min_runs = self._min_runs(service, lines)
        start = round(service.minute * 60) - service.stock.dwell
        order = count()
        queue: list[tuple[int, int, int, str | None, tuple[Call, ...]]] = [(0, 0, start, None, ())]
        seen = set()
        while queue:
            waited, _, arrival, line_track, calls = heapq.heappop(queue)
            index = len(calls)
            for wait, track, departure in self._departures(service, index, arrival, waited):
                onward = None
                if index < len(lines):
                    there = departure + ceil(min_runs[index] * (1 + MARGIN))
                    if (index, there) in seen:
                        continue
                    towards = service.stations[index + 1]
                    onward = self._line_track(lines[index], towards, departure, there)
                    if onward is None:
                        continue
                stop = service.stations[index] in service.stops
                call = Call(
                    station=service.stations[index],
                    arrival=arrival,
                    departure=departure,
                    stop=stop,
                    track=track,
                    min_dwell=_min_dwell(service, index),
                    min_run=min_runs[index - 1] if index else 0,
                    line=lines[index - 1].id if index else None,
                    line_track=line_track,
                )
                if onward is None:
                    return [*calls, call]
                seen.add((index, there))
                heapq.heappush(queue, (waited + wait, -next(order), there, onward, (*calls, call)))
        return None

    def _departures(
        self, service: Service, index: int, arrival: int, waited: int
    ) -> Iterator[tuple[int, str, int]]:
        """Each wait that a track allows, with that track and the departure."""
        here, last = service.stations[index], len(service.stations) - 1
        before = service.stations[index - 1] if index else None
        after = service.stations[index + 1] if index < last else None
        station, stop = self._network.station[here], here in service.stops
        usable = station.usable_tracks(stop)
        tracks = [track for track in station.tracks_by_habit(before, after) if track in usable]
        ready = arrival + _min_dwell(service, index)
        departures = [ready]
        if 0 < index < last:
            # A train that was to pass needs a minute to brake and start again.
            first = -(-(ready if stop else ready + 60) // STEP) * STEP
            later = range(first, ready + LONGEST_WAIT - waited, STEP)
            departures = list(later) if stop else [ready, *later]
        for departure in departures:
            while tracks and not self._free(self._stay(here, tracks[0], arrival, departure)):
                del tracks[0]
            if not tracks:
                return
            yield departure - ready, tracks[0], departure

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

    def _line_track(self, line: Line, towards: str, enter: int, leave: int) -> str | None:
        tracks = line.usual_tracks_towards(towards)
        return next(
            (t for t in tracks if self._free(_passage(line, t, towards, enter, leave))), None
        )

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
    if service.turns_at(index):
        return service.stock.turnaround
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
    return bits | bits >> HOUR
