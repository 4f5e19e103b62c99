"""The run of a train that leaves its booked route."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from math import inf
from statistics import median_low

from infrastructure.area import Area, Call, Line
from infrastructure.area.running import running_times
from infrastructure.traffic.run import Run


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
    if not way:
        return None
    detour = _calls_along(run, way, run.calls[i], run.calls[j] if j > i else None)
    train = run.train.model_copy(
        update={"calls": (*run.calls[: i + 1], *detour, *run.calls[j + 1 :])}
    )
    return replace(run, train=train, forms=run.forms if i < last else None)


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
