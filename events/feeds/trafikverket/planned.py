"""Infers a train's timetable from its own planned times and the network, and from nothing else.

Actual times, cancellations and other trains play no part, so a replay cannot learn the future.
"""

import datetime as dt
from dataclasses import dataclass, replace
from itertools import pairwise

import networkx as nx

from events.feeds.trafikverket.journeys import Journey, Visit, track_of
from infrastructure.area import Line, Network, Row, Train, complete_calls
from infrastructure.area.clock import clock_at, instant, offset_needed, zone_of
from infrastructure.area.moves import missing_moves
from infrastructure.area.running import running_times

DWELL = 60
TOP_SPEED = 160
RECOVERABLE = 0.4
"""The share of a run's slack that a late train makes up."""
SLOWER_RUNNING = 0.1
"""How much slower than the estimate a train may run. Slack beyond that is spent at the stop."""
LONGEST_UNREPORTED_RUN = 45 * 60
"""An origin further away than this lies before the file's first row, not just one row short."""


@dataclass
class _Point:
    """A place on the train's way. Its times are on the train's clock, and None until inferred."""

    station: str
    stop: bool
    arrival: int | None = None
    departure: int | None = None
    track: str | None = None
    min_run: int | None = None
    min_dwell: int = 0


def plan_train(journey: Journey, network: Network) -> Train:
    """Raises `RowError` where the network has no way between two of its places."""
    offset = offset_needed(journey.date, [row.planned for row in journey.rows], network.zone)
    rows = plan_rows(journey, network, offset)
    product = next((row.product for row in journey.rows if row.product), None)
    calls = complete_calls(network, rows)
    return Train(
        id=journey.train, date=journey.date, calls=calls, category=product, utc_offset=offset
    )


def plan_rows(journey: Journey, network: Network, utc_offset: int | None = None) -> list[Row]:
    zone = zone_of(utc_offset, network.zone)
    points = [_point(visit, journey, network, zone) for visit in journey.visits]
    if all(network.topology.way(a.station, b.station) for a, b in pairwise(points)):
        points = _from_origin(points, journey.origin, network)
        points = _with_detours(_to_boundaries(points, journey, network), network)
        _infer_times(points, network)
    rows = [Row(**vars(point)) for point in points]
    return _on_joined_tracks(_never_backwards(rows), network)


def _point(visit: Visit, journey: Journey, network: Network, zone: dt.tzinfo) -> _Point:
    station = network.station[visit.station]
    stop = visit.stop and bool(station.platforms)
    arrival, departure = (
        clock_at(journey.date, row.planned, zone) if row else None
        for row in (visit.arrival, visit.departure)
    )
    # A row shows its last track, which is the planned one only if nothing has happened since.
    day_start = instant(journey.date, 0, network.zone)
    tracks = [track_of(r, station) for r in visit.rows if (r.modified or day_start) < day_start]
    track = next((t for t in tracks if t in station.usable_tracks(stop)), None)
    return _Point(visit.station, stop, arrival, departure, track, min_dwell=DWELL * stop)


def _way(network: Network, origin: str, destination: str) -> tuple[Line, ...]:
    direct = network.line_between(origin, destination)
    return (direct,) if direct else network.topology.way(origin, destination) or ()


def _run_time(network: Network, here: _Point, there: _Point) -> int:
    way = _way(network, here.station, there.station)
    return round(sum(running_times(network, way, here.stop, there.stop, TOP_SPEED)))


def _from_origin(points: list[_Point], origin: str | None, network: Network) -> list[_Point]:
    """A file of arrivals has no row where the train starts."""
    first = points[0]
    if origin not in network.station or origin == first.station or first.arrival is None:
        return points
    start = _Point(origin, bool(network.station[origin].platforms))
    start.min_dwell = DWELL * start.stop
    way = _way(network, origin, first.station)
    turns_back = len(points) > 1 and way[-1:] == _way(network, first.station, points[1].station)[:1]
    if not way or turns_back or _run_time(network, start, first) > LONGEST_UNREPORTED_RUN:
        return points
    return [start, *points]


def _to_boundaries(points: list[_Point], journey: Journey, network: Network) -> list[_Point]:
    """A train to or from the outside does not vanish at its last stop, but where the area ends."""
    if len(points) < 2:
        return points
    entry = _boundary_beyond(points[1], points[0], journey.origin, network)
    leaving = _boundary_beyond(points[-2], points[-1], journey.destination, network)
    return [*entry, *points, *leaving]


