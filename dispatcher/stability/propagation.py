"""Unrolls a pattern over some periods, and spreads delays through it for given orders."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from dispatcher.stability.event_graph import EventGraph, Link, Mark, Passage, neighbours, separation
from dispatcher.stability.margins import deadlocked
from dispatcher.stability.pattern import Repeat
from infrastructure.area.suggestions import did_you_mean
from models.cores.max_plus.circuits import DeadlockError
from models.cores.max_plus.dynamic_graph import Arc, longest_paths
from models.errors import InputError

Queues = dict[tuple[str, str], list[Passage]]

TICK = 1e-5
"""The least time for a hand-over, so that two trains cannot swap tracks within one second."""


class Delay(NamedTuple):
    """The train cannot leave the station until that long after its planned departure."""

    train: str
    station: str
    seconds: int


class Course(NamedTuple):
    """One way to run the periods."""

    queues: Queues
    dropped: frozenset[int]
    """Connections."""
    times: list[float]
    """By node."""


class Timeline:
    """A node is an event in one period. Earlier periods are there as far as their trains last."""

    def __init__(self, graph: EventGraph, delays: Sequence[Delay], periods: int) -> None:
        self.graph, pattern = graph, graph.pattern
        marks = [self._departure(delay) for delay in delays]
        reach = (max(event.planned for event in graph.events) - pattern.start) // pattern.period
        firsts = [mark.periods for mark in marks]
        self.periods = range(min(firsts) - reach - 1, max(firsts) + periods)
        every = [Mark(event, k) for k in self.periods for event in range(len(graph.events))]
        self.events = graph.events * len(self.periods)
        self.planned = [graph.planned(mark) for mark in every]
        self.start = min(graph.planned(mark) for mark in marks)
        self.own_arcs = self.arcs(link.later(k) for k in self.periods for link in graph.links)
        self.connections = [
            (arc, price)
            for k in self.periods
            for link, price in graph.connections
            for arc in self.arcs([link.later(k)])
        ]
        self.timetabled: Queues = {
            key: list(self._unrolled(own)) for key, own in graph.queues.items()
        }
        # No event is bound to its planned time but the departures, so this is merely a floor.
        floor = min(self.planned)
        self.undisturbed: list[float] = [
            time if event.held else floor
            for time, event in zip(self.planned, self.events, strict=True)
        ]
        self.earliest = list(self.undisturbed)
        for mark, delay in zip(marks, delays, strict=True):
            node = self.node(mark)
            self.earliest[node] = max(self.earliest[node], self.planned[node] + delay.seconds)

    def node(self, mark: Mark) -> int:
        return (mark.periods - self.periods.start) * len(self.graph.events) + mark.event

    def repeat(self, node: int) -> Repeat:
        return Repeat(self.events[node].train, self.periods[node // len(self.graph.events)])

    def arcs(self, links: Iterable[Link], least: float = 0) -> list[Arc]:
        return [
            Arc(self.node(source), self.node(target), max(seconds, least))
            for source, target, seconds, _ in links
            if source.periods in self.periods and target.periods in self.periods
        ]

    def run(self, queues: Queues, dropped: frozenset[int], earliest: Sequence[float]) -> Course:
        """Raises DeadlockError if the orders cannot be run."""
        return Course(queues, dropped, longest_paths(earliest, self.arcs_for(queues, dropped)))

    def arcs_for(self, queues: Queues, dropped: frozenset[int]) -> list[Arc]:
        pairs = (pair for queue in queues.values() for pair in neighbours(queue))
        orders = self.arcs((link for pair in pairs for link in separation(*pair)), TICK)
        kept = [arc for index, (arc, _) in enumerate(self.connections) if index not in dropped]
        return self.own_arcs + orders + kept

    def with_orders_fixed(self) -> Course:
        try:
            return self.run(self.timetabled, frozenset(), self.earliest)
        except DeadlockError as deadlock:
            events = [node % len(self.graph.events) for node in deadlock.jobs]
            raise deadlocked(self.graph, events) from None

    def stop_delays(self, course: Course) -> dict[int, int]:
        """By node, for the late arrivals at stops."""
        return {
            node: late
            for node, event in enumerate(self.events)
            if event.weight and (late := math.floor(course.times[node]) - self.planned[node]) > 0
        }

    def cost(self, course: Course) -> float:
        """Weighted delay at stops, and the prices of the dropped connections."""
        delay = sum(self.events[n].weight * late for n, late in self.stop_delays(course).items())
        return delay + sum(self.connections[index][1] for index in course.dropped)

    def holds(self, passage: Passage) -> bool:
        return passage.mark(0).periods in self.periods and passage.mark(-1).periods in self.periods

    def _unrolled(self, queue: Sequence[Passage]) -> Iterator[Passage]:
        shifts = [passage.periods for passage in queue]
        for k in range(self.periods.start - max(shifts), self.periods.stop - min(shifts)):
            yield from filter(self.holds, (Passage(visit, own + k) for visit, own in queue))

    def _departure(self, delay: Delay) -> Mark:
        pattern = self.graph.pattern
        if delay.train not in pattern.day_trains:
            hint = did_you_mean(delay.train, {name: name for name in pattern.day_trains})
            raise InputError(f'--delay: there is no train "{delay.train}".{hint}')
        if delay.train not in pattern.repeats:
            raise InputError(f"--delay: train {delay.train} does not follow this period's pattern")
        train, periods = pattern.repeats[delay.train]
        stays = self.graph.stays[train][:-1]
        for stay in stays:
            if stay.section.id == delay.station:
                return Passage(stay, periods).mark(-1)
        leaves = ", ".join(stay.section.id for stay in stays)
        raise InputError(
            f'--delay: train {delay.train} does not leave "{delay.station}", only: {leaves}'
        )
