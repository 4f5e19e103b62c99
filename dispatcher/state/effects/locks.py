"""The dispatcher's own decisions. Those that plainly cannot be met are refused here.

Whether a lock leaves any conflict-free plan at all is a question for the planner.
"""

import datetime as dt
from dataclasses import replace

from dispatcher.state.effects.names import check_track, find_record, find_section
from dispatcher.state.effects.restrictions import MAX_IN_FORCE
from dispatcher.state.model import State
from dispatcher.state.record import Record
from events.schemas import EventError, Lock
from infrastructure.traffic import OrderLock, RunKey, TrackLock


def lock(state: State, event: Lock) -> State:
    check_track(find_section(state, event.section), event.track)
    if len(state.locks) >= MAX_IN_FORCE:
        raise EventError(f"{MAX_IN_FORCE} locks are in force, which is the limit; lift some")
    record, step = _passage(state, event, event.train, event.date)
    if event.track is not None:
        return _lock_track(state, event, record, step, event.track)
    assert event.before is not None
    return _lock_order(
        state, event, record, *_passage(state, event, event.before, event.before_date)
    )


def _lock_track(state: State, event: Lock, record: Record, step: int, track: str) -> State:
    key, section = record.run.key, event.section
    if _has_entered(record, step) and record.track(step) != track:
        raise EventError(f"train {key.train} has already entered {section}")
    if track not in record.run.tracks(step):
        reason = _why_unusable(state, record, step, track)
        raise EventError(f"train {key.train} cannot use track {track} of {section}: {reason}")
    for closure in state.closures:
        endless = closure.end is None and closure.start <= event.time
        if endless and (closure.section, closure.track) == (section, track):
            raise EventError(
                f'track {track} of {section} is closed by "{closure.event}", with no end'
            )
    for old in state.locks:
        same = isinstance(old, TrackLock) and (old.train, old.section) == (key, section)
        if same and isinstance(old, TrackLock) and old.track != track:
            raise EventError(
                f'lock "{old.event}" has train {key.train} on track {old.track} of {section}; '
                "lift it first"
            )
    return replace(state, locks=(*state.locks, TrackLock(event.id, section, key, track)))


def _lock_order(state: State, event: Lock, first: Record, second: Record, step: int) -> State:
    ahead, behind, section = first.run.key, second.run.key, event.section
    if ahead == behind:
        raise EventError(f"train {ahead.train} cannot go before itself")
    if _has_entered(second, step):
        raise EventError(f"train {behind.train} has already entered {section}")
    if chain := _locks_between(state, section, behind, ahead):
        names = " and ".join(f'"{name}"' for name in chain)
        raise EventError(
            f"train {behind.train} goes before {ahead.train} in {section} by lock {names}; "
            "lift that first"
        )
    return replace(state, locks=(*state.locks, OrderLock(event.id, section, ahead, behind)))


def _passage(state: State, event: Lock, train: str, date: dt.date | None) -> tuple[Record, int]:
    """The train, and the step by which it enters the section: the next one, if it comes again."""
    record = find_record(state, train, date, event.time, event.section)
    if record is None:
        raise EventError(f"train {train} has finished")
    if record.cancelled:
        raise EventError(f"train {train} is cancelled")
    steps = [s for s in record.run.entry_steps.get(event.section, ()) if s <= record.span.last]
    if not steps or (record.position is None and steps[-1] < record.span.first):
        raise EventError(f"train {train} does not pass {event.section}")
    return record, next((s for s in steps if not _has_entered(record, s)), steps[-1])


def _has_entered(record: Record, step: int) -> bool:
    return record.position is not None and record.position >= step


def _why_unusable(state: State, record: Record, step: int, track: str) -> str:
    here = record.run.steps[step]
    if here.block is not None:
        return "it is one-way, the other way"
    station = state.area.network.station[here.section]
    if track not in station.usable_tracks(record.run.calls[here.call].stop):
        return "it stops there, and the track has no platform"
    return "the track is too short for it"


def _locks_between(state: State, section: str, start: RunKey, goal: RunKey) -> list[str]:
    """The ids of a chain of order locks that puts one train before another, if there is one."""
    orders = [x for x in state.locks if isinstance(x, OrderLock) and x.section == section]
    chains: dict[RunKey, list[str]] = {start: []}
    frontier = [start]
    while frontier:
        train = frontier.pop()
        for order in orders:
            if order.first == train and order.second not in chains:
                chains[order.second] = [*chains[train], order.event]
                frontier.append(order.second)
    return chains.get(goal, [])
