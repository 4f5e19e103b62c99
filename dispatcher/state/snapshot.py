"""The state as versioned JSON. It names stations, not steps, to outlive a change of the area."""

from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import orjson
from pydantic import TypeAdapter

from dispatcher.state.model import Clock, State
from dispatcher.state.seen import BUCKETS, SeenIds
from dispatcher.state.trains.gaps import Gap
from dispatcher.state.trains.habits import Habits, Point
from dispatcher.state.trains.record import CANCELLED, Cut, Estimate, Record, Report, Slowing
from infrastructure.area import Area, Network, Train
from infrastructure.traffic import (
    Alarm,
    BlockedTrack,
    Calendar,
    ClosedTrack,
    OrderLock,
    Run,
    RunKey,
    SlowZone,
    TrackLock,
)
from models.errors import InputError

FORMAT = 1

Anchor = tuple[str, int, int]
"""A step: a station, the number of earlier visits to it, and the steps beyond it."""
Placed = ClosedTrack | SlowZone | BlockedTrack | OrderLock | TrackLock


@dataclass
class StoredRecord:
    key: RunKey
    train: Train | None
    """Kept for a train that is added or under way, as the next timetable may not have it."""
    forms: RunKey | None
    entries: list[tuple[Anchor, Report]]
    exits: list[tuple[Anchor, Report]]
    estimates: list[tuple[Anchor, Estimate]]
    cuts: list[tuple[Anchor | None, Anchor | None, Cut]]
    slowing: Slowing | None
    added_by: str | None
    displaced: bool


@dataclass
class Snapshot:
    format: int
    now: int | None
    since: int | None
    heard: int | None
    gaps: tuple[Gap, ...]
    events_applied: int
    seen: list[str]
    records: list[StoredRecord]
    retired: list[tuple[RunKey, int]]
    habits: list[tuple[Point, int]]
    tail: int
    closures: tuple[ClosedTrack, ...]
    slow_zones: tuple[SlowZone, ...]
    locks: tuple[OrderLock | TrackLock, ...]
    blocked: tuple[BlockedTrack, ...]
    cleared: list[tuple[tuple[str, str, int | None], int]]
    alarms: tuple[Alarm, ...]
    rival: "Snapshot | None"


_SNAPSHOT = TypeAdapter(Snapshot)


def dump_state(state: State) -> bytes:
    return _SNAPSHOT.dump_json(_store(state))


def load_state(data: bytes, area: Area, clock: Clock = "events") -> State:
    """What no longer fits the area is left out, with an alarm."""
    try:
        fields = orjson.loads(data)
        version = fields.get("format") if isinstance(fields, dict) else None
        if version != FORMAT:
            raise ValueError(f"its format is {version}, and this version reads {FORMAT}")
        return _restore(_SNAPSHOT.validate_python(fields), Calendar(area), clock)
    except ValueError as error:
        raise InputError(f"the stored state cannot be read: {str(error)[:300]}") from None


def _store(state: State) -> Snapshot:
    return Snapshot(
        format=FORMAT,
        now=state.now,
        since=state.since,
        heard=state.heard,
        gaps=state.gaps,
        events_applied=state.events_applied,
        seen=[b64encode(bucket).decode() for bucket in state.seen.buckets],
        records=[_store_record(record) for record in state.records.values()],
        retired=list(state.retired.items()),
        habits=list(state.habits.scores.items()),
        tail=state.habits.tail,
        closures=state.closures,
        slow_zones=state.slow_zones,
        locks=state.locks,
        blocked=state.blocked,
        cleared=list(state.cleared.items()),
        alarms=state.alarms,
        rival=_store(state.rival) if state.rival else None,
    )


def _store_record(record: Record) -> StoredRecord:
    run, end = record.run, len(record.run.steps) - 1

    def anchor(step: int) -> Anchor:
        base = record.station_before(min(step, end))
        station = run.steps[base].section
        return station, run.steps_at[station, None].index(base), step - base

    needed = record.added_by or (record.position is not None and record.position < end)
    return StoredRecord(
        key=run.key,
        train=run.train if needed else None,
        forms=run.forms,
        entries=[(anchor(step), report) for step, report in sorted(record.entries.items())],
        exits=[(anchor(step), report) for step, report in sorted(record.exits.items())],
        estimates=[(anchor(estimate.step), estimate) for estimate in record.estimates],
        cuts=[
            (
                anchor(cut.first) if cut.first else None,
                None if cut.last in (CANCELLED, end) else anchor(cut.last),
                cut,
            )
            for cut in record.cuts
        ],
        slowing=record.slowing,
        added_by=record.added_by,
        displaced=record.displaced,
    )


