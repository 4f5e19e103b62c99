"""The run of a train that leaves its booked route."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import accumulate
from math import inf
from statistics import median_low
from typing import NamedTuple, Self

from infrastructure.area import Area, Call, Line
from infrastructure.area.running import running_times
from infrastructure.traffic.run import Run


class Diversion(NamedTuple):
    """An order to take other lines. It names stations, to outlive a change of the timetable."""

    start: str
    visit: int
    """How often the train has been at `start` before."""
    end: str
    lines: tuple[str, ...]
    event: str

    @classmethod
    def of(cls, run: Run, start: int, end: int, way: Sequence[Line], event: str) -> Self:
        stations = [call.station for call in run.calls]
        visit, lines = stations[:start].count(stations[start]), tuple(line.id for line in way)
        return cls(stations[start], visit, stations[end], lines, event)


def as_ordered(run: Run, diversions: Sequence[Diversion], skipped: Collection[str]) -> Run:
    """The very same run if no order bears on it. A diversion that no longer fits is left out."""
    network, booked = run.area.network, run
    for order in diversions:
        starts = [i for i, call in enumerate(run.calls) if call.station == order.start]
        i = starts[order.visit] if order.visit < len(starts) else len(run.calls)
        j = _next_call(run, i, order.end)
        if j is not None and all(line in network.line for line in order.lines):
            run = _over(run, i, j, [network.line[line] for line in order.lines])
    calls = list(run.calls)
    for index, call in enumerate(calls[1:-1], 1):
        if call.stop and call.station in skipped:
            passes = {"stop": False, "min_dwell": 0, "arrival": call.departure}
            calls[index] = calls[index].model_copy(update=passes)
            onward, gain = calls[index + 1], network.station[call.station].stop_penalty
            least = max(onward.min_run - gain, onward.min_run // 2)
            calls[index + 1] = onward.model_copy(update={"min_run": least})
    if tuple(calls) != run.calls:
        run = replace(run, train=run.train.model_copy(update={"calls": tuple(calls)}))
    return run if run is booked else _timed_by_stock(run, booked)


def _timed_by_stock(run: Run, booked: Run) -> Run:
    """Each line takes what its stock needs there now, and any margin that it was booked with."""
    network = run.area.network
    before, after = network.dynamics.of(booked.train), network.dynamics.of(run.train)
    if not after or not all(network.has_length(over.line) for over in after):
        return run
    margins = {
        (call.line, call.station): call.min_run - over.seconds
        for call, over in zip(booked.calls[1:], before, strict=False)
    }
    calls = [run.calls[0]]
    for call, over in zip(run.calls[1:], after, strict=True):
        least = over.seconds + margins.get((call.line, call.station), 0)
        calls.append(call.model_copy(update={"min_run": max(least, 0)}))
    return replace(run, train=run.train.model_copy(update={"calls": tuple(calls)}))


def way_round(
    run: Run, via: Sequence[str], starts: Sequence[int], ends: Sequence[int]
) -> tuple[int, int, tuple[Line, ...]] | None:
    """The shortest other way over these sections: the calls that it joins, and its lines.

    It passes no station twice, so the train need not reverse on it.
    """
    network, stations = run.area.network, [call.station for call in run.calls]
    booked = list(accumulate(network.line_km.get(call.line or "", 0.0) for call in run.calls))
    best, least = None, inf
    for i in reversed(starts):
        out = _way_over(run.area, stations[i], via)
        for j in (j for j in ends if j > i and _next_call(run, i, stations[j]) == j) if out else ():
            assert out is not None
            back = network.topology.way(_stations_on(stations[i], out)[-1], stations[j])
            way = (*out, *(back or ()))
            passed = _stations_on(stations[i], way)
            is_other = [line.id for line in way] != [c.line for c in run.calls[i + 1 : j + 1]]
            is_simple = len({*passed}) == len(passed) and not {*passed[1:-1]} & {
                *stations[max(i - 1, 0) : i],
                *stations[j + 1 : j + 2],
            }
            extra = sum(network.line_km[line.id] for line in way) - booked[j] + booked[i]
            if back is not None and is_other and is_simple and extra < least - 1e-6:
                best, least = (i, j, way), extra
    return best


def _way_over(area: Area, station: str, via: Sequence[str]) -> tuple[Line, ...] | None:
    """From a station over these sections. A line is entered by its nearer end."""
    network, way = area.network, list[Line]()
    for section in via:
        line, legs = network.line.get(section), []
        for near in (line.start, line.end) if line else (section,):
            leg = network.topology.way(station, near)
            if leg is not None and (line is None or line.tracks_towards(line.other_end(near))):
                legs.append((*leg, line) if line else leg)
        if not legs:
            return None
        leg = min(legs, key=lambda leg: sum(network.line_km[each.id] for each in leg))
        station = _stations_on(station, leg)[-1]
        way += leg
    return tuple(way)


def _stations_on(start: str, way: Sequence[Line]) -> list[str]:
    return list(accumulate(way, lambda station, line: line.other_end(station), initial=start))


def _next_call(run: Run, after: int, station: str) -> int | None:
    later = range(after + 1, len(run.calls))
    return next((index for index in later if run.calls[index].station == station), None)


def diverted(run: Run, section: str, calls: range) -> Run | None:
    """By the shortest detour through a section, from one of these calls back to a later one.

    A train that is found beyond its last station ends there. None if no line leads to the section.
    """
    network, last = run.area.network, len(run.calls) - 1
    line = network.line.get(section)
    ends = [(line.start, line.end), (line.end, line.start)] if line else [(section, section)]
    booked = list(accumulate(network.line_km.get(call.line or "", 0.0) for call in run.calls))
    best: tuple[float, int, int, tuple[Line, ...]] = inf, 0, 0, ()
    for near, far in ends:
        onward = {j: network.topology.way(far, run.calls[j].station) for j in calls}
        for i in reversed(calls):
            out = network.topology.way(run.calls[i].station, near)
            for j in range(i, calls.stop) if out is not None else ():
                back = () if i == last else onward[j]
                if out is not None and back is not None:
                    way = (*out, *([line] if line else []), *back)
                    extra = sum(network.line_km[each.id] for each in way) - booked[j] + booked[i]
                    best = (extra, i, j, way) if extra < best[0] - 1e-6 else best
    _, i, j, way = best
    return _timed_by_stock(_over(run, i, j, way), run) if way else None


def _over(run: Run, i: int, j: int, way: Sequence[Line]) -> Run:
    """With those lines between the calls `i` and `j`."""
    detour = _calls_along(run, way, run.calls[i], run.calls[j] if j > i else None)
    train = run.train.model_copy(
        update={"calls": (*run.calls[: i + 1], *detour, *run.calls[j + 1 :])}
    )
    return replace(run, train=train, forms=run.forms if i < len(run.calls) - 1 else None)


def _calls_along(run: Run, way: Sequence[Line], start: Call, end: Call | None) -> list[Call]:
    """They share the timetable's time between the two, so that a longer way shows as delay."""
    seconds = [_running_time(run.area, line) for line in way]
    booked = max(end.arrival - start.departure, 0) if end else 0
    calls: list[Call] = []
    station = start.station
    for line, least, elapsed in zip(way, seconds, accumulate(seconds), strict=True):
        station = line.other_end(station)
        time = start.departure + booked * elapsed // sum(seconds)
        passing = Call(station=station, arrival=time, departure=time, stop=False, listed=False)
        call = end if end and len(calls) == len(way) - 1 else passing
        calls.append(
            call.model_copy(update={"line": line.id, "line_track": None, "min_run": least})
        )
    return calls


def _running_time(area: Area, line: Line) -> int:
    """That of the trains that are booked over the line, or else an estimate from its speed."""
    known = area.timetable.running_times.get(line.id)
    if known:
        return max(median_low(known), 1)
    return max(round(running_times(area.network, [line], starts=False, stops=False)[0]), 1)
