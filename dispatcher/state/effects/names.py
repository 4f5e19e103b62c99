"""Finds what an event names, or says why there is no such thing."""

import datetime as dt

from dispatcher.state.model import State
from dispatcher.state.record import Record
from dispatcher.state.rests import part_at
from dispatcher.state.retirement import UNFINISHED_KEPT
from events.schemas import Event, EventError
from infrastructure.area import Line, Station
from infrastructure.area.limits import DAY
from infrastructure.area.suggestions import did_you_mean
from infrastructure.traffic import Run, RunKey


def find_record(
    state: State,
    train: str,
    date: dt.date | None,
    time: int,
    at: str | None = None,
    leaving: bool = False,
) -> Record | None:
    """None for a run that is over and done with: a late event about it is accepted, and moot.

    Of a train that is cut in two, it is the part that enters the section `at`, or is `leaving` it.
    """
    key = RunKey(train, date) if date else _nearest_run(state, train, time)
    if key in state.records:
        return part_at(state, state.records[key], at, leaving) if at else state.records[key]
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


def find_station(state: State, name: str) -> Station:
    network = state.area.network
    if name not in network.station:
        raise EventError(f'the network has no station "{name}".{network.suggest_station(name)}')
    return network.station[name]


def with_station_ids(state: State, event: Event) -> Event:
    """An event may name a section as the timetable may: in any letter case, or by its name."""
    network = state.area.network

    def id_of(name: str) -> str:
        return name if name in network.section else network.spellings.get(name.casefold(), name)

    fields = vars(event)
    changes: dict[str, object] = {
        field: id_of(name)
        for field in ("station", "section", "start", "to")
        if isinstance(name := fields.get(field), str) and name not in network.section
    }
    for field in ("stops", "via"):
        if sections := fields.get(field):
            changes[field] = tuple(map(id_of, sections))
    if rows := fields.get("rows"):
        changes["rows"] = tuple(r.model_copy(update={"station": id_of(r.station)}) for r in rows)
    return event.model_copy(update=changes) if changes else event


def check_track(section: Station | Line, track: str | None) -> None:
    if track is not None and track not in section.tracks:
        tracks = ", ".join(section.tracks)
        raise EventError(f'{section.id} has no track "{track}"; its tracks are {tracks}')


def check_switch(section: Station | Line, name: str) -> None:
    if isinstance(section, Line):
        raise EventError(f"{section.id} is a line; name the station that has the switch")
    if not section.switches:
        raise EventError(f"no route of {section.id} names a switch; close a track instead")
    if name not in section.switches:
        hint = did_you_mean(name, {each: f'"{each}"' for each in section.switches})
        known = hint or f" Its routes use {', '.join(section.switches[:20])}"
        raise EventError(f'{section.id} has no switch or crossing "{name}".{known}')


def visits(state: State, run: Run, station: str) -> tuple[int, ...]:
    """The run's steps at a station."""
    steps = run.steps_at.get((station, None))
    if steps:
        return steps
    find_station(state, station)
    way = f"{run.calls[0].station} to {run.calls[-1].station}"
    raise EventError(f"train {run.key.train} does not pass {station}; it runs from {way}")


def next_visit(state: State, record: Record, station: str) -> int:
    """The step at a station that the train has yet to leave, or else the last one there."""
    steps = visits(state, record.run, station)
    return next((step for step in steps if step >= (record.position or 0)), steps[-1])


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
