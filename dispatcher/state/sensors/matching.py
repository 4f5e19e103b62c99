"""Finds the train behind a sensor report that names none.

Each train that could be there is given a misfit: 0 for one that is just behind the sensor and
just due, and more for each thing that must have gone unreported or unusually for it to be the one.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from dispatcher.state.model import State
from dispatcher.state.trains.outlook import free_run
from dispatcher.state.trains.picture import DROPPED, DROPPED_IF_NEVER_SEEN, LOST_IF_UNSEEN
from dispatcher.state.trains.record import Record, Report
from infrastructure.traffic import Run

FLICKER = 10
"""A sensor that clears and is occupied again within this many seconds has not seen a new train."""
TAIL_TIME = 60
"""The longest that a train's tail usually takes to clear a track after its head has left it."""
MAX_EARLY = 120
"""How much sooner than it is due a train can be, beyond what fast running explains."""
FASTEST = 0.5
"""The share of its minimum time in which a train can pass a step."""
MAX_MISFIT = 14.0
MAX_FOR_GAPS = 8.5
"""A longer run of lost reports is less likely than a train with the wrong name."""

REPEAT = -1.0
MISSED_REPORT = 2.0
UNUSUAL_TRACK = 1.0
WRONG_LINE = 1.75
UNFIT_TRACK = 4.0
NOT_YET_SEEN = 0.5
SET_NOT_IN = 6.0
PER_SECOND_EARLY = 1 / 15
MAX_FOR_LATENESS = 1.5
OUT_OF_TURN = 1.25
OUT_OF_SLOT = 0.4
STOOD_FREE = 180
SLOT = 20
"""A train that appears within so many seconds of its time is hardly another that is late."""


class Sighting(NamedTuple):
    section: str
    track: str
    block: int | None
    time: int


Passage = tuple[Record, int]
"""A train and one of its steps."""


class Use(NamedTuple):
    """When a track was last reported, and when the train on it was timetabled to enter."""

    time: int
    planned: int


class Match(NamedTuple):
    misfit: float
    planned: int
    record: Record
    step: int


def best_match(state: State, sighting: Sighting, passing: list[Passage]) -> Match | None:
    """The train that entered the place at that time, given the `passages` there."""
    near, far = _under_way(passing, sighting.time)
    matches = _matches(state, sighting, near)
    if all(match.misfit >= NOT_YET_SEEN for match in matches):
        matches += _matches(state, sighting, chain(far, yet_to_appear(state, sighting)))
    if len(matches) < 2:
        return matches[0] if matches else None
    plausible = max(min(match.misfit for match in matches) + OUT_OF_TURN, MISSED_REPORT)
    waiting = (m for m in matches if m.misfit < plausible and _is_waiting(m, sighting.track))
    turn = min((match.planned for match in waiting), default=None)

    def rank(match: Match) -> tuple[float, int]:
        return match.misfit + out_of_turn(state, sighting, match.planned, turn), match.planned

    return min(matches, key=rank)


def out_of_turn(state: State, sighting: Sighting, planned: int, turn: int | None) -> float:
    """Trains mostly take a track in their timetabled order.

    One on time, at a track that has stood free, does not wait for a train that may never come.
    """
    if turn is None or planned <= turn:
        return 0
    time = sighting.time
    punctual = time <= planned + SLOT and last_use(state, sighting).time < time - STOOD_FREE
    return 0 if punctual else OUT_OF_TURN


def _is_waiting(match: Match, track: str) -> bool:
    position = match.record.position
    ahead = position is None or position < match.step
    return ahead and not oddity(match.record.run, match.step, track)


def passages(state: State, section: str, block: int | None) -> list[Passage]:
    """The trains that have been seen somewhere, with each of their steps at a place."""
    place = section, block
    return [
        (record, step)
        for record in state.records.values()
        for step in record.run.steps_at.get(place, ())
        if record.position is not None
    ]


def followers(state: State, record: Record, step: int, entry: Report) -> Iterator[Record]:
    """The trains that were seen to enter the track of this entry after it."""
    for other, at in passages(state, *record.run.steps[step][:2]):
        later = other.entries.get(at)
        if later and later.track == entry.track and later.time > entry.time:
            yield other


