"""Moves trains by `occupy` and `release`, and blocks a track whose occupation fits no train."""

from dataclasses import replace

from dispatcher.state.effects.names import check_track, find_record, find_section, nearest_step
from dispatcher.state.effects.reports import corrected, moved
from dispatcher.state.model import State
from dispatcher.state.sensors.matching import (
    FASTEST,
    MAX_EARLY,
    MISSED_REPORT,
    Sighting,
    best_match,
    passages,
)
from dispatcher.state.sensors.mistakes import by_order, by_release, by_way
from dispatcher.state.sensors.occupants import occupant
from dispatcher.state.sensors.strays import renamed, taken_for_another
from dispatcher.state.trains.record import Record, Report
from events.schemas import EventError, Occupy, Release
from infrastructure.area import Line
from infrastructure.traffic import Alarm, BlockedTrack


def occupy(state: State, event: Occupy) -> State:
    state = corrected(state, event.corrects)
    sighting = _sighting(state, event)
    if event.train is None:
        return _occupy_unnamed(state, event, sighting)
    try:
        named = _named(state, event, event.train, sighting)
    except EventError as error:
        # The sensor is right that something is there, whatever it calls it.
        alarm = Alarm("unknown_train", str(error), event.time, event.section)
        return _block(state.with_alarm(alarm), event, sighting)
    return _enter(_unblock(state, sighting), *named, _report(event)) if named else state


def _occupy_unnamed(state: State, event: Occupy, sighting: Sighting) -> State:
    passing = passages(state, sighting.section, sighting.block)
    revised, match = by_way(state, sighting, best_match(state, sighting, passing))
    revised, match = renamed(revised, sighting, match)
    if match is None:
        return _block(revised, event, sighting)
    plain = revised is state and match.misfit < MISSED_REPORT
    if plain and (match.record.position or 0) <= match.step:
        revised = by_order(state, sighting, match.record, passing)
    return _enter(revised, match.record, match.step, _report(event))


def release(state: State, event: Release) -> State:
    state = corrected(state, event.corrects)
    sighting = _sighting(state, event)
    unblocked = _unblock(state, sighting)
    if event.train is None:
        found = occupant(state, sighting, sure=unblocked is not state)
        if found is None and (stray := taken_for_another(unblocked, sighting)):
            unblocked, found = stray
    else:
        try:
            found = _named(state, event, event.train, sighting)
        except EventError:
            found = None
    if found is None:
        return replace(unblocked, cleared={**state.cleared, sighting[:3]: event.time})
    return _leave(unblocked, *found, _report(event))


def _sighting(state: State, event: Occupy | Release) -> Sighting:
    section = find_section(state, event.section)
    check_track(section, event.track)
    blocks = section.blocks if isinstance(section, Line) else 1
    if event.block is None and blocks > 1:
        raise EventError(f'{section.id} has {blocks} blocks, so "block" is needed')
    if (event.block or 1) > blocks:
        raise EventError(f"{section.id} has no block {event.block}; it has {blocks}")
    block = (event.block or 1) if isinstance(section, Line) else None
    return Sighting(section.id, event.track, block, event.time)


def _report(event: Occupy | Release) -> Report:
    return Report(event.time, event.track, event.id, "sensor" if event.train else "anonymous")


def _named(
    state: State, event: Occupy | Release, train: str, sighting: Sighting
) -> tuple[Record, int] | None:
    record = find_record(state, train, event.date, event.time)
    if record is None:
        return None
    steps = record.run.steps_at.get((sighting.section, sighting.block))
    if not steps:
        raise EventError(f"train {train} is reported in {sighting.section}, which is off its way")
    return record, nearest_step(record, steps, event.time)


def _enter(state: State, record: Record, step: int, report: Report) -> State:
    entries, exits = dict(record.entries), dict(record.exits)
    old = entries.get(step)
    if old is None or (old.source != "station" and report.time < old.time):
        entries[step] = report
    elif old.track is None or (old.track != report.track and report.source == "sensor"):
        entries[step] = old._replace(track=report.track)
    left = exits.get(step)
    # Within one second, only a second occupy is a flicker: a first may just have been overtaken.
    again = left and left.time + (old is None or old.time == report.time) <= report.time
    if left and again and left.source != "station" and step + 1 not in entries:
        del exits[step]
    return moved(state, record, replace(record, entries=entries, exits=exits))


def _leave(state: State, record: Record, step: int, report: Report) -> State:
    if step == record.span.last and (formed := state.formed_by(record)):
        first = formed.span.first
        turns_here = formed.run.steps[first].section == record.run.steps[step].section
        if turns_here and first not in formed.exits:
            record, step = formed, first
    old = record.exits.get(step)
    if old and (old.source == "station" or old.time >= report.time):
        return state
    if step + 1 not in record.entries and _too_soon(record, step, report.time):
        return state
    if report.source == "anonymous":
        state, record = by_release(state, record, step, report.time)
    if old is None and (onward := record.entries.get(step + 1)):
        habits = state.habits.after_tail(abs(report.time - onward.time))
        state = state if habits is state.habits else replace(state, habits=habits)
    return moved(state, record, replace(record, exits={**record.exits, step: report}))


def _too_soon(record: Record, step: int, time: int) -> bool:
    """A sensor that clears under a train that cannot have left is flickering."""
    steps, entered = record.run.steps, record.entered(step)
    if step + 1 < len(steps) and time < steps[step + 1].earliest - MAX_EARLY:
        return True
    if entered is None:
        return False
    return time - entered < (0 if steps[step].block is None else steps[step].min_time * FASTEST)


def _block(state: State, event: Occupy, sighting: Sighting) -> State:
    place = sighting[:3]
    if state.cleared.get(place, 0) > sighting.time:
        return state
    if any((b.section, b.track, b.block) == place for b in state.blocked):
        return state
    return replace(state, blocked=(*state.blocked, BlockedTrack(event.id, *sighting)))


def _unblock(state: State, sighting: Sighting) -> State:
    place = sighting[:3]
    blocked = tuple(
        b
        for b in state.blocked
        if (b.section, b.track, b.block) != place or b.start > sighting.time
    )
    return state if len(blocked) == len(state.blocked) else replace(state, blocked=blocked)
