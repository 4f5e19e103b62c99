"""Keeps each action from one plan to the next, for as long as all that it rests on stands."""

from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

from infrastructure.plan import Action
from infrastructure.traffic import RunKey
from infrastructure.translation.reasons.origins import Event, Origins
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.path import Path


class _Known(NamedTuple):
    action: Action
    rests_on: set[Hashable]


class Recall:
    def __init__(self, solution: Solution, origins: Origins, earlier: "Recall | None") -> None:
        translation, situation = solution.translation, solution.translation.situation
        self._origins, self._now = origins, situation.now
        self._general = (
            translation.traffic.until,
            *(situation.closures, situation.closed_switches, situation.blocked),
            *(situation.order_locks, situation.track_locks),
        )
        self._sets: dict[RunKey, tuple[Path, object, object]] = {
            working.key: (path, translation.job_of.get(working), working.trains)
            for working, path in solution.paths.items()
        }
        self._known: dict[Hashable, _Known] = {}
        self._old: dict[Hashable, _Known] = {}
        if earlier and earlier._general == self._general and earlier._now <= self._now:
            changed = self._changes_since(earlier)
            self._old = {
                case: known
                for case, known in earlier._known.items()
                # An action that is overdue is due just now.
                if (known.action.due >= self._now) and changed.isdisjoint(known.rests_on)
            }

    def action(self, case: Hashable, sets: Iterable[RunKey], make: Callable[[], Action]) -> Action:
        """`make` is to read only these sets, and what it asks of the origins."""
        known = self._old.get(case)
        if known is None:
            rests_on = self._origins.consulted = {*sets}
            known = _Known(make(), rests_on)
            self._origins.consulted = set()
        self._known[case] = known
        return known.action

    def _changes_since(self, earlier: "Recall") -> set[Hashable]:
        events = self._origins.in_force.items() ^ earlier._origins.in_force.items()
        changed: set[Hashable] = {Event(event) for event, _ in events}
        old, new = earlier._sets, self._sets
        for key in [*(key for key in new if new[key] != old.get(key)), *(old.keys() - new)]:
            changed.add(key)
            paths = [sets[key][0] for sets in (old, new) if key in sets]
            if len(paths) < 2 or paths[0] is not paths[1]:
                changed.update(*(path.course.entries for path in paths))
        return changed
