"""Finds the train behind a sensor report that names none.

Each train that could be there is given a misfit: 0 for one that is just behind the sensor and
just due, and more for each thing that must have gone unreported or unusually for it to be the one.
"""

from collections.abc import Iterator
from typing import NamedTuple

from dispatcher.state.model import State
from dispatcher.state.trains.outlook import free_run
from dispatcher.state.trains.picture import DROPPED, DROPPED_IF_NEVER_SEEN, LOST_IF_UNSEEN
from dispatcher.state.trains.record import Record

FLICKER = 10
"""A sensor that clears and is occupied again within this many seconds has not seen a new train."""
TAIL_TIME = 60
"""The longest that a train's tail usually takes to clear a track after its head has left it."""
MAX_EARLY = 120
"""How much sooner than it is due a train can be, beyond what fast running explains."""
FASTEST = 0.5
"""The share of its minimum time in which a train can pass a step."""
MAX_MISFIT = 14.0

REPEAT = -1.0
MISSED_REPORT = 2.0
UNUSUAL_TRACK = 1.0
WRONG_LINE = 1.75
UNFIT_TRACK = 4.0
NOT_YET_SEEN = 0.75
SET_NOT_IN = 6.0
PER_SECOND_EARLY = 1 / 15
MAX_FOR_LATENESS = 1.5


class Sighting(NamedTuple):
    section: str
    track: str
    block: int | None
    time: int


class Match(NamedTuple):
    misfit: float
    planned: int
    record: Record
    step: int


def best_match(state: State, sighting: Sighting) -> Match | None:
    """The train that entered the place at that time."""
    best = _best(state, sighting, _under_way(state, sighting))
    if best is None or best.misfit >= NOT_YET_SEEN:
        fresh = _best(state, sighting, yet_to_appear(state, sighting))
        if fresh and (best is None or fresh[:2] < best[:2]):
            return fresh
    return best


def passages(state: State, section: str, block: int | None) -> Iterator[tuple[Record, int]]:
    """The trains that have been seen somewhere, with each of their steps at a place."""
    place = section, block
    for record in state.records.values():
        if record.position is not None:
            for step in record.run.steps_at.get(place, ()):
                yield record, step


def _best(state: State, sighting: Sighting, tried: Iterator[tuple[Record, int]]) -> Match | None:
    best = None
    for record, step in tried:
        if record.position is not None and step <= record.position:
            misfit = _misfit_behind(record, step, sighting)
        else:
            misfit = misfit_ahead(state, record, step, sighting)
        if misfit is not None and misfit <= MAX_MISFIT:
            match = Match(misfit, record.run.steps[step].planned, record, step)
            if best is None or match[:2] < best[:2]:
                best = match
    return best


def _under_way(state: State, sighting: Sighting) -> Iterator[tuple[Record, int]]:
    for record, step in passages(state, sighting.section, sighting.block):
        if (record.seen or 0) > sighting.time - DROPPED * 2:
            yield record, step


def yet_to_appear(state: State, sighting: Sighting) -> Iterator[tuple[Record, int]]:
    place, time = (sighting.section, sighting.block), sighting.time
    held_since = min((closure.start for closure in state.closures), default=time)
    earliest = max(min(held_since, time) - DROPPED_IF_NEVER_SEEN, time - DROPPED * 2)
    if earliest < (state.since or 0):
        earliest = (state.since or 0) - state.calendar.longest_run
    for run in state.calendar.starting(earliest, time + MAX_EARLY):
        if run.key not in state.records and run.key not in state.retired:
            for step in run.steps_at.get(place, ()):
                yield Record(run), step
    for record in state.records.values():
        if record.position is None and record.run.start <= time + MAX_EARLY:
            for step in record.run.steps_at.get(place, ()):
                if record.span.first <= step <= record.span.last:
                    yield record, step


def _misfit_behind(record: Record, step: int, sighting: Sighting) -> float | None:
    """For a train already known to have got that far: a repeat, a flicker or a late report."""
    assert record.position is not None and record.seen is not None
    time = sighting.time
    if time > record.seen + FLICKER and step < record.position:
        return None
    if step < record.span.first or record.track(step) not in (None, sighting.track):
        return None
    entry = record.entries.get(step)
    if entry is None or entry.source == "station":
        late = _misfit_late(record, step, time)
        return (
            None if late is None else late + (_misfit_of_track(record, step, sighting.track) or 0)
        )
    if abs(time - entry.time) <= 1:
        return REPEAT
    if time < entry.time:
        return UNFIT_TRACK if entry.time - time <= MAX_EARLY else None
    if step == record.position:
        # It may have left unreported, and this be the train behind it.
        stay = max(record.run.steps[step].min_time, FLICKER)
        return REPEAT if time - entry.time < stay * FASTEST else MISSED_REPORT * 1.5
    left = record.exits.get(step)
    if step + 1 not in record.entries and left and left.time <= time <= left.time + FLICKER:
        return UNUSUAL_TRACK
    return MISSED_REPORT if time < (record.entered(step + 1) or 0) else None


