"""Runs every check, and remembers the trains that have passed their own."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple

from infrastructure.area import Network
from infrastructure.plan.checking.traffic import Footprint, Places, traffic_faults
from infrastructure.plan.checking.train import Visit, path_faults, rule_faults, visits_of
from infrastructure.plan.model import Plan, TrainPlan
from infrastructure.traffic import (
    BlockedTrack,
    ClosedTrack,
    RunKey,
    Situation,
    SlowZone,
    TrackLock,
    TrainState,
)

_Restriction = ClosedTrack | BlockedTrack | SlowZone | TrackLock


class _Passed(NamedTuple):
    train: TrainPlan
    state: TrainState
    now: int
    footprint: Footprint
    visits: list[Visit]


class PlanChecker:
    def __init__(self, network: Network) -> None:
        self._places = Places(network)
        self._passed: dict[RunKey, _Passed] = {}
        self._restrictions: set[_Restriction] = set()

    def faults(self, plan: Plan, situation: Situation) -> list[str]:
        """Every rule that the plan breaks after the situation's `now`."""
        trains = {RunKey(train.train, train.date): train for train in plan.trains}
        found = list(self._own_faults(trains, situation))
        if not found:
            footprints = [self._passed[key].footprint for key in trains]
            found += traffic_faults(list(trains.values()), footprints, self._places, situation.now)
            found += _broken_orders(trains, situation)
            found += _broken_turnarounds(trains, situation)
        for key, state in situation.trains.items():
            if state.past and state.left is None and key not in trains:
                found.append(f"{key.train} is running, but is not in the plan")
        return found

    def _own_faults(
        self, trains: Mapping[RunKey, TrainPlan], situation: Situation
    ) -> Iterator[str]:
        earlier, self._passed = self._passed, {}
        restrictions: set[_Restriction] = {
            *situation.closures,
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
                yield f"{key.train} is in the plan, but does not run"
                continue
            same = old is not None and old.train is train and old.state is state
            untouched = not any(section in state.run.entry_steps for section in changed)
            if old and same and untouched and old.now <= situation.now:
                self._passed[key] = old
                continue
            visits = old.visits if old and old.state.run is state.run else visits_of(state.run)
            faults = [] if same else list(path_faults(train, state, situation))
            faults = faults or list(rule_faults(train, state, situation, key in formed, visits))
            yield from (f"{key.train} {fault}" for fault in faults)
            if not faults:
                footprint = old.footprint if old and same else self._places.footprint(train)
                self._passed[key] = _Passed(train, state, situation.now, footprint, visits)


def _broken_orders(trains: Mapping[RunKey, TrainPlan], situation: Situation) -> Iterator[str]:
    for lock in situation.order_locks:
        first, second = (
            _next_entry(key, lock.section, trains, situation) for key in (lock.first, lock.second)
        )
        if second < first:
            yield f"{lock.second.train} breaks a lock: {lock.first.train} leads in {lock.section}"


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
    unreported = trains[key].movements[len(state.past) :] if key in trains else ()
    return next((move.enter for move in unreported if move.section == section), inf)


def _broken_turnarounds(trains: Mapping[RunKey, TrainPlan], situation: Situation) -> Iterator[str]:
    for key, train in trains.items():
        forms = situation.trains[key].forms
        if forms in trains and forms:
            ends, begins = train.movements[-1], trains[forms].movements[0]
            if (ends.section, ends.track, ends.leave) != (
                begins.section,
                begins.track,
                begins.enter,
            ):
                yield f"{forms.train} does not take over the set of {key.train}"
