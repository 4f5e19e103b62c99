"""Winds an area's recorded events forward to a moment, and plans there."""

import datetime as dt
from pathlib import Path

from dispatcher.planning import Planner, Settings
from dispatcher.state import State, apply
from events.schemas import EventError, Tick, parse_event
from infrastructure.area import Area
from infrastructure.area.limits import YEARS
from models.errors import InputError
from models.files import read_lines


def state_at(area: Area, events: Path | None, at: str | None) -> tuple[State, list[str]]:
    """By default, after the last event. Also returns why each refused event was refused."""
    recorded = []
    for number, line in read_lines(events) if events else ():
        try:
            recorded.append((number, parse_event(line)))
        except EventError as error:
            raise InputError(f"{events}, line {number}: {error}") from None
    if at is None and not recorded:
        raise InputError("there are no events to tell the time: give --at")
    times = sorted(event.time for _, event in recorded)
    until = (
        times[-1] if at is None else _moment(at, area, times[len(times) // 2] if times else None)
    )
    state, refusals = State.start(area, clock="events"), []
    for number, event in recorded:
        try:
            state = apply(state, event) if event.time <= until else state
        except EventError as error:
            refusals.append(f"{events}, line {number}: {error}")
    if state.now != until:
        state = apply(state, Tick(id="export", time=until, jump=state.now is None))
    return state, refusals


def plan_at(state: State, horizon: int, time_limit: float) -> Planner:
    planner = Planner(state.area, Settings(horizon=horizon, min_gain=0, commit_window=0))
    planner.repair(state.situation(lookahead=horizon + 5400))
    if time_limit and not planner.settled:
        planner.improve(time_limit=time_limit)
    return planner


def _moment(text: str, area: Area, middle: int | None) -> int:
    """A time with no date is on the day of the `middle` of the recording."""
    zone = area.network.zone
    try:
        if middle is not None and len(text) <= len("00:00:00") and ":" in text:
            day = dt.datetime.fromtimestamp(middle, zone).date()
            moment = dt.datetime.combine(day, dt.time.fromisoformat(text.zfill(5)), zone)
        else:
            moment = dt.datetime.fromisoformat(text)
        if moment.year not in YEARS:
            raise ValueError
    except ValueError:
        raise InputError(f'--at "{text}" is not a time such as 2026-03-14T08:30') from None
    return int((moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp())
