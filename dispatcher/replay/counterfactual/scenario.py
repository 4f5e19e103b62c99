"""A finite piece of traffic with its disturbances: the same for every strategy."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from dispatcher.replay.causes.losses import Hold
from dispatcher.replay.history import History
from dispatcher.state import State, apply
from dispatcher.state.effects.proposals import is_about_proposal
from dispatcher.state.transition import REPORTS
from events.schemas import Accept, Event, EventError, Forecast, Lock, Reject, Retract
from infrastructure.area import Area, Timetable, Train
from infrastructure.area.limits import DAY
from infrastructure.traffic import Calendar, Run
from models.engine.problem import NEVER
from models.errors import InputError

MOST_DAYS = 8
FORESIGHT = 180
"""The dispatcher learns of a primary delay as it begins, and only this much of it at a time."""


class Scenario(NamedTuple):
    name: str
    area: Area
    """With only the scenario's trains, each on its date."""
    start: int
    disturbances: tuple[Event, ...]


def recorded_scenario(history: History, holds: Sequence[Hold], horizon: int) -> Scenario:
    """The recording's trains, with its announced disturbances and its primary delays."""
    if history.end - history.start > MOST_DAYS * DAY:
        days = (history.end - history.start) // DAY
        raise InputError(f"the events span {days} days; simulate at most {MOST_DAYS} at a time")
    runs = {r.key: r for r in under_way(history.area, history.start, history.end + horizon)}
    runs |= {key: record.run for key, record in history.records.items() if not record.added_by}
    area = excerpt(history.area, (_dated(run, 0) for run in runs.values()))
    events = [*_announced(history), *(event for hold in holds for event in _instalments(hold))]
    events = _acceptable(area, sorted(events, key=lambda event: event.time))
    times = (history.start, *(run.start for run in runs.values()), *(e.time for e in events))
    name = f"{area.name} {Calendar(area).date_at((history.start + history.end) // 2)}"
    return Scenario(name, area, min(times) - 1, tuple(events))


def window_of(area: Area, start: int, end: int) -> Area:
    """The trains that run between two times. One under way begins at its next station."""
    trains = []
    for run in under_way(area, start, end):
        first = next(call for call in range(len(run.calls)) if run.departure(call) > start)
        trains.append(_dated(run, first))
    return excerpt(area, trains)


def under_way(area: Area, start: int, end: int) -> list[Run]:
    calendar = Calendar(area)
    return [run for run in calendar.starting(start - calendar.longest_run, end) if run.end > start]


def excerpt(area: Area, trains: Iterable[Train]) -> Area:
    timetable = Timetable(trains=tuple(trains), connections=area.timetable.connections)
    return Area(area.network, timetable)


def _dated(run: Run, first: int) -> Train:
    start = run.calls[first].model_copy(update={"line": None, "line_track": None, "min_run": 0})
    calls = (start, *run.calls[first + 1 :])
    return run.train.model_copy(update={"date": run.key.date, "calls": calls})


def _announced(history: History) -> Iterator[Event]:
    """A lock was the real dispatcher's decision, and a forecast is outdone by what happened."""
    seen = {key.train for key, record in history.records.items() if record.position is not None}
    known_by = {
        cut.event: record.run.start - 1
        for record in history.records.values()
        for cut in record.cuts
        if record.cancelled or 0 < cut.first <= record.span.first
    }
    known_by |= {
        estimate.event: record.run.departure(record.run.steps[estimate.step - 1].call) - 1
        for record in history.records.values()
        for estimate in record.estimates
        if estimate.kind == "delay" and (record.entered(estimate.step) or NEVER) >= estimate.time
    }
    for event in history.events:
        # A recording may tell of a cancellation or a delay late, when the simulated train has gone.
        if (due := known_by.get(event.id, event.time)) < event.time:
            event = event.model_copy(update={"time": due})
        outdone = isinstance(event, Forecast) and event.train in seen
        # Answering an action locks it. Accepting a proposal changes which trains run.
        locks = isinstance(event, Accept | Reject) and not is_about_proposal(event)
        if not (outdone or locks or event.type in REPORTS or isinstance(event, Retract | Lock)):
            yield event


def _instalments(hold: Hold) -> Iterator[Event]:
    for time in range(hold.due, hold.until, FORESIGHT):
        until = min(time + FORESIGHT, hold.until)
        yield Forecast(
            id=f"primary {hold.train} {hold.station} {hold.is_entry} {time}",
            time=time,
            train=hold.train.train,
            date=hold.train.date,
            station=hold.station,
            arrival=until if hold.is_entry else None,
            departure=None if hold.is_entry else until,
        )


def _acceptable(area: Area, events: Iterable[Event]) -> list[Event]:
    """Without those that make no sense alone, such as the lifting of a lock."""
    state, accepted = State.start(area), []
    for event in events:
        try:
            state = apply(state, event)
        except EventError:
            continue
        accepted.append(event)
    return accepted
