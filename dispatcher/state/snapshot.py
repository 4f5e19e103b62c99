"""The state as versioned JSON. It names stations, not steps, to outlive a change of the area."""

from base64 import b64decode, b64encode
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any
from zlib import crc32

import orjson
from pydantic import TypeAdapter

from dispatcher.state.anchors import Anchored, anchored, with_anchored
from dispatcher.state.coverage import Coverage, Point
from dispatcher.state.detections import SensorLog
from dispatcher.state.migrations import from_format_1
from dispatcher.state.model import Clock, Silence, State
from dispatcher.state.record import Record, Slowing
from dispatcher.state.seen import BUCKETS, SeenIds
from infrastructure.area import Area, Network, Train
from infrastructure.traffic import (
    Alarm,
    Answer,
    Calendar,
    ClosedSwitch,
    ClosedTrack,
    OrderLock,
    Place,
    Run,
    RunKey,
    SlowZone,
    TrackLock,
)
from infrastructure.traffic.diversion import Diversion, as_ordered
from models.errors import InputError

FORMAT = 2


@dataclass
class StoredRecord:
    key: RunKey
    train: Train | None
    """Kept for a train that is added or under way, as the next timetable may not have it."""
    forms: RunKey | None
    known: Anchored
    slowing: Slowing | None
    added_by: str | None
    displaced: bool
    detour: tuple[Train, RunKey | None] | None = None
    """The calls of a train that has left its route, and the train that it then forms."""
    diversions: tuple[Diversion, ...] = ()
    continues: RunKey | None = None


@dataclass
class Snapshot:
    format: int
    now: int | None
    since: int | None
    heard: int | None
    silences: tuple[Silence, ...]
    events_applied: int
    seen: list[str]
    records: list[StoredRecord]
    retired: list[tuple[RunKey, int]]
    coverage: list[tuple[Point, int]]
    sensors: dict[str, Any]
    closures: tuple[ClosedTrack, ...]
    slow_zones: tuple[SlowZone, ...]
    locks: tuple[OrderLock | TrackLock, ...]
    alarms: tuple[Alarm, ...]
    rival: "Snapshot | None"
    closed_switches: tuple[ClosedSwitch, ...] = ()
    answers: tuple[Answer, ...] = ()
    senders: dict[str, str] = field(default_factory=dict)
    routes: int = 0
    """A checksum of the area's routes, which is 0 for none."""
    routes_since: int = 0


_SNAPSHOT = TypeAdapter(Snapshot)
_SENSORS = TypeAdapter(SensorLog)


def dump_state(state: State) -> bytes:
    return _SNAPSHOT.dump_json(_store(state))


def load_state(data: bytes, area: Area, clock: Clock = "events") -> State:
    """What no longer fits the area is left out, with an alarm."""
    try:
        fields = orjson.loads(data)
        version = fields.get("format") if isinstance(fields, dict) else None
        if version == 1:
            fields = from_format_1(fields, area)
        elif version != FORMAT:
            raise ValueError(f"its format is {version}, and this version reads 1 to {FORMAT}")
        return _restore(_SNAPSHOT.validate_python(fields), Calendar(area), clock)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"the stored state cannot be read: {str(error)[:300]}") from None


def _store(state: State) -> Snapshot:
    log = state.sensors
    return Snapshot(
        format=FORMAT,
        now=state.now,
        since=state.since,
        heard=state.heard,
        silences=state.silences,
        events_applied=state.events_applied,
        seen=[b64encode(bucket).decode() for bucket in state.seen.buckets],
        records=[_store_record(record) for record in state.records.values()],
        retired=list(state.retired.items()),
        coverage=list(state.coverage.scores.items()),
        sensors={
            "older": log.all,
            "first": log.first,
            "forgotten": log.forgotten,
            "watched": sorted(log.watched, key=str),
        },
        closures=state.closures,
        closed_switches=state.closed_switches,
        slow_zones=state.slow_zones,
        locks=state.locks,
        alarms=state.alarms,
        answers=state.answers,
        senders=dict(state.senders),
        routes=_routes_checksum(state.area.network),
        routes_since=state.routes_since,
        rival=_store(state.rival) if state.rival else None,
    )


def _store_record(record: Record) -> StoredRecord:
    run, booked = record.run, record.timetabled or record.booked or record.run
    under_way = record.position is not None and record.position < len(run.steps) - 1
    return StoredRecord(
        key=run.key,
        train=booked.train if record.added_by or record.booked or under_way else None,
        forms=booked.forms,
        known=anchored(record),
        slowing=record.slowing,
        added_by=record.added_by,
        displaced=record.displaced,
        detour=(run.train, run.forms) if record.booked else None,
        diversions=record.diversions,
        continues=run.continues,
    )