def _misfit_late(record: Record, step: int, time: int) -> float | None:
    assert record.position is not None
    known = record.entered(step)
    if known is not None:
        slack = abs(known - time)
        return slack / FLICKER if slack <= MAX_EARLY else None
    before = (record.entered(s) for s in range(step - 1, record.span.first - 1, -1))
    after = (record.entered(s) for s in range(step + 1, record.position + 1))
    latest = next(t for t in after if t is not None)
    earliest = next((t for t in before if t is not None), None)
    if earliest is None:
        earliest = record.run.steps[step].planned - MAX_EARLY
    return NOT_YET_SEEN if earliest <= time <= latest else None


def misfit_ahead(state: State, record: Record, step: int, sighting: Sighting) -> float | None:
    run, position, time = record.run, record.position, sighting.time
    if position is not None and (time < (record.seen or 0) or step > record.span.last + 1):
        return None
    misfit = 0.0 if position is not None else NOT_YET_SEEN
    due, leeway = 0, 0.0
    for index, due in free_run(record):
        if index == step:
            break
        listening = position is not None or due >= (state.since or 0)
        if listening and state.habits.expects(run, index):
            # Where tracks are seen to clear, two reports must have gone missing.
            misfit += MISSED_REPORT * (2 if record.exits else 1)
            if misfit > MAX_MISFIT:
                return None
        elif listening:
            misfit += 0.01
        if position is not None:
            leeway += run.steps[index].min_time * (1 - FASTEST)
    if position is not None:
        leeway += run.steps[position].min_time * (1 - FASTEST)
    if time < due - leeway - MAX_EARLY or (position is None and due < (state.since or 0) - 600):
        return None
    misfit += max(due - time, 0) * PER_SECOND_EARLY / (1 + leeway / MAX_EARLY)
    # Late trains mostly start in turn, and a tie goes to the one timetabled first.
    starting = position is None and step <= record.span.first + 1
    late = max(time - due - (LOST_IF_UNSEEN if starting else 0), 0)
    misfit += MAX_FOR_LATENESS * late / (late + 120)
    if step > (record.span.first if position is None else position) + 1:
        # A train that stands somewhere is not made to leap by the trains that pass ahead of it.
        misfit += min(late / 120, MAX_MISFIT / 2)
    if position is None:
        misfit += _misfit_of_set(state, record, step)
    track = _misfit_of_track(record, step, sighting.track)
    return None if track is None else misfit + track


def _misfit_of_set(state: State, record: Record, step: int) -> float:
    """A train formed by a set that turns round takes no track of its own, and waits for the set."""
    former = former_of(state, record)
    if former is None or former.cancelled:
        return 0
    if former.position is None:
        return SET_NOT_IN if former.run.start >= (state.since or 0) else 0
    if former.position < former.span.last or step == record.span.first:
        return SET_NOT_IN
    return -NOT_YET_SEEN - (MISSED_REPORT if state.habits.expects(record.run, 0) else 0)


def former_of(state: State, record: Record) -> Record | None:
    key = record.run.key
    named = next((other for other in state.records.values() if other.span.forms == key), None)
    run = None if named else state.calendar.formed_from(key)
    return state.record(run.key) if run and run.key not in state.records else named


def _misfit_of_track(record: Record, step: int, track: str) -> float | None:
    run = record.run
    here = run.steps[step]
    call = run.calls[here.call]
    if track not in run.tracks(step):
        return UNFIT_TRACK
    if here.block is None:
        return 0 if call.track in (None, track) else UNUSUAL_TRACK
    if (known := record.track(step)) is not None:
        return 0 if known == track else None
    usual = run.area.network.line[here.section].usual_tracks_towards(call.station)
    if track in usual or track == call.line_track:
        return 0 if call.line_track in (None, track) else UNUSUAL_TRACK / 2
    return WRONG_LINE