def _matches(state: State, sighting: Sighting, tried: Iterable[Passage]) -> list[Match]:
    matches = []
    for record, step in tried:
        if record.position is not None and step <= record.position:
            misfit = _misfit_behind(record, step, sighting)
        else:
            misfit = misfit_ahead(state, record, step, sighting)
        if misfit is not None and misfit <= MAX_MISFIT:
            matches.append(Match(misfit, record.run.steps[step].planned, record, step))
    return matches


def _under_way(passing: list[Passage], time: int) -> tuple[list[Passage], list[Passage]]:
    """The trains at or just behind the sensor, and those that need a gap in their reports."""
    near: list[Passage] = []
    far: list[Passage] = []
    for record, step in passing:
        ahead, age = step - (record.position or 0), time - (record.seen or 0)
        if age < (DROPPED * 2 if ahead >= 0 else FLICKER + 1):
            (far if ahead > 1 else near).append((record, step))
    return near, far


def yet_to_appear(state: State, sighting: Sighting) -> Iterator[Passage]:
    place, time = (sighting.section, sighting.block), sighting.time
    held_since = min((closure.start for closure in state.closures), default=time)
    # Where the traffic runs hours late, a train that is as late to start is still expected.
    use = last_use(state, sighting)
    backlog = max(use.time - use.planned, 0) if use.time > time - DROPPED_IF_NEVER_SEEN else 0
    earliest = max(min(held_since, time - backlog) - DROPPED_IF_NEVER_SEEN, time - DROPPED * 2)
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
        if record.displaced and index - 1 == position:
            misfit += MISSED_REPORT
        elif listening and state.habits.expects(run, index):
            # Where tracks are seen to clear, two reports must have gone missing.
            clearing = position is not None and any(r.exits for r in state.records.values())
            misfit += MISSED_REPORT * (2 if clearing else 1)
            if misfit > MAX_FOR_GAPS:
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
    starting = position is None and step <= record.span.first + 1
    late = max(time - due - (LOST_IF_UNSEEN if starting else 0), 0)
    if starting and late and (use := last_use(state, sighting)).time:
        # It may have been queuing for the track, or be as late as the train before it there.
        excuse = use.time - max(use.planned, due)
        late = max(late - max(excuse, 0), 0)
    misfit += MAX_FOR_LATENESS * late / (late + 120)
    if starting:
        misfit += OUT_OF_SLOT * min(abs(time - due) / SLOT, 1)
    if record.displaced and step - 1 == position:
        # Trains keep their order on a track, so it went on before the next one took its place.
        misfit += MISSED_REPORT
    elif step > (record.span.first if position is None else position + record.displaced) + 1:
        # A train that stands somewhere is not made to leap by the trains that pass ahead of it.
        misfit += min(late / 120, MAX_MISFIT / 2)
    if position is None:
        misfit += _misfit_of_set(state, record, step)
    track = _misfit_of_track(record, step, sighting.track)
    return None if track is None else misfit + track


def last_use(state: State, sighting: Sighting) -> Use:
    last = Use(0, 0)
    for record, step in passages(state, sighting.section, sighting.block):
        for report in (record.entries.get(step), record.exits.get(step)):
            if report and report.track == sighting.track and report.time > last.time:
                last = Use(report.time, record.run.steps[step].planned)
    return last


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
    known = None if run.steps[step].block is None else record.track(step)
    if known is None or track not in run.tracks(step):
        return oddity(run, step, track)
    return 0 if known == track else None


def oddity(run: Run, step: int, track: str) -> float:
    """How unusual a track is for a train, by the timetable alone."""
    here = run.steps[step]
    call = run.calls[here.call]
    if track not in run.tracks(step):
        return UNFIT_TRACK
    if here.block is None:
        return 0 if call.track in (None, track) else UNUSUAL_TRACK
    usual = run.area.network.line[here.section].usual_tracks_towards(call.station)
    if track in usual or track == call.line_track:
        return 0 if call.line_track in (None, track) else UNUSUAL_TRACK / 2
    return WRONG_LINE
