"""Finds the train behind a release that names none."""

from dispatcher.state.model import State
from dispatcher.state.sensors.matching import (
    FLICKER,
    MISSED_REPORT,
    TAIL_TIME,
    Sighting,
    misfit_ahead,
    passages,
)
from dispatcher.state.trains.record import Record

NOT_SEEN_TO_LEAVE = 0.25
TRACK_NOT_SEEN = 1.0
THOUGHT_GONE = 1.5


def occupant(state: State, sighting: Sighting, sure: bool) -> tuple[Record, int] | None:
    """The train that cleared the place. If `sure`, only one that was seen to enter it."""
    tried = list(passages(state, sighting.section, sighting.block))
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
        misfit = misfit_ahead(state, record, step, passing)
        return None if misfit is None else MISSED_REPORT + misfit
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
