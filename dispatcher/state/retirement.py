"""Forgets what is over, so that the state stays the same size for weeks."""

from dataclasses import replace

from dispatcher.state.model import State
from dispatcher.state.record import Record
from infrastructure.area.limits import DAY
from infrastructure.traffic import OrderLock, RunKey, TrackLock

SWEEP_EVERY = 600
ALARM_KEPT = 3600
HISTORY_KEPT = 4 * 3600
"""How long a closure or a silence of the feed can explain why a train has not reported."""
CORRECTABLE_FOR = 3600
"""How long after it has finished a train's reports can still be changed."""
UNFINISHED_KEPT = DAY + 3600
"""Past this, after its planned end, a run is forgotten and events about it have no effect."""


def sweep(state: State, now: int) -> State:
    records, retired = {}, dict(state.retired)
    for key, record in state.records.items():
        if is_over(state, record, now):
            retired[key] = record.run.end
            record.run.shed_steps()
        else:
            records[key] = record
    state = replace(state, records=records, retired=retired)
    # A restriction that has ended still explains why a train is late in reporting.
    ended = now - HISTORY_KEPT
    return replace(
        state,
        retired={key: end for key, end in retired.items() if end >= now - UNFINISHED_KEPT},
        silences=tuple(silence for silence in state.silences if silence.end > ended),
        closures=tuple(c for c in state.closures if c.end is None or c.end > ended),
        closed_switches=tuple(c for c in state.closed_switches if c.end is None or c.end > ended),
        slow_zones=tuple(z for z in state.slow_zones if z.end is None or z.end > now - 3600),
        locks=tuple(lock for lock in state.locks if _still_run(state, lock, now)),
        answers=tuple(each for each in state.answers if each.time > now - UNFINISHED_KEPT),
        senders=_senders_in_force(state),
        sensors=state.sensors.forgetting(now),
        alarms=tuple(alarm for alarm in state.alarms if alarm.time > now - ALARM_KEPT),
    )


def is_over(state: State, record: Record, now: int) -> bool:
    if max(record.run.end, record.seen or 0) < now - UNFINISHED_KEPT:
        return True
    if record.position is None or record.seen is None or record.position < record.span.last:
        return False
    rest = state.records.get(record.rest) if record.rest else None
    if rest and not rest.cancelled and not is_over(state, rest, now):
        return False  # Reports of the rest go by this one's number.
    if record.spare and (heir := state.record(record.spare)) and heir.position is None:
        return False
    formed = state.formed_by(record)
    waiting = (
        formed is not None and formed.position is None and formed.run.start > now - HISTORY_KEPT
    )
    standing = any(e.step > record.position and e.value for e in record.estimates)
    dwell = record.run.steps[record.span.last].min_time + (DAY if standing else 0)
    return not waiting and record.seen + dwell < now - CORRECTABLE_FOR


def _senders_in_force(state: State) -> dict[str, str]:
    kinds = state.closures, state.closed_switches, state.slow_zones, state.locks, state.answers
    events = {each.event for kind in kinds for each in kind}
    events.update(event for record in state.records.values() for event in record.events)
    return {event: name for event, name in state.senders.items() if event in events}


def _still_run(state: State, lock: OrderLock | TrackLock, now: int) -> bool:
    keys: tuple[RunKey, ...] = (
        (lock.first, lock.second) if isinstance(lock, OrderLock) else (lock.train,)
    )
    records = map(state.record, keys)
    return all(record and record.run.end >= now - UNFINISHED_KEPT for record in records)
