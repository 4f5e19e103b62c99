"""Finds what an event names, or says why there is no such thing."""

import datetime as dt

from dispatcher.state.model import State
from dispatcher.state.retirement import UNFINISHED_KEPT
from dispatcher.state.trains.record import Record
from events.schemas import EventError
from infrastructure.area import Line, Station
from infrastructure.area.limits import DAY
from infrastructure.area.suggestions import did_you_mean
from infrastructure.traffic import Run, RunKey


def find_record(state: State, train: str, date: dt.date | None, time: int) -> Record | None:
    """None for a run that is over and done with: a late event about it is accepted, and moot."""
    key = RunKey(train, date) if date else _nearest_run(state, train, time)
    if key in state.records:
        return state.records[key]
    if key in state.retired:
        return None
    run = state.calendar.run(key)
    if run is None:
        raise _no_train(state, train, key.date)
    return Record(run) if run.end >= (state.now or 0) - UNFINISHED_KEPT else None


def find_section(state: State, name: str) -> Station | Line:
    network = state.area.network
    section = network.section.get(name)
    if section is None:
        turned = (line.id for line in network.lines if name == f"{line.end}-{line.start}")
        line = next(turned, None)
        hint = f' Did you mean "{line}"?' if line else network.suggest_station(name)
        hint = hint or did_you_mean(name, {id: f'"{id}"' for id in network.line})
        raise EventError(f'the network has no section "{name}".{hint}')
    return section


def check_track(section: Station | Line, track: str | None) -> None:
    if track is not None and track not in section.tracks:
        tracks = ", ".join(section.tracks)
        raise EventError(f'{section.id} has no track "{track}"; its tracks are {tracks}')


def visits(state: State, run: Run, station: str) -> tuple[int, ...]:
    """The run's steps at a station."""
    steps = run.steps_at.get((station, None))
    if steps:
        return steps
    network = state.area.network
    if station not in network.station:
        raise EventError(
            f'the network has no station "{station}".{network.suggest_station(station)}'
        )
    way = f"{run.calls[0].station} to {run.calls[-1].station}"
    raise EventError(f"train {run.key.train} does not pass {station}; it runs from {way}")


def next_visit(state: State, record: Record, station: str) -> int:
    """The step at a station that the train has yet to leave, or else the last one there."""
    steps = visits(state, record.run, station)
    return next((step for step in steps if step >= (record.position or 0)), steps[-1])


def nearest_step(record: Record, steps: tuple[int, ...], time: int) -> int:
    """Of several passages of one place, the one that best fits a report."""
    if len(steps) == 1:
        return steps[0]
    planned, late = record.run.steps, record.lateness
    return min(steps, key=lambda s: abs((record.entered(s) or planned[s].planned + late) - time))


def _nearest_run(state: State, train: str, time: int) -> RunKey:
    spans = {run.key: (run.start, run.end) for run in state.calendar.named(train, time)}
    today = state.calendar.date_at(time)
    for days in range(-2, 2):
        key = RunKey(train, today + dt.timedelta(days))
        if record := state.records.get(key):
            spans[key] = record.run.start, max(record.run.end, record.seen or 0)
        elif key in state.retired:
            spans.setdefault(key, (state.retired[key], state.retired[key]))
    if not spans:
        raise _no_train(state, train, today)
    return min(spans, key=lambda key: max(spans[key][0] - time, time - spans[key][1]))


def _no_train(state: State, train: str, date: dt.date) -> EventError:
    by_date = state.area.timetable.by_date
    dates = [day for day in state.calendar.dates if train in by_date[day]]
    dates += [key.date for key in state.records if key.train == train]
    if dates:
        nearest = min(dates, key=lambda day: abs(day - date).total_seconds() // DAY)
        return EventError(
            f'train {train} does not run on {date}. Did you mean "date": "{nearest}"?'
        )
    names = sorted(state.calendar.names | {key.train for key in state.records})
    hint = did_you_mean(train, {name: f'"{name}"' for name in names})
    return EventError(f'the timetable has no train "{train}".{hint}')
