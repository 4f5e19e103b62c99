"""The one function by which the service, its recovery and a replay all take in an event."""

from collections.abc import Callable
from typing import Any

from dispatcher.state import clock, retirement
from dispatcher.state.effects import (
    answers,
    delays,
    locks,
    names,
    proposals,
    reports,
    rerouting,
    restrictions,
    sensors,
    timetable,
)
from dispatcher.state.model import State
from events.schemas import Event

REPORTS = frozenset({"arrival", "departure", "occupy", "release", "tick"})
"""The events that a live feed keeps sending."""
EFFECTS: dict[str, Callable[[State, Any], State]] = {
    "arrival": reports.report,
    "departure": reports.report,
    "retract": reports.retract,
    "occupy": sensors.detect,
    "release": sensors.detect,
    "delay": delays.delay,
    "forecast": delays.forecast,
    "slow_train": delays.slow_train,
    "slow_section": restrictions.slow_section,
    "closure": restrictions.close,
    "lift": proposals.lift,
    "cancel": timetable.cancel,
    "divert": rerouting.divert,
    "add_train": timetable.add_train,
    "lock": locks.lock,
    "accept": answers.answer,
    "reject": answers.answer,
    "tick": lambda state, _: state,
}


def apply(state: State, event: Event, received: int | None = None) -> State:
    """The state after an event; the very same object for a repeat. Raises `EventError`.

    `received` is the wall time at which the event came in. The wall clock runs on it, so recovery
    must pass the same value again.
    """
    if event.id in state.seen:
        return state
    before = state.now
    state = clock.advance(state, event, None if received is None else int(received))
    now = state.now
    assert now is not None
    if before is not None and now // retirement.SWEEP_EVERY != before // retirement.SWEEP_EVERY:
        state = retirement.sweep(state, now)
    if event.time > now:
        # The sender's clock is a little fast. What has happened cannot lie in the future.
        event = event.model_copy(update={"time": now})
    if state.clock == "wall" and event.type in REPORTS:
        state = state.with_feed_at(event.time)
    event = names.with_station_ids(state, event)
    if event.by and event.type not in REPORTS:
        state = state.with_sender(event.id, event.by)
    state = EFFECTS[event.type](state, event).with_event_counted(event.id)
    return answers.without_outdated_rejections(state) if state.answers else state
