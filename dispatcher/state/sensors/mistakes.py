"""Puts right anonymous reports that were given to the wrong train, once later ones show it."""

from dataclasses import replace
from math import log

from dispatcher.state.model import State
from dispatcher.state.sensors.matching import (
    MAX_EARLY,
    MAX_MISFIT,
    MISSED_REPORT,
    OUT_OF_TURN,
    TAIL_TIME,
    Match,
    Passage,
    Sighting,
    followers,
    misfit_ahead,
    oddity,
    out_of_turn,
    passages,
    yet_to_appear,
)
from dispatcher.state.trains.record import Record, Report

EXCHANGE = 1.0
"""The misfit of having had two trains the wrong way round."""
UNLIKELY_EXCHANGE = 2.5


def by_release(state: State, record: Record, step: int, time: int) -> tuple[State, Record]:
    """When either of two trains could have entered a block, the track that clears tells which."""
    onward = step + 1
    own = record.entries.get(onward)
    if onward >= len(record.run.steps) or (own and own.source != "anonymous"):
        return state, record
    rival = _rival(state, record, onward, time) or _abreast(state, record, onward)
    if rival is None:
        return state, record
    record, other = _exchanged(record, onward, *rival)
    return state.with_records(record, other), record


def by_way(state: State, sighting: Sighting, match: Match | None) -> tuple[State, Match | None]:
    """A report that fits no train well may fit one that was taken for another just behind it."""
    least = match.misfit + _doubt(state, match.record) if match else MAX_MISFIT
    if least < MISSED_REPORT:
        return state, match
    section, _, block, _ = sighting
    best, exchange, last_seen = match, None, _last_seen(state)
    for other, step in (*passages(state, section, block), *yet_to_appear(state, sighting)):
        if step == 0 or (other.position or 0) >= step:
            continue
        for seen, at in last_seen.get(other.run.steps[step - 1][:2], ()):
            confusion = _confusion(seen, at, other, step - 1, state.habits.tail_tolerance)
            if confusion is None:
                continue
            shared, odds = confusion
            odds += _added_delay(seen, other, step - 1) if step > 1 else 0
            odds += _added_oddity(seen, at, other, step - 1)
            here = seen.run.steps[at]
            behind = Sighting(here.section, seen.track(at) or "", here.block, seen.seen or 0)
            odds += out_of_turn(state, behind, other.run.steps[step - 1].planned, here.planned)
            pair = _exchanged(other, step - shared, seen, at + 1 - shared)
            misfit = misfit_ahead(state, pair[0], step, sighting)
            if misfit is not None and misfit + odds + _doubt(state, pair[0]) < least:
                least = misfit + odds + _doubt(state, pair[0])
                best = Match(least, other.run.steps[step].planned, pair[0], step)
                exchange = pair
    return state.with_records(*exchange) if exchange else state, best


def by_order(state: State, sighting: Sighting, newcomer: Record, passing: list[Passage]) -> State:
    """A track holds one train, so the one thought to be there has gone on, perhaps as another."""
    for record, step in passing:
        if record.position != step or step >= record.span.last or record.run is newcomer.run:
            continue
        if record.track(step) == sighting.track and (record.seen or 0) < sighting.time:
            double = _double(state, record, step + 1, newcomer)
            if double:
                return state.with_records(*_exchanged(record, step + 1, *double))
    return state


def _double(state: State, record: Record, onward: int, newcomer: Record) -> Passage | None:
    """The train that has since entered this one's next step, with no track clearing behind it."""
    steps, best, least = record.run.steps, None, (MISSED_REPORT, 0)
    for other, step in passages(state, *steps[onward][:2]):
        entry = other.entries.get(step)
        if not entry or entry.source != "anonymous" or step - 1 in other.exits:
            continue
        if other.run is newcomer.run or not _could_enter(record, onward, entry):
            continue
        since = other.run.steps[step : (other.position or 0) + (other.position in other.entries)]
        same_way = [s[:2] for s in since] == [s[:2] for s in steps[onward : onward + len(since)]]
        rank = oddity(record.run, onward, entry.track or ""), entry.time
        if same_way and rank < least:
            best, least = (other, step), rank
    return best


def _last_seen(state: State) -> dict[tuple[str, int | None], list[Passage]]:
    places: dict[tuple[str, int | None], list[Passage]] = {}
    for record in state.records.values():
        if record.position is not None and record.place is not None:
            places.setdefault(record.place, []).append((record, record.position))
    return places


def _added_oddity(seen: Record, at: int, other: Record, step: int) -> float:
    """A train on its timetabled track is unlikely to be one that belongs on another."""
    track = seen.track(at)
    if track is None:
        return 0
    return max(0.0, OUT_OF_TURN * (oddity(other.run, step, track) - oddity(seen.run, at, track)))


