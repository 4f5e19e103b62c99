"""Random primary disturbances: a late train, a slow train, a slow section, or a closure.

They depend on the timetable and the seed alone, so every strategy can be given the same day.
"""

import random
from collections.abc import Mapping
from typing import Any

from events.schemas import Closure, Delay, Event, SlowSection, SlowTrain
from infrastructure.area import Area
from infrastructure.traffic import Calendar, Run

MIX = {"delay": 0.6, "slow_train": 0.15, "slow_section": 0.15, "closure": 0.1}
MINUTE = 60


def random_disturbances(
    area: Area,
    start: int,
    end: int,
    seed: int = 0,
    per_hour: float = 2.0,
    mix: Mapping[str, float] = MIX,
) -> list[Event]:
    """A Poisson stream. Each strikes a train that is due to be running, or the line ahead of it."""
    chance, calendar = random.Random(seed), Calendar(area)
    events: list[Event] = []
    time = start
    while per_hour > 0 and (time := time + round(chance.expovariate(per_hour / 3600))) < end:
        runs = calendar.starting(max(start, time - calendar.longest_run), time + 5 * MINUTE)
        ahead = [(run, call) for run in runs if (call := _next_departure(run, time)) is not None]
        if ahead:
            [kind] = chance.choices(list(mix), list(mix.values()))
            stamp = {"id": f"disturbance-{seed}-{start}-{len(events) + 1}", "time": time}
            events.append(_disturbance(chance, kind, stamp, *chance.choice(ahead)))
    return events


def describe(event: Event, area: Area) -> str:
    """A disturbance in railway words."""
    if isinstance(event, Delay):
        station = area.network.station[event.station].label
        return f"train {event.train} is held {event.seconds / 60:.0f} min at {station}"
    if isinstance(event, SlowTrain):
        return f"train {event.train} has a fault, and runs {event.percent:.0f}% slower"
    if not isinstance(event, Closure | SlowSection):
        return event.type.replace("_", " ")
    place = event.section if event.track is None else f"track {event.track} of {event.section}"
    if isinstance(event, Closure) and event.switch is not None:
        place = f"switch {event.switch} of {event.section}"
    minutes = None if event.until is None else (event.until - (event.start or event.time)) // 60
    length = "until further notice" if minutes is None else f"for {minutes} min"
    if isinstance(event, Closure):
        return f"{place} is closed {length}"
    if event.seconds is None:
        return f"{place} is limited to {event.speed:g} km/h {length}"
    return f"{place} takes {event.seconds / 60:.0f} min longer, {length}"


def _next_departure(run: Run, time: int) -> int | None:
    stops = (i for i, call in enumerate(run.calls[:-1]) if call.stop or i == 0)
    return next((call for call in stops if run.departure(call) > time), None)


def _disturbance(
    chance: random.Random, kind: str, stamp: dict[str, Any], run: Run, call: int
) -> Event:
    train: dict[str, Any] = {"train": run.key.train, "date": run.key.date}
    if kind == "delay":
        seconds = chance.randint(5, 25) * MINUTE
        return Delay(**stamp, **train, station=run.calls[call].station, seconds=seconds)
    if kind == "slow_train":
        return SlowTrain(**stamp, **train, percent=chance.choice((25, 50, 75, 100)))
    line = run.area.network.line[run.calls[call + 1].line or ""]
    if kind == "slow_section":
        until = stamp["time"] + chance.randint(30, 90) * MINUTE
        seconds = chance.randint(1, 5) * MINUTE
        return SlowSection(**stamp, section=line.id, seconds=seconds, until=until)
    if kind == "closure":
        until = stamp["time"] + chance.randint(10, 40) * MINUTE
        track = chance.choice(line.tracks) if len(line.tracks) > 1 else None
        return Closure(**stamp, section=line.id, track=track, until=until)
    raise ValueError(f'no disturbance is called "{kind}"; the kinds are {", ".join(MIX)}')
