"""Only the listed routes exist, and two that share a switch are the route time apart."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from infrastructure.area import Network
from infrastructure.plan.model import TrainPlan

Switch = tuple[str, str]
"""A station, and the name of one of its switches or crossings."""


def throats_of(train: TrainPlan, network: Network) -> Iterator[tuple[int, str, set[str] | None]]:
    """Each move between a station that has routes and a line: its time, the station, the switches.

    Where several routes join two tracks, it surely takes what they all share. None with no route.
    """
    for here, there in pairwise(train.movements):
        if here.section != there.section:
            at, on = (here, there) if here.section in network.station else (there, here)
            routes = network.routes_between(at.section, at.track, on.section, on.track)
            if routes is not None:
                uses = [set(route.uses) for route in routes]
                yield there.enter, at.section, set.intersection(*uses) if uses else None


def missing_routes(train: TrainPlan, network: Network, now: int) -> Iterator[str]:
    for time, station, switches in throats_of(train, network):
        if switches is None and time > now:
            yield f"takes a route that {station} does not have"


def switches_of(train: TrainPlan, network: Network) -> list[tuple[Switch, int]]:
    return [
        ((station, name), time)
        for time, station, switches in throats_of(train, network)
        if network.station[station].route_time
        for name in switches or ()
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
