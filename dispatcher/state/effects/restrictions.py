"""Closures and slow sections, and the lifting of whatever an event has imposed."""

from dataclasses import replace
from typing import TypeVar

from dispatcher.state.effects.names import check_switch, check_track, find_section
from dispatcher.state.effects.rerouting import reordered
from dispatcher.state.model import State
from dispatcher.state.record import Record
from events.schemas import Closure, EventError, Lift, SlowSection
from infrastructure.area import Network, Station
from infrastructure.area.suggestions import did_you_mean
from infrastructure.traffic import ClosedSwitch, ClosedTrack, SlowZone, SpeedLimit

MAX_IN_FORCE = 10_000

Period = TypeVar("Period", bound=ClosedTrack | ClosedSwitch | SlowZone)


def close(state: State, event: Closure) -> State:
    """Closing a track closes its parts. Closing a part closes the whole, and the routes over it."""
    section, start = find_section(state, event.section), event.start or event.time
    if event.switch is not None:
        check_switch(section, event.switch)
        switch = ClosedSwitch(event.id, event.section, event.switch, start, event.until)
        return replace(state, closed_switches=_with(state, state.closed_switches, switch))
    check_track(section, event.track)
    tracks: tuple[str | None, ...] = (event.track,)
    if isinstance(section, Station) and event.track is not None:
        tracks = section.overlapping(event.track)
        if any(event.track in section.parts_on(route) for route in section.routes):
            state = close(state, event.model_copy(update={"track": None, "switch": event.track}))
    for track in tracks:
        closure = ClosedTrack(
            event.id, event.section, track, start, event.until, start > event.time
        )
        state = replace(state, closures=_with(state, state.closures, closure))
    return state


def slow_section(state: State, event: SlowSection) -> State:
    check_track(find_section(state, event.section), event.track)
    start, seconds = event.start or event.time, event.seconds or 0
    limit = _speed_limit(state.area.network, event) if event.seconds is None else None
    zone = SlowZone(event.id, event.section, seconds, start, event.until, event.track, limit)
    return replace(state, slow_zones=_with(state, state.slow_zones, zone))


def _speed_limit(network: Network, event: SlowSection) -> SpeedLimit:
    assert event.speed is not None
    line, name = network.line.get(event.section), network.label(event.section)
    if line is None:
        raise EventError(f'a "speed" is for a line, but {name} is a station; give "seconds"')
    if not network.has_length(line):
        raise EventError(f'the area does not say how long {name} is; give "seconds"')
    metres = 1000 * network.line_km[line.id]
    if event.from_km is None or event.to_km is None:
        return SpeedLimit(event.speed, 0, metres)
    first, last = network.posts(line)
    for km in (event.from_km, event.to_km):
        if not min(first, last) <= km <= max(first, last):
            raise EventError(f"km {km:g} is not on {name}, which is from km {first:g} to {last:g}")
    ends = (round((km - first) / (last - first) * metres, 3) for km in (event.from_km, event.to_km))
    return SpeedLimit(event.speed, *sorted(ends))


def lift(state: State, event: Lift) -> State:
    """Lifting what has already ended, or been replaced, is accepted and changes nothing."""
    target = event.event
    kinds = state.closures, state.closed_switches, state.slow_zones, state.locks
    imposed = [x.event for kind in kinds for x in kind]
    records = [record for record in state.records.values() if target in record.events]
    if not (records or target in imposed or target in state.seen):
        hint = did_you_mean(target, {name: f'"{name}"' for name in imposed[-100:]})
        raise EventError(f'there is no event "{target}" to lift.{hint}')
    for record in records:
        state = _lift_from(state, record, target)
    if (occupy := state.sensors.find(target)) and occupy.kind == "occupy":
        state = state.with_detection(occupy._replace(time=event.time, kind="lift"))
    return replace(
        state,
        closures=_ended(state.closures, target, event.time),
        closed_switches=_ended(state.closed_switches, target, event.time),
        slow_zones=_ended(state.slow_zones, target, event.time),
        locks=tuple(lock for lock in state.locks if lock.event != target),
        answers=tuple(answer for answer in state.answers if answer.event != target),
    )


def _with(state: State, periods: tuple[Period, ...], new: Period) -> tuple[Period, ...]:
    if len(periods) >= MAX_IN_FORCE:
        periods = tuple(p for p in periods if p.end is None or p.end > (state.now or 0))
    if len(periods) >= MAX_IN_FORCE:
        raise EventError(f"{MAX_IN_FORCE} of its kind are in force, which is the limit; lift some")
    return (*periods, new)


def _ended(periods: tuple[Period, ...], target: str, time: int) -> tuple[Period, ...]:
    return tuple(
        replace(period, end=min(time, period.end or time)) if period.event == target else period
        for period in periods
        if period.event != target or period.start < time
    )


def _lift_from(state: State, record: Record, target: str) -> State:
    key = record.run.key
    if record.added_by == target:
        if record.position is not None:
            raise EventError(f"train {key.train} has set out; cancel it instead")
        if record.run.continues and (cut := next((c for c in record.cuts if c.rest), None)):
            raise EventError(f'train {key.train} is cut again by "{cut.event}"; lift that first')
        return replace(state, records={k: r for k, r in state.records.items() if k != key})
    lifted = replace(
        record,
        estimates=tuple(estimate for estimate in record.estimates if estimate.event != target),
        cuts=tuple(cut for cut in record.cuts if cut.event != target),
        diversions=tuple(order for order in record.diversions if order.event != target),
        slowing=None if record.slowing and record.slowing.event == target else record.slowing,
    )
    return state.with_records(reordered(lifted) if record.timetabled else lifted)
