"""Puts right anonymous reports that were given to the wrong train, once later ones show it."""

from dataclasses import replace
from math import log

from dispatcher.state.model import State
from dispatcher.state.sensors.matching import (
    MAX_EARLY,
    MAX_MISFIT,
    MISSED_REPORT,
    TAIL_TIME,
    Match,
    Sighting,
    misfit_ahead,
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
    rival = _rival(state, record, onward, time)
    if rival is None:
        return state, record
    record, other = _exchanged(record, onward, *rival)
    return state.with_records(record, other), record


def by_way(state: State, sighting: Sighting, match: Match | None) -> tuple[State, Match | None]:
    """A report that fits no train well may fit one that was taken for another just behind it."""
    least = match.misfit + _doubt(match.record) if match else MAX_MISFIT
    if least < MISSED_REPORT:
        return state, match
    section, _, block, _ = sighting
    best, exchange, last_seen = match, None, _last_seen(state)
    for other, step in (*passages(state, section, block), *yet_to_appear(state, sighting)):
        if step == 0 or (other.position or 0) >= step:
            continue
        for seen, at in last_seen.get(other.run.steps[step - 1][:2], ()):
            confusion = _confusion(seen, at, other, step - 1) if seen.run is not other.run else None
            if confusion is None:
                continue
            shared, odds = confusion
            odds += _added_delay(seen, other, step - 1) if step > 1 else 0
            pair = _exchanged(other, step - shared, seen, at + 1 - shared)
            misfit = misfit_ahead(state, pair[0], step, sighting)
            if misfit is not None and misfit + odds + _doubt(pair[0]) < least:
                least = misfit + odds + _doubt(pair[0])
                best = Match(least, other.run.steps[step].planned, pair[0], step)
                exchange = pair
    return state.with_records(*exchange) if exchange else state, best


def _last_seen(state: State) -> dict[tuple[str, int | None], list[tuple[Record, int]]]:
    places: dict[tuple[str, int | None], list[tuple[Record, int]]] = {}
    for record in state.records.values():
        if record.position is not None and record.position < len(record.run.steps):
            places.setdefault(record.run.steps[record.position][:2], []).append(
                (record, record.position)
            )
    return places


def _added_delay(seen: Record, other: Record, step: int) -> float:
    """A train that is on time as one run is unlikely to be another, far behind its time."""
    assert seen.position is not None and seen.seen is not None
    late = abs(seen.seen - seen.run.steps[seen.position].planned)
    later = abs(seen.seen - other.run.steps[step].planned)
    return max(0.0, log((later + MAX_EARLY) / (late + MAX_EARLY)))


def _doubt(record: Record) -> float:
    """Whether its last move was seen with no track clearing behind it, where tracks do clear."""
    entry = record.entries.get(record.position or 0)
    behind = (record.position or 0) - 1
    unproven = entry and entry.source == "anonymous" and behind >= 0 and behind not in record.exits
    return MISSED_REPORT if unproven and record.exits else 0


def _confusion(seen: Record, at: int, other: Record, step: int) -> tuple[int, float] | None:
    """For how many steps, back from where one was seen, two may be confused; and the odds."""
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
            if mine - 1 not in seen.exits and theirs - 1 not in other.exits:
                return back + 1, EXCHANGE
            found = back + 1, UNLIKELY_EXCHANGE
    return found


def _rival(state: State, record: Record, onward: int, time: int) -> tuple[Record, int] | None:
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
