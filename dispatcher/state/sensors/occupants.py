"""Finds the train behind a release that names none."""

from dataclasses import replace

from dispatcher.state.model import State
from dispatcher.state.sensors.matching import (
    FLICKER,
    MISSED_REPORT,
    TAIL_TIME,
    Passage,
    Sighting,
    misfit_ahead,
    passages,
    yet_to_appear,
)
from dispatcher.state.trains.record import Record

NOT_SEEN_TO_LEAVE = 0.25
TRACK_NOT_SEEN = 1.0
THOUGHT_GONE = 1.5


def occupant(state: State, sighting: Sighting, sure: bool) -> Passage | None:
    """The train that cleared the place. If `sure`, only one that was seen to enter it."""
    tried = passages(state, sighting.section, sighting.block)
    if found := _just_left(state, tried, sighting):
        return found
    entries = (record.entries.get(step) for record, step in tried)
    last_entry = max(
        (e.time for e in entries if e and e.track == sighting.track and e.time < sighting.time),
        default=0,
    )
    best, least = None, (2 * MISSED_REPORT, 0)
    for record, step in tried:
        if sure and step not in record.entries:
            continue
        misfit = _misfit(state, record, step, sighting, last_entry)
        if misfit is not None and (rank := (misfit, -(record.entered(step) or 0))) < least:
            best, least = (record, step), rank
    if sure or least[0] <= MISSED_REPORT:
        return best
    return _starting_unseen(state, sighting, least[0]) or best


def _just_left(state: State, tried: list[Passage], sighting: Sighting) -> Passage | None:
    """The usual case: a train that was seen on that track has just been seen to enter the next."""
    since = sighting.time - min(state.habits.tail_tolerance, TAIL_TIME)
    for record, step in tried:
        if record.position == step + 1 and since <= (record.seen or 0) <= sighting.time:
            entry = record.entries.get(step)
            if entry and entry.track == sighting.track and step not in record.exits:
                return record, step
    return None


def _starting_unseen(state: State, sighting: Sighting, limit: float) -> Passage | None:
    """A train that sets out from here, and whose taking the track went unreported."""
    best, least = None, (limit, 0)
    for record, step in yet_to_appear(state, sighting):
        if step == record.span.first:
            here, onward = record.run.steps[step : step + 2]
            taken = sighting.time - (onward.planned - here.planned)
            misfit = misfit_ahead(state, record, step, sighting._replace(time=taken))
            if misfit is not None and (rank := (MISSED_REPORT + misfit, here.planned)) < least:
                best, least = (record, step), rank
    return best


def _misfit(
    state: State, record: Record, step: int, sighting: Sighting, last_entry: int
) -> float | None:
    assert record.position is not None
    time = sighting.time
    if step > record.position:
        if step > record.position + 1:
            return None
        # Its entry went unreported, or is yet to be.
        passing = sighting._replace(time=time - record.run.steps[step].min_time)
        # A train whose track another has taken is known to have come this way.
        missed = MISSED_REPORT / 2 if record.displaced else MISSED_REPORT
        record = replace(record, displaced=False) if record.displaced else record
        misfit = misfit_ahead(state, record, step, passing)
        return None if misfit is None else missed + misfit
    entered, onward = record.entered(step), record.entered(step + 1)
    if (entered or 0) > time or step < record.span.first:
        return None
    if onward is not None and abs(time - onward) > TAIL_TIME:
        entry = record.entries.get(step)
        # If no train has come since, it may have been another that was seen to leave.
        still = entry and (entry.time, entry.track) == (last_entry, sighting.track)
        return THOUGHT_GONE if still and step not in record.exits and onward < time else None
    track = record.track(step)
    if track not in (None, sighting.track):
        return None
    unsure = TRACK_NOT_SEEN if track is None else 0
    if onward is not None:
        repeat = step in record.exits and abs(time - onward) > FLICKER
        return unsure + abs(time - onward) / TAIL_TIME + repeat
    if step == record.position:
        return unsure + (NOT_SEEN_TO_LEAVE if (entered or 0) >= last_entry else 2 * THOUGHT_GONE)
    recent = time <= (record.seen or 0) and (entered or record.seen or 0) >= last_entry
    return unsure + MISSED_REPORT if recent else None
