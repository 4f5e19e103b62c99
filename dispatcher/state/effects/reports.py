"""Arrivals and departures, and their corrections."""

from dataclasses import replace

from dispatcher.state.effects.names import find_record, nearest_step, visits
from dispatcher.state.model import State
from dispatcher.state.trains.record import Record, Report
from events.schemas import Arrival, Departure, EventError, Retract
from infrastructure.traffic import Alarm


def arrive(state: State, event: Arrival) -> State:
    state = corrected(state, event.corrects)
    record = find_record(state, event.train, event.date, event.time)
    if record is None:
        return state
    step = nearest_step(record, visits(state, record.run, event.station), event.time)
    state, track = _known_track(state, record, step, event.track, event.time)
    earlier = record.entries.get(step)
    report = Report(event.time, track or (earlier and earlier.track), event.id, "station")
    return moved(state, record, replace(record, entries={**record.entries, step: report}))


def depart(state: State, event: Departure) -> State:
    state = corrected(state, event.corrects)
    record = find_record(state, event.train, event.date, event.time)
    if record is None:
        return state
    steps = visits(state, record.run, event.station)
    # A train that comes back to end where it began departs from the first of the two.
    onward = tuple(step + 1 for step in steps if step + 1 < len(record.run.steps))
    step = nearest_step(record, onward, event.time) - 1 if onward else steps[0]
    state, track = _known_track(state, record, step, event.track, event.time)
    exits = {**record.exits, step: Report(event.time, track, event.id, "station")}
    entries = dict(record.entries)
    if onward:
        state, track = _known_track(state, record, step + 1, event.line_track, event.time)
        earlier = entries.get(step + 1)
        track = track or (earlier and earlier.track)
        entries[step + 1] = Report(event.time, track, event.id, "station")
    return moved(state, record, replace(record, entries=entries, exits=exits))


def retract(state: State, event: Retract) -> State:
    if event.event not in state.seen:
        raise EventError(f'there is no event "{event.event}" to retract')
    return corrected(state, event.event)


def corrected(state: State, event_id: str | None) -> State:
    """Without that report. Should it come in late, it counts as a repeat."""
    if event_id is None:
        return state
    if event_id not in state.seen:
        return replace(state, seen=state.seen.add(event_id))
    for record in state.records.values():
        if any(r.event == event_id for r in (*record.entries.values(), *record.exits.values())):
            entries = {step: r for step, r in record.entries.items() if r.event != event_id}
            exits = {step: r for step, r in record.exits.items() if r.event != event_id}
            state = state.with_records(replace(record, entries=entries, exits=exits))
    return replace(state, blocked=tuple(b for b in state.blocked if b.event != event_id))


def moved(state: State, old: Record, new: Record) -> State:
    """Store a train's new report, with what it tells of the feed and of other trains."""
    if new.is_estimated(new.position or 0):
        new = _without_outdated_estimates(new)
    position = new.position
    if position is None or position == old.position:
        return state.with_records(new)
    if new.displaced:
        new = replace(new, displaced=False)
    if position >= len(new.run.steps):
        return state.with_records(new)
    behind = new.span.first if old.position is None else old.position + 1
    if position >= behind and (old.position is not None or (new.seen or 0) > (state.since or 0)):
        habits = state.habits.after(new.run, range(behind, position), position)
        if habits is not state.habits:
            state = replace(state, habits=habits)
    return state.with_records(new, *_displaced(state, new, position))


def _without_outdated_estimates(record: Record) -> Record:
    """A train that is seen at a place had not gone further before that, whatever was estimated."""
    for step, report in record.entries.items():
        if report.source != "forecast":
            record = record.without_estimates_from(step, report.time)
    return record


def _displaced(state: State, newcomer: Record, position: int) -> list[Record]:
    place, track = newcomer.place, newcomer.track(position)
    if not track:
        return []
    return [
        replace(record, displaced=True)
        for record in state.records.values()
        if record.place == place
        and record.position is not None
        and record.run is not newcomer.run
        and not record.displaced
        and record.track(record.position) == track
        and (record.seen or 0) < (newcomer.seen or 0)
    ]


def _known_track(
    state: State, record: Record, step: int, track: str | None, time: int
) -> tuple[State, str | None]:
    """A wrong track name is no reason to lose the news of where the train is."""
    section = state.area.network.section[record.run.steps[step].section]
    if track is None or track in section.tracks:
        return state, track
    key = record.run.key
    text = f'train {key.train} is reported on track "{track}", which {section.id} does not have'
    return state.with_alarm(Alarm("unknown_track", text, time, section.id, (key,))), None
