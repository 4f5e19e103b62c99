"""Counts how often a series of plans changes its mind, from the published movements alone."""

import datetime as dt
from collections.abc import Hashable, Iterator

from infrastructure.plan import Plan

NEIGHBOURS = 8
"""How far apart two trains may be in a track's order and still be compared."""

Passage = tuple[str, dt.date, str, int]
"""A train, its date, a section, and how often it has been there before."""


class Steadiness:
    """A decision is a train's track in a section, or which of two trains takes a track first."""

    def __init__(self) -> None:
        self.changed = 0
        self.changed_back = 0
        """Of those, the ones that undo a change made since the last disturbance."""
        self._last: dict[Passage, tuple[int, str]] = {}
        self._given_up: set[tuple[Hashable, Hashable]] = set()

    @property
    def share_changed_back(self) -> float:
        return self.changed_back / self.changed if self.changed else 0.0

    def see(self, plan: Plan, disturbed: bool = False) -> None:
        """`disturbed` says that a disturbance has come since the plan before."""
        if disturbed:
            self._given_up.clear()
        ahead = _passages_ahead(plan)
        for decision, old, new in _differences(self._last, ahead):
            self.changed += 1
            self.changed_back += (decision, new) in self._given_up
            self._given_up.add((decision, old))
        self._last = ahead


def _passages_ahead(plan: Plan) -> dict[Passage, tuple[int, str]]:
    """When, and on which track, each train is to enter each section."""
    ahead = {}
    for train in plan.trains:
        visits: dict[str, int] = {}
        section = None
        for movement in train.movements:
            if movement.section != section:
                section = movement.section
                visit = visits[section] = visits.get(section, -1) + 1
                if movement.enter > plan.now:
                    ahead[train.train, train.date, section, visit] = movement.enter, movement.track
    return ahead


def _differences(
    before: dict[Passage, tuple[int, str]], after: dict[Passage, tuple[int, str]]
) -> Iterator[tuple[Hashable, Hashable, Hashable]]:
    queues: dict[tuple[str, str], list[Passage]] = {}
    for passage in sorted(before.keys() & after.keys(), key=lambda p: (before[p][0], p)):
        old, new = before[passage][1], after[passage][1]
        if old == new:
            queues.setdefault((passage[2], new), []).append(passage)
        else:
            yield passage, old, new
    for queue in queues.values():
        for place, first in enumerate(queue):
            for second in queue[place + 1 : place + 1 + NEIGHBOURS]:
                if after[second][0] < after[first][0]:
                    yield frozenset((first, second)), first, second