def _added_delay(seen: Record, other: Record, step: int) -> float:
    """A train that is on time as one run is unlikely to be another, far behind its time."""
    assert seen.position is not None and seen.seen is not None
    late = abs(seen.lateness)
    later = abs(seen.seen - other.run.steps[step].planned)
    return max(0.0, log((later + MAX_EARLY) / (late + MAX_EARLY)))


def _doubt(state: State, record: Record) -> float:
    """Whether its last move was seen with no track clearing behind it, where tracks do clear."""
    entry = record.entries.get(record.position or 0)
    behind = (record.position or 0) - 1
    unproven = entry and entry.source == "anonymous" and behind >= 0 and behind not in record.exits
    if not (unproven and record.exits) or _is_followed(state, record, behind):
        return 0
    return MISSED_REPORT


def _is_followed(state: State, record: Record, step: int) -> bool:
    """Whether another train has since entered its track there, which shows that it did leave."""
    own = record.entries.get(step)
    others = followers(state, record, step, own) if own else ()
    return any(other.run is not record.run for other in others)


def _confusion(
    seen: Record, at: int, other: Record, step: int, tolerance: int
) -> tuple[int, float] | None:
    """For how many steps, back from where one was seen, two may be confused; and the odds."""
    if seen.run is other.run:
        return None
    found = None
    for back in range(min(at, step) + 1):
        mine, theirs = at - back, step - back
        entry, own = seen.entries.get(mine), other.entries.get(theirs)
        if seen.run.steps[mine][:2] != other.run.steps[theirs][:2]:
            break
        if any(report and report.source != "anonymous" for report in (entry, own)):
            break
        if entry is None:
            continue
        if entry.time < other.run.steps[theirs].earliest - MAX_EARLY:
            break
        reached = theirs == 0 or (other.position is not None and other.position >= theirs - 1)
        if reached and _could_enter(other, theirs, entry):
            # A track that cleared behind a train speaks for the move having been its own.
            cleared, also = seen.exits.get(mine - 1), other.exits.get(theirs - 1)
            if cleared is None and also is None:
                return back + 1, EXCHANGE
            if cleared is None or (also and abs(also.time - entry.time) <= tolerance):
                found = back + 1, UNLIKELY_EXCHANGE
    return found


def _rival(state: State, record: Record, onward: int, time: int) -> Passage | None:
    """The train whose unconfirmed entry fits better, or that was in truth the one to leave."""
    place, own = record.run.steps[onward], record.entries.get(onward)
    tolerance = state.habits.tail_tolerance
    gap = abs(time - own.time) if own else TAIL_TIME + 1
    best, waiting = None, None
    for other, step in passages(state, place.section, place.block) if gap else ():
        if other.run is record.run or step - 1 in other.exits:
            continue
        if own and not _could_enter(other, step, own):
            continue
        entry = other.entries.get(step)
        if entry and entry.source == "anonymous":
            if abs(time - entry.time) < min(gap, tolerance):
                best, gap = (other, step), abs(time - entry.time)
        elif own and gap > TAIL_TIME and other.position == step - 1:
            waiting = other, step
    return best or waiting


def _abreast(state: State, record: Record, onward: int) -> Passage | None:
    """A train that made the same move at the same moment, each on the other's usual track.

    The tracks that clear behind the two cannot tell them apart.
    """
    run, own = record.run, record.entries.get(onward)
    if not (own and own.track and onward == record.position and oddity(run, onward, own.track)):
        return None
    for other, step in passages(state, *run.steps[onward][:2]):
        entry = other.entries.get(step)
        if not (step and entry and entry.track and entry.source == "anonymous"):
            continue
        together = abs(entry.time - own.time) <= state.habits.tail_tolerance
        if together and other.run.steps[step - 1][:2] == run.steps[onward - 1][:2]:
            kept = oddity(run, onward, own.track) + oddity(other.run, step, entry.track)
            if oddity(run, onward, entry.track) + oddity(other.run, step, own.track) < kept:
                return other, step
    return None


def _could_enter(record: Record, step: int, report: Report) -> bool:
    ready = max(record.entered(step - 1) or 0, record.run.steps[step].earliest - MAX_EARLY)
    return report.time >= ready


def _exchanged(one: Record, step: int, other: Record, other_step: int) -> tuple[Record, Record]:
    return _taking(one, step, other, other_step), _taking(other, other_step, one, step)


def _taking(record: Record, start: int, other: Record, other_start: int) -> Record:
    """Its own reports before `start`, and from there the other's, as far as their ways agree."""
    entries = {s: r for s, r in record.entries.items() if s < start or r.source != "anonymous"}
    exits = {s: r for s, r in record.exits.items() if s < start or r.source != "anonymous"}
    ways = zip(record.run.steps[start:], other.run.steps[other_start:], strict=False)
    for offset, (mine, theirs) in enumerate(ways):
        if mine[:2] != theirs[:2]:
            break
        for taken, given in ((entries, other.entries), (exits, other.exits)):
            report = given.get(other_start + offset)
            if report and report.source == "anonymous":
                taken.setdefault(start + offset, report)
    return replace(record, entries=entries, exits=exits)
