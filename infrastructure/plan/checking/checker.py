"""Runs every check, and remembers what has passed.

After a sound plan, a new fault between trains must lie in a section that a changed train uses or
used. So only the trains in those sections are compared again.
"""

from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple

from infrastructure.area import Network
from infrastructure.plan.checking.portions import Together, portion_faults, standing_together
from infrastructure.plan.checking.routes import Throats
from infrastructure.plan.checking.traffic import Footprint, Places, Table, traffic_faults
from infrastructure.plan.checking.train import (
    Stretch,
    path_faults,
    report_faults,
    rule_faults,
    stretches_of,
)
from infrastructure.plan.model import Plan, TrainPlan
from infrastructure.traffic import (
    BlockedTrack,
    ClosedSwitch,
    ClosedTrack,
    RunKey,
    Situation,
    SlowZone,
    TrackLock,
    TrainState,
)

_Restriction = ClosedTrack | ClosedSwitch | BlockedTrack | SlowZone | TrackLock


class Fault(NamedTuple):
    text: str
    trains: tuple[RunKey, ...]


class _Passed(NamedTuple):
    train: TrainPlan
    state: TrainState
    now: int
    footprint: Footprint
    visits: list[Stretch]
    switches: Table


class PlanChecker:
    def __init__(self, network: Network) -> None:
        self._places, self._throats = Places(network), Throats(network)
        self._passed: dict[RunKey, _Passed] = {}
        self._together: Together = frozenset()
        self._restrictions: set[_Restriction] = set()
        self._sound_at: int | None = None
        """The time of the last plan, if it had no fault."""

    def faults(self, plan: Plan, situation: Situation) -> list[str]:
        """Every rule that the plan breaks after the situation's `now`."""
        return [fault.text for fault in self.faults_by_train(plan, situation)]

    def faults_by_train(self, plan: Plan, situation: Situation) -> list[Fault]:
        trains = {RunKey(train.train, train.date): train for train in plan.trains}
        earlier, sound_at, self._sound_at = self._passed, self._sound_at, None
        found = list(self._own_faults(trains, situation))
        if not found:
            passed, now = self._passed, situation.now
            before, self._together = self._together, standing_together(situation)
            is_known = sound_at is not None and sound_at <= now and before <= self._together
            if not is_known or any(self._between(_near_changes(earlier, passed), now)):
                found += self._between(list(passed.values()), now)
            found += _broken_orders(trains, situation)
            is_new = {k for k, p in passed.items() if not is_known or p is not earlier.get(k)}
            found += _broken_turnarounds(trains, situation, is_new)
            found += (Fault(*each) for each in portion_faults(trains, situation))
        for key, state in situation.trains.items():
            if state.past and state.left is None and key not in trains:
                found.append(Fault(f"{key.train} is running, but is not in the plan", (key,)))
        self._sound_at = None if found else situation.now
        return found

    def _between(self, passed: list[_Passed], now: int) -> Iterator[Fault]:
        listed = [each.train for each in passed]
        for a, b, text in (
            *traffic_faults(
                listed, [each.footprint for each in passed], self._places, now, self._together
            ),
            *self._throats.switch_faults(listed, [each.switches for each in passed], now),
        ):
            yield Fault(text, (RunKey(b.train, b.date), RunKey(a.train, a.date)))

    def _own_faults(
        self, trains: Mapping[RunKey, TrainPlan], situation: Situation
    ) -> Iterator[Fault]:
        earlier, self._passed = self._passed, {}
        restrictions: set[_Restriction] = {
            *situation.closures,
            *situation.closed_switches,
            *situation.blocked,
            *situation.slow_zones,
            *situation.track_locks,
        }
        changed = {restriction.section for restriction in restrictions ^ self._restrictions}
        self._restrictions = restrictions
        formed = {state.forms for state in situation.trains.values()}
        for key, train in trains.items():
            state, old = situation.trains.get(key), earlier.get(key)
            if state is None:
                yield Fault(f"{key.train} is in the plan, but does not run", (key,))
                continue
            same = old is not None and old.train is train and old.state is state
            untouched = not changed or changed.isdisjoint(state.run.entry_steps)
            if old and same and untouched and old.now <= situation.now:
                self._passed[key] = old
                continue
            old = old if old and old.state.run is state.run else None
            visits = old.visits if old else stretches_of(state.run)
            if old and (old.train is not train or _ends(old.state) != _ends(state)):
                old = None
            faults = [] if old else list(path_faults(train, state, situation))
            faults = faults or list(report_faults(train, state))
            faults = faults or list(rule_faults(train, state, situation, key in formed, visits))
            faults = faults or list(self._throats.route_faults(train, situation))
            yield from (Fault(f"{key.train} {fault}", (key,)) for fault in faults)
            if not faults:
                length = state.run.train.length
                footprint = old.footprint if old else self._places.footprint(train, length)
                switches = old.switches if old else self._throats.switches_of(train, length)
                self._passed[key] = _Passed(
                    train, state, situation.now, footprint, visits, switches
                )


def _ends(state: TrainState) -> tuple[int, int]:
    return state.first, state.last


def _near_changes(old: Mapping[RunKey, _Passed], new: Mapping[RunKey, _Passed]) -> list[_Passed]:
    """The trains that share a section with one that has changed, come or gone."""
    sections = 0
    for key, now in new.items():
        before = old.get(key)
        if before is None or (before is not now and before.footprint is not now.footprint):
            sections |= now.footprint.sections | (before.footprint.sections if before else 0)
    for key in old.keys() - new.keys():
        sections |= old[key].footprint.sections
    return [each for each in new.values() if each.footprint.sections & sections] if sections else []


def _broken_orders(trains: Mapping[RunKey, TrainPlan], situation: Situation) -> Iterator[Fault]:
    for lock in situation.order_locks:
        first, second = (
            _next_entry(key, lock.section, trains, situation) for key in (lock.first, lock.second)
        )
        if second < first:
            text = f"{lock.second.train} breaks a lock: {lock.first.train} leads in {lock.section}"
            yield Fault(text, (lock.second,))


def _next_entry(
    key: RunKey, section: str, trains: Mapping[RunKey, TrainPlan], situation: Situation
) -> float:
    """A train that a set forms in the section enters it when that set does."""
    state = situation.trains[key]
    former = next((other for other in situation.trains.values() if other.forms == key), None)
    if former and state.run.steps[state.first].section == section:
        if former.position == former.last:
            return former.past[-1].enter
        key, state = former.key, former
    unreported = trains[key].movements[state.known :] if key in trains else ()
    return next((move.enter for move in unreported if move.section == section), inf)


def _broken_turnarounds(
    trains: Mapping[RunKey, TrainPlan], situation: Situation, changed: set[RunKey]
) -> Iterator[Fault]:
    for key, train in trains.items():
        forms = situation.trains[key].forms
        if forms and (key in changed or forms in changed) and forms in trains:
            ends, begins = train.movements[-1], trains[forms].movements[0]
            if (ends.section, ends.track, ends.leave) != (
                begins.section,
                begins.track,
                begins.enter,
            ):
                yield Fault(
                    f"{forms.train} does not take over the set of {key.train}", (key, forms)
                )