def _restore(snapshot: Snapshot, calendar: Calendar, clock: Clock) -> State:
    if len(snapshot.seen) != BUCKETS:
        raise ValueError("the list of event ids is damaged")
    network = calendar.area.network
    dropped: list[str] = []

    def fitting(items: tuple[Any, ...]) -> tuple[Any, ...]:
        fits = [_fits(network, x) for x in items]
        dropped.extend(f'"{x.event}"' for x, fit in zip(items, fits, strict=True) if not fit)
        return tuple(x for x, fit in zip(items, fits, strict=True) if fit)

    records = {}
    for stored in snapshot.records:
        if record := _restore_record(stored, calendar):
            records[stored.key] = record
        elif stored.train:
            dropped.append(f"train {stored.key}")
    log = _SENSORS.validate_python(snapshot.sensors)
    detections = tuple(each for each in log.older if _has(network, each.place))
    dropped += sorted({f"the sensors of {x.place.section}" for x in {*log.older} - {*detections}})
    has_same_routes = snapshot.routes == _routes_checksum(network)
    state = State(
        calendar=calendar,
        clock=clock,
        now=snapshot.now,
        since=snapshot.since,
        heard=snapshot.heard,
        silences=snapshot.silences,
        events_applied=snapshot.events_applied,
        seen=SeenIds(tuple(map(b64decode, snapshot.seen))),
        records=records,
        retired=dict(snapshot.retired),
        coverage=Coverage.of(dict(snapshot.coverage)),
        sensors=SensorLog(
            detections, (), len(detections), 0, log.first, log.forgotten, log.watched
        ),
        closures=fitting(snapshot.closures),
        closed_switches=fitting(snapshot.closed_switches),
        slow_zones=fitting(snapshot.slow_zones),
        locks=fitting(snapshot.locks),
        alarms=snapshot.alarms,
        answers=snapshot.answers,
        senders=snapshot.senders,
        routes_since=snapshot.routes_since if has_same_routes else snapshot.now or 0,
        rival=_restore(snapshot.rival, calendar, clock) if snapshot.rival else None,
    )
    if dropped:
        text = f"the changed area has no place for {', '.join(dropped[:20])}"
        state = state.with_alarm(Alarm("area_changed", text, snapshot.now or 0))
    return state


def _routes_checksum(network: Network) -> int:
    moves = {(s.id, r.track, r.line, r.line_track) for s in network.stations for r in s.routes}
    return crc32(orjson.dumps(sorted(moves))) if moves else 0


def _fits(network: Network, item: Any) -> bool:
    if isinstance(item, SlowZone) and item.limit and item.section not in network.line:
        return False
    if isinstance(item, ClosedSwitch):
        station = network.station.get(item.section)
        return station is not None and item.switch in station.switches
    return _has(network, Place(item.section, getattr(item, "track", ""), None))


def _has(network: Network, place: Place) -> bool:
    section = network.section.get(place.section)
    if section is None or (place.track and place.track not in section.tracks):
        return False
    return (place.block or 0) <= getattr(section, "blocks", 0)


def _restore_record(stored: StoredRecord, calendar: Calendar) -> Record | None:
    area, booked = calendar.area, None
    run = None if stored.added_by else calendar.run(stored.key)
    if run is None and stored.train and _can_run(area.network, stored.train):
        run = Run(stored.key, stored.train, area, stored.forms, stored.continues)
    if run is None:
        return None
    skipped = {station for *_, cut in stored.known.cuts for station in cut.skipped}
    timetabled, run = run, as_ordered(run, stored.diversions, skipped)
    is_ordered = run is not timetabled
    if stored.detour and _can_run(area.network, stored.detour[0]):
        booked, run = run, Run(stored.key, stored.detour[0], area, stored.detour[1], run.continues)
    blank = Record(
        run,
        slowing=stored.slowing,
        added_by=stored.added_by,
        displaced=stored.displaced,
        booked=booked,
        diversions=stored.diversions,
        timetabled=timetabled if is_ordered else None,
    )
    return with_anchored(blank, stored.known)


def _can_run(network: Network, train: Train) -> bool:
    for index, call in enumerate(train.calls):
        station = network.station.get(call.station)
        usable = station.possible_tracks(call.stop, train.length, index == 0) if station else ()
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