def _restore(snapshot: Snapshot, calendar: Calendar, clock: Clock) -> State:
    if len(snapshot.seen) != BUCKETS:
        raise ValueError("the list of event ids is damaged")
    network = calendar.area.network
    dropped: list[str] = []

    def fitting(items: tuple[Any, ...]) -> tuple[Any, ...]:
        dropped.extend(f'"{item.event}"' for item in items if not _fits(network, item))
        return tuple(item for item in items if _fits(network, item))

    records = {}
    for stored in snapshot.records:
        if run := _run_of(stored, calendar):
            records[stored.key] = _restore_record(stored, run)
        elif stored.train:
            dropped.append(f"train {stored.key}")
    state = State(
        calendar=calendar,
        clock=clock,
        now=snapshot.now,
        since=snapshot.since,
        heard=snapshot.heard,
        gaps=snapshot.gaps,
        events_applied=snapshot.events_applied,
        seen=SeenIds(tuple(map(b64decode, snapshot.seen))),
        records=records,
        retired=dict(snapshot.retired),
        habits=Habits.of(dict(snapshot.habits), snapshot.tail),
        closures=fitting(snapshot.closures),
        slow_zones=fitting(snapshot.slow_zones),
        locks=fitting(snapshot.locks),
        blocked=fitting(snapshot.blocked),
        cleared=dict(snapshot.cleared),
        alarms=snapshot.alarms,
        rival=_restore(snapshot.rival, calendar, clock) if snapshot.rival else None,
    )
    if dropped:
        text = f"the changed area has no place for {', '.join(dropped[:20])}"
        state = state.with_alarm(Alarm("area_changed", text, snapshot.now or 0))
    return state


def _fits(network: Network, item: Placed) -> bool:
    section = network.section.get(item.section)
    if section is None or getattr(item, "track", None) not in (None, *section.tracks):
        return False
    return (getattr(item, "block", None) or 0) <= getattr(section, "blocks", 0)


def _run_of(stored: StoredRecord, calendar: Calendar) -> Run | None:
    run = None if stored.added_by else calendar.run(stored.key)
    if run is None and stored.train and _can_run(calendar.area.network, stored.train):
        return Run(stored.key, stored.train, calendar.area, stored.forms)
    return run


def _can_run(network: Network, train: Train) -> bool:
    for call in train.calls:
        station = network.station.get(call.station)
        usable = station.usable_tracks(call.stop, train.length) if station else ()
        if not usable or call.track not in (None, *usable):
            return False
    for before, call in pairwise(train.calls):
        line = network.line.get(call.line or "")
        if line is None or {line.start, line.end} != {before.station, call.station}:
            return False
        usable = line.tracks_towards(call.station)
        if not usable or call.line_track not in (None, *usable):
            return False
    return True


def _restore_record(stored: StoredRecord, run: Run) -> Record:
    end = len(run.steps) - 1
    step_of = _locator(run)
    cuts = []
    for start, stop, cut in stored.cuts:
        first = step_of(start) if start else 0
        last = step_of(stop) if stop else CANCELLED if cut.last == CANCELLED else end
        if first is not None and last is not None:
            cuts.append(cut._replace(first=first, last=last))
    estimates = ((step_of(anchor), estimate) for anchor, estimate in stored.estimates)
    return replace(
        Record(run, slowing=stored.slowing, added_by=stored.added_by, displaced=stored.displaced),
        entries=_restore_reports(run, stored.entries),
        exits=_restore_reports(run, stored.exits),
        estimates=tuple(e._replace(step=step) for step, e in estimates if step is not None),
        cuts=tuple(cuts),
    )


def _restore_reports(run: Run, stored: list[tuple[Anchor, Report]]) -> dict[int, Report]:
    step_of, reports = _locator(run), {}
    for anchor, report in stored:
        step = step_of(anchor)
        if step is not None and step < len(run.steps):
            known = report.track in run.area.network.section[run.steps[step].section].tracks
            reports[step] = report if known else report._replace(track=None)
    return reports


def _locator(run: Run) -> Callable[[Anchor], int | None]:
    def step_of(anchor: Anchor) -> int | None:
        station, visit, beyond = anchor
        visits = run.steps_at.get((station, None), ())
        if not 0 <= visit < len(visits):
            return None
        base = visits[visit]
        call = run.steps[base].call
        # The line may have fewer blocks than it had.
        furthest = run.call_steps[call + 1] - 1 if call + 1 < len(run.calls) else base + 1
        return min(base + max(beyond, 0), furthest)

    return step_of
