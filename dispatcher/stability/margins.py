"""A pattern's cycle time, the circuit that sets it, and the delay that each train can absorb."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from dispatcher.stability.event_graph import EventGraph, Link
from models.cores.max_plus.circuits import PeriodicGraph, cycle_time, recovery_times
from models.errors import NoScheduleError


class Leg(NamedTuple):
    """Part of a circuit: one train's own progress, or a hand-over from one train to another."""

    train: str
    section: str
    to_train: str
    to_section: str
    rule: str
    seconds: int


class Recovery(NamedTuple):
    """How late a train can leave its origin, before it makes each train late at a stop."""

    train: str
    own: int | None
    """Before it is late at its own last station."""
    next_period: int | None
    """Before the same train of a later period leaves late."""
    others: dict[str, int]
    """The most exposed first. Trains that it never reaches are left out."""


class Margins(NamedTuple):
    cycle_time: float
    circuit: list[Leg]
    circuit_periods: int
    shortfalls: list[Leg]
    """Where the timetable allows less than the least time, with the seconds missing."""
    recovery: list[Recovery]


def margins(graph: EventGraph) -> Margins:
    """Raises DeadlockError if the timetabled orders contradict each other."""
    links = graph.all_links()
    arcs = [(a.event, b.event, seconds, b.periods - a.periods) for a, b, seconds, _ in links]
    periodic = PeriodicGraph.of(len(graph.events), arcs)
    found = cycle_time(periodic)
    assert found is not None, "every track is used again in the next period"
    planned = np.array([event.planned for event in graph.events], dtype=float)
    slack = periodic.slack(planned, graph.pattern.period)
    short = (links[arc]._replace(seconds=int(-slack[arc])) for arc in np.flatnonzero(slack < 0))
    return Margins(
        cycle_time=found.value,
        circuit=_legs(graph, [links[arc] for arc in found.circuit]),
        circuit_periods=int(periodic.lag[found.circuit].sum()),
        shortfalls=sorted((_leg(graph, [link]) for link in short), key=lambda leg: -leg.seconds),
        recovery=_recovery(graph, periodic, slack),
    )


def deadlocked(graph: EventGraph, events: Sequence[int]) -> NoScheduleError:
    moments = [graph.events[event] for event in events]
    trains = ", ".join(dict.fromkeys(graph.pattern.trains[each.train].id for each in moments))
    return NoScheduleError(
        f"in the timetabled order, trains {trains} wait for each other around "
        f"{moments[0].section}, so the period cannot repeat. `dispatcher check` lists the "
        "timetable's conflicts; --period and --start choose another pattern",
        proven=True,
    )


def _legs(graph: EventGraph, circuit: list[Link]) -> list[Leg]:
    def kind(place: int) -> int:
        return -1 if circuit[place].rule in ("run", "dwell") else place

    first = next((place for place in range(len(circuit)) if kind(place) >= 0), -1) + 1
    circuit = circuit[first:] + circuit[:first]
    parts = groupby(range(len(circuit)), kind)
    return [_leg(graph, [circuit[place] for place in places]) for _, places in parts]


def _leg(graph: EventGraph, links: Sequence[Link]) -> Leg:
    start, end = graph.events[links[0].source.event], graph.events[links[-1].target.event]
    trains = graph.pattern.trains
    rule = links[0].rule if len(links) == 1 else "run"
    seconds = sum(link.seconds for link in links)
    return Leg(
        trains[start.train].id, start.section, trains[end.train].id, end.section, rule, seconds
    )


def _recovery(graph: EventGraph, periodic: PeriodicGraph, slack: np.ndarray) -> list[Recovery]:
    trains = graph.pattern.trains
    origins = [stays[0].marks[-1].event for stays in graph.stays]
    times = recovery_times(periodic, slack, origins)
    # By the train that is reached, and the train that is delayed.
    reached = np.full((len(trains), len(trains)), np.inf)
    stops = [index for index, event in enumerate(graph.events) if event.weight]
    np.minimum.at(reached, [graph.events[stop].train for stop in stops], times[stops])

    def seconds(time: float) -> int | None:
        return int(time) if np.isfinite(time) else None

    return [
        Recovery(
            train=train.id,
            own=seconds(times[graph.stays[index][-1].marks[0].event, index]),
            next_period=seconds(times[origins[index], index]),
            others={
                trains[other].id: int(reached[other, index])
                for other in np.argsort(reached[:, index], kind="stable")
                if other != index and np.isfinite(reached[other, index])
            },
        )
        for index, train in enumerate(trains)
    ]
