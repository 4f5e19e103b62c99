"""Unrolls a problem's horizon into a dynamic graph, and reads the schedule back from it."""

import math
from collections.abc import Iterable
from itertools import combinations

from models.cores.max_plus import problem as system
from models.cores.max_plus.circuits import DeadlockError
from models.cores.max_plus.dynamic_graph import Arc, Decision, DynamicGraph, Node, Outcome, Queue
from models.cores.max_plus.problem import MaxPlusProblem, Resource, Use
from models.cores.max_plus.result import Occurrence, Passage, Picked
from models.errors import InputError

When = tuple[tuple[int, int], ...]

MOST_NODES_AND_PAIRS = 500_000


class Horizon:
    """Cycles before the horizon are in the graph only as far as they were observed."""

    def __init__(self, problem: MaxPlusProblem) -> None:
        pairs = sum((len(each.uses) * problem.horizon) ** 2 // 2 for each in problem.resources)
        if len(problem.events) * problem.horizon + pairs > MOST_NODES_AND_PAIRS:
            raise InputError(f"{problem.horizon} cycles of this system are too many to schedule")
        self.problem = problem
        self.graph = DynamicGraph(makespan_weight=problem.makespan_weight)
        self.cycles = range(problem.cycle, problem.cycle + problem.horizon)
        self._with_past = range(problem.cycle - problem.memory, self.cycles.stop)
        self._node: dict[tuple[str, int], int] = {}
        self._decision: dict[tuple[str, int], int] = {}
        self._option = {
            choice.id: {option.id: place for place, option in enumerate(choice.options)}
            for choice in problem.choices
        }
        for cycle in self._with_past:
            self._add_nodes(cycle)
        for cycle in self.cycles:
            self._add_cycle(cycle)
        for resource in problem.resources:
            self._add_orders(resource)

    def times(self, outcome: Outcome) -> list[Occurrence]:
        dated = {e.id for e in self.problem.events if (e.timetable, e.due) != (None, None)}
        return [
            Occurrence(
                event=name,
                cycle=cycle,
                time=outcome.times[node],
                delay=outcome.times[node] - self.graph.nodes[node].due if name in dated else None,
            )
            for (name, cycle), node in self._node.items()
            if cycle in self.cycles
        ]

    def planned_circle(self) -> list[str]:
        """The events that wait for each other if no decision changes."""
        try:
            self.graph.planned()
        except DeadlockError as deadlock:
            names = {node: name for (name, _), node in self._node.items()}
            return [names[node] for node in deadlock.jobs]
        return []

    def choices(self, outcome: Outcome) -> list[Picked]:
        return [
            Picked(choice=name, cycle=cycle, option=list(self._option[name])[outcome.picks[index]])
            for (name, cycle), index in self._decision.items()
        ]

    def passages(self, outcome: Outcome) -> list[Passage]:
        passages = [
            Passage(
                resource=resource.id,
                use=use.id,
                cycle=cycle,
                start=outcome.times[self._node[use.start, cycle]],
                end=outcome.times[self._node[use.end or use.start, cycle]] + use.duration,
            )
            for resource in self.problem.resources
            for use, cycle, when in self._users(resource)
            if cycle in self.cycles and all(outcome.picks[d] == option for d, option in when)
        ]
        return sorted(passages, key=lambda passage: (passage.resource, passage.start))

    def _add_nodes(self, cycle: int) -> None:
        shift = cycle * self.problem.period
        for event in self.problem.events:
            due = event.timetable if event.due is None else event.due
            node = Node(
                earliest=-math.inf if event.timetable is None else event.timetable + shift,
                due=(due or 0) + shift,
                tardiness=0 if due is None else event.tardiness,
                weight=event.weight,
                final=cycle == self.cycles[-1],
            )
            self._add_node(event.id, cycle, node)
        for feed in self.problem.inputs:
            latest = math.inf if feed.latest is None else feed.latest + shift
            self._add_node(
                feed.id, cycle, Node(feed.earliest + shift, False, latest, weight=-feed.reward)
            )

    def _add_node(self, name: str, cycle: int, node: Node) -> None:
        problem = self.problem
        if (seen := problem.observed.get(name, {}).get(cycle)) is not None:
            counted = node if cycle in self.cycles else Node(seen)
            node = counted._replace(earliest=seen, latest=seen, observed=True)
        elif cycle in self.cycles:
            earliest = max(
                node.earliest, problem.now, problem.not_before.get(name, {}).get(cycle, 0)
            )
            node = node._replace(earliest=earliest, latest=max(earliest, node.latest))
        else:
            return
        self._node[name, cycle] = len(self.graph.nodes)
        self.graph.nodes.append(node)

    def _add_cycle(self, cycle: int) -> None:
        self._add_arcs(self.problem.arcs, cycle)
        for choice in self.problem.choices:
            locked = self._option[choice.id].get(
                self.problem.locks.get(choice.id, {}).get(cycle, "")
            )
            penalties = tuple(option.penalty for option in choice.options)
            index = self._decision[choice.id, cycle] = self.graph.decide(
                Decision(penalties, locked)
            )
            for place, option in enumerate(choice.options):
                self._add_arcs(option.arcs, cycle, ((index, place),))

    def _add_arcs(
        self, arcs: Iterable[system.Arc], cycle: int, when: When = (), since: int | None = None
    ) -> None:
        """Arcs into `cycle`: from the cycle `since`, or else from as far back as their lag says."""
        for arc in arcs:
            source = self._node.get((arc.source, cycle - arc.lag if since is None else since))
            target = self._node.get((arc.target, cycle))
            if source is not None and target is not None:
                self.graph.arcs.append(Arc(source, target, arc.time, when))

    def _users(self, resource: Resource) -> list[tuple[Use, int, When]]:
        """In the planned order. A past use counts unless a lock shows that it went another way."""
        users: list[tuple[Use, int, When]] = []
        for cycle in self._with_past:
            for use in resource.uses:
                routes = use.when.items()
                if cycle in self.cycles:
                    when = tuple((self._decision[c, cycle], self._option[c][o]) for c, o in routes)
                    users.append((use, cycle, when))
                elif all(self.problem.locks.get(c, {}).get(cycle, o) == o for c, o in routes):
                    users.append((use, cycle, ()))
        return users

    def _add_orders(self, resource: Resource) -> None:
        """Both ways round for each pair, so that a user can overtake one of an earlier cycle."""
        place = {use.id: index for index, use in enumerate(resource.uses)}
        pairs: dict[int, dict[tuple[int, int], int]] = {cycle: {} for cycle in self.cycles}
        for (a, early, if_a), (b, late, if_b) in combinations(self._users(resource), 2):
            if late not in self.cycles:
                continue
            when = if_a + if_b
            locked = self._observed_order((a, early), (b, late))
            if locked is None:
                locked = self._locked_order(resource.id, (a.id, early), (b.id, late))
            fixed = a is b or late - early > resource.overtaking
            if early not in self.cycles or (fixed and locked is None):
                self._add_arcs(resource.arcs(a, b), late, when + self._always(when), early)
                continue
            index = self.graph.decide(Decision(locked=locked))
            self._add_arcs(resource.arcs(a, b), late, (*when, (index, 0)), early)
            self._add_arcs(resource.arcs(b, a), early, (*when, (index, 1)), late)
            if early == late:
                pairs[late][place[a.id], place[b.id]] = index
        self.graph.queues += [Queue(len(place), own) for own in pairs.values()]

    def _always(self, when: When) -> When:
        """A decision of one option to own an arc, lest an observation be held against its route."""
        return ((self.graph.decide(Decision((0,))), 0),) if when else ()

    def _observed_order(self, *users: tuple[Use, int]) -> int | None:
        """Which of two users was seen to enter first."""
        times = [self.problem.observed.get(use.start, {}).get(cycle) for use, cycle in users]
        seen = [(time, place) for place, time in enumerate(times) if time is not None]
        return min(seen)[1] if seen else None

    def _locked_order(self, resource: str, a: tuple[str, int], b: tuple[str, int]) -> int | None:
        for lock in reversed(self.problem.order_locks):
            order = [(lock.first, lock.first_cycle), (lock.second, lock.second_cycle)]
            if lock.resource == resource and set(order) == {a, b}:
                return order.index(a)
        return None
