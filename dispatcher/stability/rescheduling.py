"""Receding-horizon rescheduling of train orders and connections. Every train keeps its tracks.

Each step optimises a window ahead, and then time moves on and fixes what has happened. A step's
changes are kept only if they lower the cost over all periods, so the result is never worse than
the timetabled order. It is a heuristic: only nearby swaps within the window are considered.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cmp_to_key
from itertools import product
from typing import NamedTuple

from dispatcher.stability.event_graph import Passage, neighbours, separation, shared_tracks
from dispatcher.stability.propagation import Course, Queues, Timeline
from models.cores.max_plus.circuits import DeadlockError
from models.cores.max_plus.dynamic_graph import Arc, Decision, DynamicGraph, Node, longest_paths
from models.cores.max_plus.optimisation import by_milp

Pair = tuple[Passage, Passage]
"""Two passages on one track, in their present order."""

STEP = 900
DECISION_WINDOW = 1800
PREDICTION_WINDOW = 3600
PLACES = 4
"""How many trains a late one may let past on a track, in one step."""
MOST_SWAPS = 40
YIELDING_TIME = 900
"""How much more a late train may lose, in one step, by letting others past."""
SWAP_COST = 1


class Swap(NamedTuple):
    """Two trains change places wherever they share tracks without a place to pass."""

    pairs: list[Pair]
    wait: float
    """The longest that the second is kept waiting at present."""


def reschedule(timeline: Timeline, seconds_per_step: float) -> tuple[Course, list[Swap]]:
    course = timeline.with_orders_fixed()
    made: list[Swap] = []
    baseline = timeline.run(timeline.timetabled, frozenset(), timeline.undisturbed).times
    now, earliest = timeline.start, timeline.earliest
    while any(
        time >= now and time > usual + 1 for time, usual in zip(course.times, baseline, strict=True)
    ):
        # The past stays as it was, and nothing still to come can move into it.
        earliest = [
            max(least, min(time, now)) for least, time in zip(earliest, course.times, strict=True)
        ]
        step = _Step(timeline, course, baseline, earliest, now)
        with suppress(DeadlockError):
            swaps, dropped = step.decide(seconds_per_step)
            if swaps or dropped != course.dropped:
                changed = timeline.run(_swapped(course.queues, swaps), dropped, earliest)
                if timeline.cost(changed) < timeline.cost(course):
                    course, made = changed, _net(made, swaps)
        now += STEP
    return course, made


def _net(made: Sequence[Swap], swaps: Sequence[Swap]) -> list[Swap]:
    """A swap that undoes an earlier one cancels it."""
    net = {frozenset(swap.pairs[0]): swap for swap in made}
    for swap in swaps:
        undone = [key for pair in swap.pairs if (key := frozenset(pair)) in net]
        if undone:
            del net[undone[0]]
        else:
            net[frozenset(swap.pairs[0])] = swap
    return list(net.values())


def _swapped(queues: Queues, swaps: Sequence[Swap]) -> Queues:
    reversed_pairs = {pair for swap in swaps for pair in swap.pairs}
    changed = dict(queues)
    for key in {key for pair in reversed_pairs for key in shared_tracks(*pair)}:
        place = {passage: index for index, passage in enumerate(queues[key])}

        def compare(a: Passage, b: Passage, place: dict[Passage, int] = place) -> int:
            swapped = (a, b) in reversed_pairs or (b, a) in reversed_pairs
            return place[b] - place[a] if swapped else place[a] - place[b]

        changed[key] = sorted(queues[key], key=cmp_to_key(compare))
    return changed


class _Step:
    """The part of the timeline that the decisions at one moment can move."""

    def __init__(
        self,
        timeline: Timeline,
        course: Course,
        baseline: Sequence[float],
        earliest: Sequence[float],
        now: int,
    ) -> None:
        self.timeline, self.course, self.now = timeline, course, now
        self.baseline, self.earliest = baseline, earliest
        self.graph = DynamicGraph()
        self._local: dict[int, int] = {}
        self._latest: dict[int, float] = {}
        """Of the nodes that can move."""

    def decide(self, seconds: float) -> tuple[list[Swap], frozenset[int]]:
        timeline, course = self.timeline, self.course
        swaps = sorted(self._swaps(), key=lambda swap: -swap.wait)[:MOST_SWAPS]
        links = [index for index, (arc, _) in enumerate(timeline.connections) if self._is_open(arc)]
        if not swaps and not links:
            return [], course.dropped
        self._find_movable(swaps)
        self._add(timeline.own_arcs)
        for swap in swaps:
            decision = self.graph.decide(Decision((0, SWAP_COST)))
            for first, second in swap.pairs:
                self._add(self._separation(first, second), (decision, 0))
                self._add(self._separation(second, first), (decision, 1))
        for pair in self._fixed_pairs({pair for swap in swaps for pair in swap.pairs}):
            self._add(self._separation(*pair))
        for index, (arc, price) in enumerate(timeline.connections):
            gone = index in course.dropped
            if index in links:
                decision = self.graph.decide(Decision((price, 0) if gone else (0, price)))
                self._add([arc], (decision, int(gone)))
            elif not gone:
                self._add([arc])
        picks = by_milp(self.graph, seconds).picks
        toggled = {index for index, pick in zip(links, picks[len(swaps) :], strict=True) if pick}
        return [
            swap for swap, pick in zip(swaps, picks, strict=False) if pick
        ], course.dropped ^ toggled

    def _is_open(self, connection: Arc) -> bool:
        times, (feeder, leaves, transfer, _) = self.course.times, connection
        waits = times[feeder] + transfer > self.baseline[leaves]
        return (
            waits
            and times[leaves] >= self.now
            and self.baseline[leaves] <= self.now + DECISION_WINDOW
        )

    def _separation(self, first: Passage, second: Passage) -> list[Arc]:
        """A whole second at least, since the solver's tolerances would not see a tick."""
        return self.timeline.arcs(separation(first, second), least=1)

    def _entry(self, passage: Passage) -> int:
        return self.timeline.node(passage.mark(0))

    def _swaps(self) -> Iterator[Swap]:
        """Wherever a late train is in the way of one behind it, and neither has got there yet."""
        times, baseline = self.course.times, self.baseline
        seen: set[Pair] = set()
        for queue in self.course.queues.values():
            for place, first in enumerate(queue):
                entry, leaves = self._entry(first), self.timeline.node(first.mark(-1))
                soon = times[entry] >= self.now and baseline[entry] <= self.now + DECISION_WINDOW
                if not soon or times[leaves] <= baseline[leaves] + 1:
                    continue
                for second in queue[place + 1 : place + 1 + PLACES]:
                    if (first, second) in seen:
                        continue
                    arcs = self._separation(first, second)
                    wait = max(times[a.source] + a.weight - baseline[a.target] for a in arcs)
                    if wait > 1:
                        pairs = self._stretch((first, second))
                        seen.update(pairs)
                        if all(
                            self.now <= times[self._entry(a)] <= times[self._entry(b)]
                            for a, b in pairs
                        ):
                            yield Swap(pairs, wait)

    def _stretch(self, pair: Pair) -> list[Pair]:
        """The pair, and those that follow on from it with both trains still on one track."""
        pairs = [pair]
        for both in pairs:
            sides = [
                [*map(each.then, (each.visit.before, each.visit.after, *each.visit.switches))]
                for each in both
            ]
            for first, second in product(*sides):
                if not (first and second) or first == second or not shared_tracks(first, second):
                    continue
                if (first, second) not in pairs and all(map(self.timeline.holds, (first, second))):
                    pairs.append((first, second))
        return sorted(pairs, key=lambda each: self.course.times[self._entry(each[1])])

    def _find_movable(self, swaps: Sequence[Swap]) -> None:
        """Those that are late, or would be if each late train lost all it may."""
        course = self.course
        pushed = list(course.times)
        for first, _ in (pair for swap in swaps for pair in swap.pairs):
            pushed[self._entry(first)] = course.times[self._entry(first)] + YIELDING_TIME
        worst = longest_paths(pushed, self.timeline.arcs_for(course.queues, frozenset()))
        self._latest = {
            node: worst[node] + 60
            for node, usual in enumerate(self.baseline)
            if worst[node] > usual + 1
            and course.times[node] >= self.now
            and usual <= self.now + PREDICTION_WINDOW
        }

    def _fixed_pairs(self, free: set[Pair]) -> Iterator[Pair]:
        """Trains that may change places need their distance from all those near, not just one."""
        swapping = {passage for pair in free for passage in pair}
        for queue in self.course.queues.values():
            pairs = dict.fromkeys(neighbours(queue))
            for place, passage in enumerate(queue):
                if passage in swapping:
                    ahead = queue[max(0, place - PLACES - 1) : place]
                    pairs |= dict.fromkeys((other, passage) for other in ahead)
                    behind = queue[place + 1 : place + PLACES + 2]
                    pairs |= dict.fromkeys((passage, other) for other in behind)
            for pair in pairs:
                if pair not in free and self.timeline.node(pair[1].mark(-1)) in self._latest:
                    yield pair

    def _add(self, arcs: Sequence[Arc], *when: tuple[int, int]) -> None:
        for source, target, weight, _ in arcs:
            if target in self._latest:
                self.graph.arcs.append(Arc(self._node(source), self._node(target), weight, when))

    def _node(self, node: int) -> int:
        if node not in self._local:
            self._local[node] = len(self.graph.nodes)
            time = self.course.times[node]
            local = Node(time, observed=True)
            if node in self._latest:
                local = Node(
                    earliest=max(self.earliest[node], min(self.baseline[node], time)),
                    latest=self._latest[node],
                    due=self.timeline.planned[node],
                    tardiness=self.timeline.events[node].weight,
                )
            self.graph.nodes.append(local)
        return self._local[node]
