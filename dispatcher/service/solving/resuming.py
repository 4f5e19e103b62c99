"""The state and the planner, made again in another process from what the service sends."""

import pickle
import time
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

from dispatcher.planning import Planner, Settings
from dispatcher.service.solving.messages import Begin
from dispatcher.state import State, apply, load_state
from events.schemas import parse_event
from infrastructure.area import Area
from infrastructure.plan import Plan, parse_plan
from infrastructure.traffic import Situation, Waits


def resume_planner(begin: Begin) -> Planner:
    chosen = begin.planning
    settings = Settings(
        horizon=chosen.horizon,
        commit_window=chosen.commit_window,
        min_gain=chosen.min_gain,
        strategy=chosen.strategy,
        seed=chosen.seed,
        workers=chosen.workers,
    )
    plan = parse_plan(begin.plan) if begin.plan else None
    return Planner(_area(begin.area), settings, plan if begin.keeps_decisions else bare(plan))


def bare(plan: Plan | None) -> Plan | None:
    """Without its decisions. The revisions still go on from it."""
    return replace(plan, trains=()) if plan else None


@lru_cache(maxsize=1)
def _area(pickled: bytes) -> Area:
    area: Area = pickle.loads(pickled)
    return area


class Replica:
    def __init__(self, begin: Begin) -> None:
        self.area = _area(begin.area)
        self.state = load_state(begin.state, self.area, begin.clock)
        self._horizon = begin.planning.horizon

    def apply(self, events: Iterable[tuple[bytes, int]]) -> None:
        for payload, received in events:
            self.state = apply(self.state, parse_event(payload), received)

    def situation(self, waits: Waits) -> Situation:
        return self.situation_of(self.state, waits)

    def supposing(self, payload: bytes, received: int, waits: Waits) -> tuple[Situation, str]:
        """The situation that the event would bring about, and the event's id."""
        event = parse_event(payload)
        return self.situation_of(apply(self.state, event, received), waits), event.id

    def situation_of(self, state: State, waits: Waits) -> Situation:
        return state.situation(int(time.time()), lookahead=2 * self._horizon, waits=waits)
