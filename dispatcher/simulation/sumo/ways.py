"""The way that SUMO is told a train will take."""

from collections.abc import Sequence
from itertools import pairwise

from dispatcher.simulation.sumo.layout import Layout, Node, way_out
from dispatcher.simulation.sumo.signallers import routes_into, usual_places
from dispatcher.simulation.sumo.trains import SimulatedTrain
from infrastructure.area import Route
from infrastructure.traffic import Place, Run
from models.errors import InputError


def way_on(
    layout: Layout, train: SimulatedTrain, last: int, first_route: Route | None = None
) -> list[Node]:
    """From the held signal to the end of the step `last`, or to where it reverses before that."""
    run, start = train.run, train.cleared
    places = [train.taken[-1]]
    while start + len(places) <= last and (there := train.orders.place(start + len(places))):
        places.append(there)
    places += usual_places(run, start + len(places) - 1, places[-1], last)
    way: list[Node] = []
    for step, nodes in enumerate(ways_through(layout, run, start, places, first_route), start + 1):
        way += nodes
        if run.steps[step].block is None and layout.reverses(run, run.steps[step].call):
            break
    return [*way, way_out(way[-1])] if way else []


def ways_through(
    layout: Layout, run: Run, start: int, places: Sequence[Place], first_route: Route | None = None
) -> list[list[Node]]:
    """For each of the places but the first, which is that of the step `start`."""
    ways: list[list[Node]] = []
    for step, (here, there) in enumerate(pairwise(places), start + 1):
        routes = routes_into(layout.network, here, there)
        if not routes:
            raise InputError(
                f"train {run.key.train} has no route from {here.section} track {here.track} "
                f"to {there.section} track {there.track}"
            )
        route = first_route if first_route and not ways else routes[0]
        ways.append(layout.way_into(run, step, here, there, route))
    return ways
