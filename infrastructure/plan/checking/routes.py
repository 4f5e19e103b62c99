"""Trains take only listed, open routes. Two that share a switch are the route time apart."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from infrastructure.area import Network, Route
from infrastructure.plan.checking.lengths import tail_clears
from infrastructure.plan.model import Movement, TrainPlan
from infrastructure.traffic import Situation

Switch = tuple[str, str]
"""A station, and the name of one of its switches or crossings."""
SwitchUse = tuple[Switch, int, int]
"""With when a train takes it, and when its tail has passed."""


def throats_of(
    train: TrainPlan, network: Network
) -> Iterator[tuple[Movement, str, tuple[Route, ...]]]:
    """Each movement that begins in a throat with routes, the station, and the routes for it."""
    for here, there in pairwise(train.movements):
        if here.section != there.section:
            at, on = (here, there) if here.section in network.station else (there, here)
            routes = network.routes_between(at.section, at.track, on.section, on.track)
            if routes is not None:
                yield there, at.section, routes


def route_faults(train: TrainPlan, situation: Situation) -> Iterator[str]:
    for movement, station, routes in throats_of(train, situation.area.network):
        if (time := movement.enter) <= situation.now:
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


def switches_of(train: TrainPlan, length: float | None, network: Network) -> list[SwitchUse]:
    """Where several routes join two tracks, it surely takes the switches that they all have."""
    turns = train.movements[-1] if train.next_train else None
    return [
        ((station, name), move.enter, tail_clears(move, None if move is turns else length, network))
        for move, station, routes in throats_of(train, network)
        if routes
        for name in set(routes[0].uses).intersection(*(route.uses for route in routes[1:]))
    ]


def switch_faults(
    trains: Sequence[TrainPlan], switches: Sequence[list[SwitchUse]], network: Network, now: int
) -> Iterator[tuple[TrainPlan, TrainPlan, str]]:
    users: dict[Switch, list[tuple[int, int, int]]] = {}
    for number, some in enumerate(switches):
        for switch, takes, clears in some:
            users.setdefault(switch, []).append((takes, clears, number))
    for (station, name), uses in users.items():
        least, free, first = network.station[station].route_time, 0, 0
        for takes, clears, second in sorted(uses):
            if now < takes < free and first != second:
                a, b = trains[first], trains[second]
                yield a, b, f"{b.train} takes {name} at {station} too soon after {a.train}"
            if clears + least >= free:
                free, first = clears + least, second
