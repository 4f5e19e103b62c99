"""Trains take only listed, open routes. Two that share a switch are the route time apart."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from infrastructure.area import Network, Route
from infrastructure.plan.model import TrainPlan
from infrastructure.traffic import Situation

Switch = tuple[str, str]
"""A station, and the name of one of its switches or crossings."""


def throats_of(train: TrainPlan, network: Network) -> Iterator[tuple[int, str, tuple[Route, ...]]]:
    """Each move between a station that has routes and a line: its time, the station, the routes."""
    for here, there in pairwise(train.movements):
        if here.section != there.section:
            at, on = (here, there) if here.section in network.station else (there, here)
            routes = network.routes_between(at.section, at.track, on.section, on.track)
            if routes is not None:
                yield there.enter, at.section, routes


def route_faults(train: TrainPlan, situation: Situation) -> Iterator[str]:
    for time, station, routes in throats_of(train, situation.area.network):
        if time <= situation.now:
            continue
        closed = {
            each.switch
            for each in situation.closed_switches
            if each.section == station and each.start <= time < (each.end or time + 1)
        }
        if not routes:
            yield f"takes a route that {station} does not have"
        elif closed and all(closed.intersection(route.uses) for route in routes):
            yield f"takes a route at {station} while it is closed"


def switches_of(train: TrainPlan, network: Network) -> list[tuple[Switch, int]]:
    """Where several routes join two tracks, it surely takes the switches that they all have."""
    return [
        ((station, name), time)
        for time, station, routes in throats_of(train, network)
        if routes and network.station[station].route_time
        for name in set(routes[0].uses).intersection(*(route.uses for route in routes[1:]))
    ]


def switch_faults(
    trains: Sequence[TrainPlan],
    switches: Sequence[list[tuple[Switch, int]]],
    network: Network,
    now: int,
) -> Iterator[tuple[TrainPlan, TrainPlan, str]]:
    users: dict[Switch, list[tuple[int, int]]] = {}
    for number, some in enumerate(switches):
        for switch, time in some:
            users.setdefault(switch, []).append((time, number))
    for (station, name), uses in users.items():
        least = network.station[station].route_time
        for (earlier, first), (later, second) in pairwise(sorted(uses)):
            if first != second and now < later < earlier + least:
                a, b = trains[first], trains[second]
                yield a, b, f"{b.train} takes {name} at {station} too soon after {a.train}"
