"""Every rule between jobs in one form: where these options are picked, take one of these ways."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from models.engine.problem import NEVER, Arc, Closure
from models.exact.proof.stages import Option, Stages
from models.exact.proof.timeline import Timeline

Pair = tuple[int, int]
Trigger = dict[int, frozenset[int]]
"""Holds if each of these stages picks one of its listed options."""


class Order(NamedTuple):
    """One stage starts before another, and at least `gap` seconds before."""

    first: int
    second: int
    gap: int


class Window(NamedTuple):
    stage: int
    earliest: int = 0
    latest: int = NEVER


@dataclass(frozen=True, eq=False)
class Way:
    orders: tuple[Order, ...] = ()
    windows: tuple[Window, ...] = ()
    price: int = 0

    def holds(self, timeline: Timeline) -> bool:
        return all(timeline.precedes(*order) for order in self.orders) and all(
            earliest <= timeline.times[stage] <= latest for stage, earliest, latest in self.windows
        )


@dataclass(frozen=True, eq=False)
class Disjunction:
    triggers: list[Trigger]
    """It binds if any of them holds. All name the same stages."""
    ways: list[Way]
    """The cheapest first."""
    settles: frozenset[Hashable]
    """The violations that it rules out, by their keys."""

    @property
    def stages(self) -> Iterable[int]:
        return self.triggers[0].keys()

    def binds(self, picks: list[int] | dict[int, int]) -> bool:
        return any(all(picks[s] in among for s, among in t.items()) for t in self.triggers)

    def way_taken(self, timeline: Timeline) -> Way | None:
        if not self.binds(timeline.picks):
            return None
        return next((way for way in self.ways if way.holds(timeline)), None)


def of_arc(stages: Stages, arc: Arc, key: Hashable) -> Disjunction:
    first, first_pick = stages.place[arc.from_job, arc.from_operation]
    second, second_pick = stages.place[arc.to_job, arc.to_operation]
    ways = [Way((Order(first, second, arc.gap),))]
    if arc.price is not None:
        ways.append(Way(price=arc.price))
    trigger = {first: frozenset([first_pick]), second: frozenset([second_pick])}
    return Disjunction([trigger], ways, frozenset([key]))


def of_closure(stages: Stages, stage: int, pick: int, closure: Closure) -> Disjunction:
    option = stages.options[stage][pick]
    ways = [Way(windows=(Window(option.began, earliest=closure.end),))]
    if not stages.is_exit(stage):
        gone = closure.start - option.uses[closure.resource]
        ways.append(Way(windows=(Window(stage + 1, latest=gone),)))
    return Disjunction([{stage: frozenset([pick])}], ways, frozenset([(stage, pick, closure)]))


def of_options(stages: Stages, pair: Pair, picks: Pair) -> Disjunction:
    """For two options whose release times are longer than their stretch allows for."""
    (a, b), (i, k) = pair, picks
    first, second = stages.options[a][i], stages.options[b][k]
    ways = [
        Way((Order(holder + 1, waiter, gap),))
        for holder, waiter, gap in ((a, b, _gap(first, second)), (b, a, _gap(second, first)))
        if not stages.is_exit(holder)
    ]
    return Disjunction([{a: frozenset([i]), b: frozenset([k])}], ways, frozenset([(pair, picks)]))


def of_stretch(stages: Stages, pair: Pair) -> Disjunction:
    """Two jobs' order on the whole stretch around these stages, where neither can pass the other.

    The paper has an order for each pair of events. One for all blocks of a line leaves the solver
    far fewer to branch on, and no way to put a meet between two blocks.
    """
    stretch = _stretch(stages, pair)
    ways = [
        Way(_undominated(stages, [Order(a + 1, b, _least_gap(stages, a, b)) for a, b in pairs]))
        for pairs in (stretch, [(b, a) for a, b in stretch])
        if not any(stages.is_exit(holder) for holder, _ in pairs)
    ]
    a, b = pair
    rivals = defaultdict(list)
    for pick, clashing in enumerate(_clashes(stages, a, b)):
        if clashing:
            rivals[clashing].append(pick)
    triggers = [{a: frozenset(picks), b: clashing} for clashing, picks in rivals.items()]
    return Disjunction(triggers, ways, frozenset(stretch))


def _clashes(stages: Stages, a: int, b: int) -> list[frozenset[int]]:
    """For each option of stage `a`, those of `b` that it shares a resource with."""
    return [
        frozenset(n for n, other in enumerate(stages.options[b]) if _share(option, other))
        for option in stages.options[a]
    ]


def _share(first: Option, second: Option) -> bool:
    return not first.uses.keys().isdisjoint(second.uses)


def _gap(holder: Option, waiter: Option) -> int:
    return max(release for resource, release in holder.uses.items() if resource in waiter.uses)


def _least_gap(stages: Stages, holder: int, waiter: int) -> int:
    options = product(stages.options[holder], stages.options[waiter])
    return min(_gap(first, second) for first, second in options if _share(first, second))


def _stretch(stages: Stages, seed: Pair) -> list[Pair]:
    """The pairs of stages that clash exactly when the seed does, and so must keep its order.

    If the order changed between two neighbouring pairs, the jobs would swap places.
    """
    stretch, seen = [seed], {seed}
    for a, b in stretch:
        for near in product(_around(stages, a), _around(stages, b)):
            if near not in seen and _clash_alike(stages, (a, b), near):
                seen.add(near)
                stretch.append(near)
    return stretch


def _around(stages: Stages, stage: int) -> list[int]:
    return [s for s in (stage - 1, stage, stage + 1) if s in stages.of_job[stages.job[stage]]]


def _clash_alike(stages: Stages, here: Pair, near: Pair) -> bool:
    steps = product(_steps(stages, here[0], near[0]), _steps(stages, here[1], near[1]))
    return all(_share(a, b) == _share(near_a, near_b) for (a, near_a), (b, near_b) in steps)


def _steps(stages: Stages, stage: int, neighbour: int) -> Iterator[tuple[Option, Option]]:
    """The options of two stages, at most one apart, that a route can combine."""
    early, late = sorted((stage, neighbour))
    for option in stages.options[early]:
        if early == late:
            yield option, option
            continue
        for after in (stages.options[late][n] for n in option.successors):
            yield (option, after) if stage == early else (after, option)


def _undominated(stages: Stages, orders: list[Order]) -> tuple[Order, ...]:
    """Leave out the orders that follow from another and the jobs' own durations."""

    def implies(strong: Order, weak: Order) -> bool:
        if strong.first < weak.first or strong.second > weak.second:
            return False
        before = sum(stages.least_duration[weak.first : strong.first])
        after = sum(stages.least_duration[strong.second : weak.second])
        return before + strong.gap + after >= weak.gap

    kept: list[Order] = []
    for order in sorted(orders, key=lambda order: (-order.first, order.second)):
        if not any(implies(strong, order) for strong in kept):
            kept.append(order)
    return tuple(kept)
