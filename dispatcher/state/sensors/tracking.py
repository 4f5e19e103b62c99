"""Moves trains by `occupy` and `release`, and blocks a track whose occupation fits no train."""

from dataclasses import replace

from dispatcher.state.effects.names import check_track, find_record, find_section, nearest_step
from dispatcher.state.effects.reports import corrected, moved
from dispatcher.state.model import State
from dispatcher.state.sensors.matching import (
    FASTEST,
    FLICKER,
    MAX_EARLY,
    Sighting,
    best_match,
    passages,
)
from dispatcher.state.sensors.mistakes import reconsidered
from dispatcher.state.trains.record import Record, Report
from events.schemas import EventError, Occupy, Release
from infrastructure.area import Line
from infrastructure.traffic import Alarm, BlockedTrack


def occupy(state: State, event: Occupy) -> State:
    state = corrected(state, event.corrects)
    sighting = _sighting(state, event)
    if event.train is None:
        match = best_match(state, sighting)
        if match is None:
            return _block(state, event, sighting)
        return _enter(state, match.record, match.step, _report(event))
    try:
        named = _named(state, event, event.train, sighting)
    except EventError as error:
        # The sensor is right that something is there, whatever it calls it.
        alarm = Alarm("unknown_train", str(error), event.time, event.section)
        return _block(state.with_alarm(alarm), event, sighting)
    return _enter(_unblock(state, sighting), *named, _report(event)) if named else state


def release(state: State, event: Release) -> State:
    state = corrected(state, event.corrects)
    sighting = _sighting(state, event)
    unblocked = _unblock(state, sighting)
    if event.train is None:
        found = _occupant(state, sighting, sure=unblocked is not state)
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
    if left and left.source != "station" and left.time < report.time and step + 1 not in entries:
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
        state, record = reconsidered(state, record, step, report.time)
    return moved(state, record, replace(record, exits={**record.exits, step: report}))


def _too_soon(record: Record, step: int, time: int) -> bool:
    """A sensor that clears under a train that cannot have left is flickering."""
    steps, entered = record.run.steps, record.entered(step)
    if step + 1 < len(steps) and time < steps[step + 1].earliest - MAX_EARLY:
        return True
    if entered is None:
        return False
    return time - entered < (0 if steps[step].block is None else steps[step].min_time * FASTEST)


def _occupant(state: State, sighting: Sighting, sure: bool) -> tuple[Record, int] | None:
    """The train that last entered the place before it cleared. If `sure`, only one seen there."""
    best, latest = None, (0, False)
    for record, step in passages(state, sighting.section, sighting.block):
        assert record.position is not None
        if step > record.position or step < record.span.first:
            continue
        entered = record.entered(step) or _passed_unseen(record, step, sighting.time)
        if entered is None or entered > sighting.time:
            continue
        track = record.track(step)
        left = record.exits.get(step)
        done = left is not None and sighting.time > left.time + FLICKER and step < record.position
        if done or (track != sighting.track and (track or sure)):
            continue
        if record.position > step + 1 and (record.seen or 0) < sighting.time - 3 * 3600:
            continue
        if (track is not None, entered) > latest[::-1]:
            best, latest = (record, step), (entered, track is not None)
    return best


def _passed_unseen(record: Record, step: int, time: int) -> int | None:
    """For a step whose entry went unreported: the train is its occupant if it just moved on."""
    onward = record.entered(step + 1)
    return min(onward, time) if onward is not None and abs(onward - time) <= FLICKER else None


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
