"""Moves the clock, and keeps one wrongly stamped event from carrying it off."""

import datetime as dt
from dataclasses import replace

from dispatcher.state.model import State
from events.schemas import Event, EventError, Tick
from infrastructure.area.limits import DAY
from infrastructure.traffic import Alarm

MAX_SKEW = 3600
"""How far ahead of the wall clock an event may be stamped."""
LEAP = DAY // 2
"""A longer step of the events clock can be taken back, until a second event confirms it."""
MAX_LEAP = 31 * DAY
MAX_FIRST_LEAD = 366 * DAY


def advance(state: State, event: Event, received: int | None) -> State:
    if state.clock == "wall" and received is not None:
        if event.time > received + MAX_SKEW:
            raise EventError(f"{_ahead(state, event.time, received)}; check the sender's clock")
        return _at(state, received)
    if isinstance(event, Tick) and event.jump:
        back = state.now is not None and event.time < state.now
        return _leap(_afresh(state) if back else state, event.time, rival=None)
    if state.now is None:
        _check_first(state, event.time, received)
        return _at(state, event.time)
    return _follow(state, state.now, event.time)


def _follow(state: State, now: int, time: int) -> State:
    if abs(time - now) <= LEAP:
        return _at(replace(state, rival=None) if state.rival else state, time)
    rival, this = state.rival, replace(state, rival=None)
    if rival and rival.now is not None and abs(time - rival.now) <= LEAP:
        resumed = replace(rival, seen=state.seen, events_applied=state.events_applied, rival=this)
        return _disown(_at(resumed, time), now)
    if time > now + MAX_LEAP and not _is_timetabled(state, time):
        raise _too_far(state, time, now)
    if time > now:
        return _leap(state, time, rival=this)
    if state.events_applied == 1 and time < now - MAX_LEAP:
        return _disown(_leap(_afresh(state), time, rival=this), now)
    return state


def _check_first(state: State, time: int, received: int | None) -> None:
    if _is_timetabled(state, time):
        return
    if received is not None and time > received + MAX_FIRST_LEAD:
        raise _too_far(state, time, received)
    if state.calendar.dates and None not in state.area.timetable.by_date:
        end = state.area.instant(state.calendar.dates[-1], DAY)
        if time > end + MAX_LEAP:
            raise _too_far(state, time, end, "the end of the timetable")


def _at(state: State, time: int) -> State:
    if state.now is None:
        return replace(state, now=time, since=time)
    return state.with_time(time) if time > state.now else state


def _leap(state: State, time: int, rival: State | None) -> State:
    return replace(state, now=time, since=time, rival=rival)


def _afresh(state: State) -> State:
    return State(
        state.calendar,
        state.clock,
        coverage=state.coverage,
        events_applied=state.events_applied,
        seen=state.seen,
    )


def _disown(state: State, stamp: int) -> State:
    assert state.now is not None
    text = f"an event stamped {_show(state, stamp)} fits no other, and is set aside"
    return state.with_alarm(Alarm("clock", text, state.now))


def _is_timetabled(state: State, time: int) -> bool:
    return state.calendar.date_at(time) in state.area.timetable.by_date


def _too_far(state: State, time: int, now: int, mark: str = "the clock") -> EventError:
    cure = 'if it is right, first send a tick for that time with "jump": true'
    return EventError(f"{_ahead(state, time, now, mark)}; {cure}")


def _ahead(state: State, time: int, now: int, mark: str = "the clock") -> str:
    lead = time - now
    amount = f"{lead // DAY} days" if lead >= 2 * DAY else f"{lead // 60} minutes"
    return f"its time, {_show(state, time)}, is {amount} ahead of {mark} ({_show(state, now)})"


def _show(state: State, time: int) -> str:
    return dt.datetime.fromtimestamp(time, state.area.network.zone).isoformat()