def _boundary_beyond(
    inner: _Point, end: _Point, terminus: str | None, network: Network
) -> list[_Point]:
    way = _way(network, inner.station, end.station)
    if terminus is None or terminus in network.station or not way:
        return []
    station, line, passed = end.station, way[-1], set()
    while not network.station[station].boundary:
        onward = [other for other in network.lines_at[station] if other is not line]
        if len(onward) != 1 or station in passed or onward[0].one_way:
            return []
        passed.add(station)
        station, line = onward[0].other_end(station), onward[0]
    return [_Point(station, stop=False)] if passed else []


def _with_detours(points: list[_Point], network: Network) -> list[_Point]:
    """Where the shortest way leads back through stations just served, the train took a ring."""
    result = points[:2]
    for there in points[2:]:
        before, here = result[-2:]
        came = _way(network, before.station, here.station)[-1]
        if (
            _way(network, here.station, there.station)[0] is came
            and there.station != before.station
        ):
            back = [(here.station, came.other_end(here.station))]
            graph = nx.restricted_view(network.topology.graph, [], back)
            if nx.has_path(graph, here.station, there.station):
                ring = nx.shortest_path(graph, here.station, there.station, weight="km")
                result += [_Point(station, stop=False) for station in ring[1:-1]]
        result.append(there)
    return result


def _infer_times(points: list[_Point], network: Network) -> None:
    runs = [_run_time(network, *pair) for pair in pairwise(points)]
    timed = [i for i, p in enumerate(points) if (p.arrival, p.departure) != (None, None)]
    for first, last in pairwise(timed):
        _share_time(points[first : last + 1], runs[first:last])

    for index in reversed(range(timed[0])):
        here, there = points[index : index + 2]
        if there.arrival is None:
            there.arrival = (there.departure or 0) - there.min_dwell
        here.departure, there.min_run = there.arrival - runs[index], runs[index]
    for index in range(timed[-1], len(runs)):
        here, there = points[index : index + 2]
        if here.departure is None:
            here.departure = (here.arrival or 0) + here.min_dwell
        there.arrival, there.min_run = here.departure + runs[index], runs[index]
    for point in points:
        if point.arrival is not None and point.departure is not None:
            point.min_dwell = max(0, min(point.min_dwell, point.departure - point.arrival))


def _share_time(points: list[_Point], runs: list[int]) -> None:
    """Divide the time between two timed points into the stop at the first, and running."""
    here, there = points[0], points[-1]
    fastest = max(1, sum(runs))
    left = here.departure if here.departure is not None else here.arrival or 0
    if there.arrival is None:
        halfway = (left + (there.departure or 0)) // 2
        there.arrival = max(halfway, (there.departure or 0) - there.min_dwell)
    available = there.arrival - left
    dwell = 0 if here.departure is not None else min(here.min_dwell, available // 3)
    # A ring has stops that the network does not show, so its time is not slack.
    slack = 0 if len(points) > 2 else max(0, available - dwell - fastest)
    spare = round(RECOVERABLE * slack)
    min_run = available - dwell - spare
    if here.departure is None:
        if slack:
            min_run = min(min_run, round(fastest * (1 + SLOWER_RUNNING)))
        here.departure = there.arrival - min_run
        here.min_dwell = (available - min_run - spare) * here.stop

    covered = 0
    for point, run in zip(points[1:], runs, strict=True):
        covered += run
        point.min_run = max(0, min_run * run // fastest)
        if point is not there:
            passing = here.departure + (there.arrival - here.departure) * covered // fastest
            point.arrival = point.departure = passing


def _on_joined_tracks(rows: list[Row], network: Network) -> list[Row]:
    """Without each announced track that no route joins to the rest of the train's way."""

    def missing(some: list[Row]) -> int:
        train = Train(id="any", calls=complete_calls(network, some))
        return len(list(missing_moves(network, train)))

    has_routes = any(station.routes for station in network.stations)
    if not has_routes or not any(row.track for row in rows) or not missing(rows):
        return rows
    kept = [replace(row, track=None) for row in rows]
    unavoidable = missing(kept)
    for index, row in enumerate(rows):
        if row.track and missing([*kept[:index], row, *kept[index + 1 :]]) <= unavoidable:
            kept[index] = row
    return kept


def _never_backwards(rows: list[Row]) -> list[Row]:
    """An inferred start may lie before the train's date, and clocks go back in autumn."""
    latest, result = 0, []
    for row in rows:
        arrival = departure = None
        if row.arrival is not None:
            arrival = latest = max(latest, row.arrival)
        if row.departure is not None:
            departure = latest = max(latest, row.departure)
        result.append(replace(row, arrival=arrival, departure=departure))
    return result
