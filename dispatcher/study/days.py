"""The days of a study: a timetable disturbed at random, or the primary delays of recordings."""

import datetime as dt
import hashlib
from bisect import bisect_left
from dataclasses import dataclass

from dispatcher.replay.causes.losses import separate
from dispatcher.replay.counterfactual.scenario import Scenario, recorded_scenario, window_of
from dispatcher.replay.history import history_of
from dispatcher.replay.recording import events_file, read_events
from dispatcher.simulation import random_disturbances
from infrastructure.area import Area
from infrastructure.area.limits import DAY
from infrastructure.traffic import Calendar
from models.errors import InputError

ANY_DATE = dt.date(2026, 3, 4)
"""For trains that run daily. It is fixed, so that a seed always gives the same days."""
START_STEP = 900


@dataclass(frozen=True)
class Window:
    """When disturbances strike. Every train that runs then is followed to its end."""

    seconds: int = 7200
    start: int | None = None
    """On the local clock. By default the window is the busiest."""
    date: dt.date | None = None


def random_days(
    area: Area, runs: int, seed: int, window: Window, per_hour: float
) -> list[Scenario]:
    """A day depends on the seed and its number alone, so more runs only add days."""
    date = window.date or busiest_date(area)
    clock = _busiest_start(area, date, window.seconds) if window.start is None else window.start
    start = area.instant(date, clock)
    traffic = window_of(area, start, start + window.seconds)
    if not traffic.timetable.trains:
        when = f"{clock // 3600:02}:{clock // 60 % 60:02} on {date}"
        raise InputError(f"no train of {area.name} runs in the window from {when}")
    first = min(
        traffic.time_of(t, t.date or date, t.calls[0].arrival) for t in traffic.timetable.trains
    )
    days = []
    for number in range(1, runs + 1):
        own_seed = int.from_bytes(hashlib.sha256(f"{seed} {number}".encode()).digest()[:6])
        events = random_disturbances(traffic, start, start + window.seconds, own_seed, per_hour)
        days.append(
            Scenario(f"{area.name} {number}", traffic, min(first, start) - 1, tuple(events))
        )
    return days


def recorded_day(area: Area, horizon: int) -> Scenario:
    path = events_file(area)
    history = history_of(area, read_events(path))
    if not history.events:
        raise InputError(f"{path}: every event was refused; the first because {history.refusal}")
    return recorded_scenario(history, separate(history).holds, horizon)


def busiest_date(area: Area) -> dt.date:
    dates = Calendar(area).dates
    return max(dates, key=lambda date: len(area.timetable.trains_on(date)), default=ANY_DATE)


def _busiest_start(area: Area, date: dt.date, seconds: int) -> int:
    """Of equally busy windows the last, which does not begin with idle time."""
    if seconds >= DAY:
        return 0
    times = sorted(call.departure for t in area.timetable.trains_on(date) for call in t.calls)
    starts = range(DAY - START_STEP, -1, -START_STEP)
    return max(starts, key=lambda t: bisect_left(times, t + seconds) - bisect_left(times, t))
