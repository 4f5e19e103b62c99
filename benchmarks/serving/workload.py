"""Event streams of any size, made from a timetable."""

import datetime as dt
import random
from collections.abc import Iterator
from itertools import count

from events.schemas import Arrival, Delay, Departure, Event, Lift, SlowSection, SlowTrain
from infrastructure.area import Area
from infrastructure.area.limits import DAY
from infrastructure.traffic import Calendar, Run

DATE = dt.date(2026, 3, 2)
HOUR = 3600
PEAK = 7 * HOUR + 1800


def reports(area: Area, start: int, end: int) -> list[Arrival | Departure]:
    """The arrivals and departures of punctual trains from `start` until `end`, in time order."""
    calendar = Calendar(area)
    runs = calendar.starting(start - calendar.longest_run, end)
    found = [report for run in runs for report in _reports_of(run) if start <= report.time < end]
    return sorted(found, key=lambda report: report.time)


def disturbance(area: Area, now: int, name: str, chance: random.Random) -> Event:
    """One of the paper's three kinds, on a train that is under way."""
    calendar = Calendar(area)
    runs = calendar.starting(now - calendar.longest_run, now + DAY)
    ahead = [run for run in runs if len(run.calls) > 1 and run.departure(-2) > now + 60]
    run = chance.choice([each for each in ahead if each.start <= now] or ahead[:1])
    call = next(index for index in range(len(run.calls)) if run.departure(index) > now + 60)
    train = {"id": name, "time": now, "train": run.key.train, "date": run.key.date}
    match chance.randrange(3):
        case 0:
            return Delay(
                **train, station=run.calls[call].station, seconds=chance.randint(300, 1500)
            )
        case 1:
            return SlowTrain(**train, percent=chance.choice([50, 100]))
    line = run.calls[call + 1].line
    return SlowSection(id=name, time=now, section=line, seconds=240, until=now + HOUR)


def stream(area: Area, start: int, seed: int = 0) -> Iterator[Event]:
    """Reports without end, and a disturbance every quarter of an hour that is lifted in the next.

    A lift is refused before its disturbance, so a change of order shows in the final state.
    """
    chance = random.Random(seed)
    for hour in count(start, HOUR):
        pending = reports(area, hour, hour + HOUR)
        for now in range(hour, hour + HOUR, HOUR // 4):
            earlier = f"disturbance {now - HOUR // 4}"
            if now > start:
                yield Lift(id=f"lift {now}", time=now, event=earlier)
            yield disturbance(area, now, f"disturbance {now}", chance)
            yield from (report for report in pending if now <= report.time < now + HOUR // 4)


def _reports_of(run: Run) -> Iterator[Arrival | Departure]:
    for index, call in enumerate(run.calls):
        place = {"train": run.key.train, "date": run.key.date, "station": call.station}
        name = f"{run.key} {index}"
        if index:
            yield Arrival(id=f"{name} in", time=run.arrival(index), track=call.track, **place)
        if index < len(run.calls) - 1:
            yield Departure(id=f"{name} out", time=run.departure(index), track=call.track, **place)
