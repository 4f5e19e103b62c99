"""Arrivals and departures, and their corrections."""

from collections.abc import Callable
from dataclasses import replace

from dispatcher.state import diversions
from dispatcher.state.calls import rematched, step_for
from dispatcher.state.effects.names import find_record, find_station
from dispatcher.state.model import State
from dispatcher.state.record import Record, Report
from events.schemas import Arrival, Departure, EventError, Retract
from infrastructure.traffic import Alarm


def report(state: State, event: Arrival | Departure) -> State:
    state = corrected(state, event.corrects)
    leaving = isinstance(event, Departure)
    record = find_record(state, event.train, event.date, event.time, event.station, leaving)
    if record is None:
        return state
    find_station(state, event.station)
    alarms: list[Alarm] = []

    def heard(record: Record, step: int, track: str | None, old: Report | None) -> Report:
        """A wrong track name is no reason to lose the news of where the train is."""
        section = state.area.network.section[record.run.steps[step].section]
        if track is not None and track not in section.tracks:
            key, missing = record.run.key, f'track "{track}", which {section.id} does not have'
            text = f"train {key.train} is reported on {missing}"
            alarms.append(Alarm("unknown_track", text, event.time, section.id, (key,)))
            track = None
        return Report(event.time, track or (old and old.track), event.id, "station")

    def reported(record: Record, step: int) -> Record:
        entries, exits, track = dict(record.entries), record.exits, event.track
        if isinstance(event, Departure):
            exits = {**exits, step: heard(record, step, track, None)}
            step, track = step + 1, event.line_track
        if step < len(record.run.steps):
            entries[step] = heard(record, step, track, entries.get(step))
        return replace(record, entries=entries, exits=exits)

    after = seen_at(state, record, (event.station, None), event.time, reported, leaving)
    for alarm in alarms:
        after = after.with_alarm(alarm)
    return after


def seen_at(
    state: State,
    record: Record,
    spot: tuple[str, int | None],
    time: int,
    reported: Callable[[Record, int], Record],
    leaving: bool = False,
) -> State:
    """With a train's report from a section and block. `reported` adds it, given the step."""
    if spot not in record.run.steps_at:
        on_detour = diversions.through(record, spot[0], time)
        if on_detour is None:
            train = record.run.key.train
            raise EventError(f"no line leads from the route of train {train} to {spot[0]}")
        record = on_detour
    steps = record.run.steps_at[spot]
    # A train that comes back to end where it began departs from the first of the two.
    onward = tuple(step + 1 for step in steps if leaving and step + 1 < len(record.run.steps))
    step = step_for(record, onward, time) - 1 if onward else step_for(record, steps, time)
    return _moved(state, record, rematched(reported(record, step)))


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
            rest = replace(record, entries=entries, exits=exits)
            state = state.with_records(diversions.back_on_route(rest))
    return replace(state, sensors=state.sensors.without(event_id))


def _moved(state: State, old: Record, new: Record) -> State:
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
        coverage = state.coverage.after(new.run, range(behind, position), position)
        if coverage is not state.coverage:
            state = replace(state, coverage=coverage)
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
