"""The loop, made again in another process from what the service sends."""

import pickle
import time
from dataclasses import replace
from functools import lru_cache

from dispatcher.forecasting import Experience
from dispatcher.loop import Loop
from dispatcher.planning import Settings
from dispatcher.service.solving.messages import Begin
from dispatcher.state import load_state
from infrastructure.area import Area
from infrastructure.plan import Plan, parse_plan


def resume(begin: Begin) -> Loop:
    chosen, area = begin.planning, _area(begin.area)
    settings = Settings(
        horizon=chosen.horizon,
        commit_window=chosen.commit_window,
        min_gain=chosen.min_gain,
        strategy=chosen.strategy,
        seed=chosen.seed,
        workers=chosen.workers,
    )
    plan = parse_plan(begin.plan) if begin.plan else None
    return Loop(
        area,
        settings,
        load_state(begin.state, area, begin.clock),
        plan if begin.keeps_decisions else bare(plan),
        Experience.load(begin.experience),
    )


def wall_time(loop: Loop) -> int | None:
    """The events clock needs it only until its first event."""
    return int(time.time()) if loop.state.clock == "wall" or loop.state.now is None else None


def bare(plan: Plan | None) -> Plan | None:
    """Without its decisions. The revisions still go on from it."""
    return replace(plan, trains=()) if plan else None


@lru_cache(maxsize=1)
def _area(pickled: bytes) -> Area:
    area: Area = pickle.loads(pickled)
    return area
