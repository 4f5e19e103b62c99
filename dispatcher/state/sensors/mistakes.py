"""Puts right a report that was given to the wrong train.

When either of two trains could have entered a block, the track that then clears tells which did.
"""

from dataclasses import replace

from dispatcher.state.model import State
from dispatcher.state.sensors.matching import passages
from dispatcher.state.trains.record import Record, Report

TAIL_TIME = 60
"""The longest that a train's tail usually takes to clear a track after its head has left it."""


def reconsidered(state: State, record: Record, step: int, time: int) -> tuple[State, Record]:
    """Given that this train has just cleared a step, give it the right reports from there on."""
    onward = step + 1
    own = record.entries.get(onward)
    if onward >= len(record.run.steps) or (own and own.source != "anonymous"):
        return state, record
    gap = abs(time - own.time) if own else TAIL_TIME + 1
    if gap == 0:
        return state, record
    rival = _rival(state, record, onward, time, gap)
    if rival is None:
        return state, record
    other, other_onward = rival
    record, other = (
        _with_reports_of(record, onward, other, other_onward),
        _with_reports_of(other, other_onward, record, onward),
    )
    return state.with_records(record, other), record


def _rival(
    state: State, record: Record, onward: int, time: int, gap: int
) -> tuple[Record, int] | None:
    """The train whose unconfirmed entry fits better, or that was in truth the one to leave."""
    place, own = record.run.steps[onward], record.entries.get(onward)
    best, waiting = None, None
    for other, step in passages(state, place.section, place.block):
        if other.run is record.run or step - 1 in other.exits or other.position is None:
            continue
        entry = other.entries.get(step)
        if entry and entry.source == "anonymous" and abs(time - entry.time) < min(gap, TAIL_TIME):
            if entry.time <= time and _could_enter(other, step, own):
                best, gap = (other, step), abs(time - entry.time)
        elif own and gap > TAIL_TIME and other.position == step - 1:
            waiting = (other, step) if _could_enter(other, step, own) else waiting
    return best or waiting


def _could_enter(record: Record, step: int, report: Report | None) -> bool:
    if report is None:
        return True
    here = record.run.steps[step]
    ready = max(record.entered(step - 1) or 0, here.earliest - TAIL_TIME)
    return report.time >= ready


def _with_reports_of(record: Record, start: int, other: Record, other_start: int) -> Record:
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
