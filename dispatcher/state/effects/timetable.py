"""Changes to the timetable: cancellations, short turns and added trains."""

import datetime as dt
from dataclasses import replace

from dispatcher.state.effects.names import find_record, next_visit, visits
from dispatcher.state.model import State
from dispatcher.state.record import CANCELLED, Cut, Record
from events.fields import CLOCK
from events.schemas import AddTrain, Cancel, EventError
from infrastructure.area import Row, Train, complete_calls
from infrastructure.area.clock import clock_at
from infrastructure.area.completion import RowError
from infrastructure.area.limits import DAY
from infrastructure.traffic import Run, RunKey

MAX_ADDED_TRAINS = 5_000


def cancel(state: State, event: Cancel) -> State:
    record = find_record(state, event.train, event.date, event.time)
    if record is None:
        return state
    if event.stops:
        for station in event.stops:
            visits(state, record.run, station)
        cut = Cut(0, len(record.run.steps) - 1, None, event.id, event.time, event.stops)
        return state.with_records(_cut(record, cut))
    first, last = _what_is_left(state, record, event)
    if event.next_train is None:
        return state.with_records(_cut(record, Cut(first, last, None, event.id, event.time)))
    if last == CANCELLED or first > 0:
        raise EventError(
            f"train {event.train} cannot turn at {event.start}, as it never gets there"
        )
    if (record.position or 0) > last:
        raise EventError(f"train {event.train} cannot turn at {event.start}, which it has left")
    formed, start = _turned_into(state, record, last, event.next_train)
    return state.with_records(
        _cut(record, Cut(0, last, formed.run.key, event.id, event.time)),
        _cut(formed, Cut(start, len(formed.run.steps) - 1, None, event.id, event.time)),
    )


def add_train(state: State, event: AddTrain) -> State:
    date = event.date or _first_date(state, event)
    key = RunKey(event.train, date)
    old = state.record(key)
    if key in state.retired or (old and old.position is not None):
        raise EventError(f"train {key} has already set out; give the new train another name")
    if old and not (old.cancelled or old.added_by):
        raise EventError(f"train {key} is in the timetable; cancel it first, or use another name")
    if len(state.records) >= MAX_ADDED_TRAINS and (
        sum(1 for record in state.records.values() if record.added_by) >= MAX_ADDED_TRAINS
    ):
        raise EventError(f"{MAX_ADDED_TRAINS} trains have been added, which is the limit")
    train = _train(state, event, date)
    run = Run(key, train, state.area)
    if event.next_train is not None:
        last = len(run.steps) - 1
        formed, start = _turned_into(state, Record(run), last, event.next_train)
        if start != formed.span.first:
            station = run.calls[-1].station
            raise EventError(f"train {event.next_train} does not start at {station}")
        run = replace(run, forms=formed.run.key)
    return state.with_records(Record(run, added_by=event.id))


def _cut(record: Record, cut: Cut) -> Record:
    same = cut.first, cut.last, cut.skipped
    others = (old for old in record.cuts if (old.first, old.last, old.skipped) != same)
    return replace(record, cuts=(*others, cut))


def _what_is_left(state: State, record: Record, event: Cancel) -> tuple[int, int]:
    end = len(record.run.steps) - 1
    start = 0 if event.start is None else next_visit(state, record, event.start)
    stop = end if event.to is None else visits(state, record.run, event.to)[-1]
    if event.start and event.to and start >= stop:
        raise EventError(f"train {event.train} does not run from {event.start} to {event.to}")
    if stop == end:
        return 0, start or CANCELLED
    if start <= record.span.first:
        return stop, end
    if stop >= record.span.last:
        return 0, start
    raise EventError(
        f"that would leave train {event.train} in two pieces; cancel it from {event.start}, "
        f"and add the part from {event.to} with add_train"
    )


def _turned_into(state: State, record: Record, last: int, name: str) -> tuple[Record, int]:
    """The run that a set is to form where it ends, and that run's step there."""
    turn = record.run.steps[last]
    formed = find_record(state, name, None, turn.planned)
    if formed is None or formed.position is not None:
        raise EventError(f"train {name} has already set out")
    if formed.cancelled:
        raise EventError(f"train {name} is cancelled")
    start = visits(state, formed.run, turn.section)[0]
    if start >= formed.span.last:
        raise EventError(f"train {name} goes no further than {turn.section}")
    follower: Record | None = formed
    for _ in range(1000):
        if follower is None:
            break
        if follower.run.key == record.run.key:
            raise EventError(f"train {record.run.key.train} would be formed by its own set")
        follower = state.formed_by(follower) if follower.run.start <= record.run.end else None
    return formed, start


def _train(state: State, event: AddTrain, date: dt.date) -> Train:
    rows = [
        Row(
            station=row.station,
            arrival=_clock(state, row.arrival, date),
            departure=_clock(state, row.departure, date),
            track=row.track,
            stop=row.stop,
            min_run=row.min_run,
            min_dwell=row.min_dwell,
        )
        for row in event.rows
    ]
    try:
        calls = complete_calls(state.area.network, rows, event.length)
    except RowError as error:
        raise EventError(str(RowError(error.faults[:5]))) from None
    return Train(
        id=event.train,
        calls=calls,
        date=date,
        weight=event.weight,
        length=event.length,
        next_train=event.next_train,
    )


def _first_date(state: State, event: AddTrain) -> dt.date:
    """A train added at 23:50 to leave at 00:10 is tomorrow's."""
    text = event.rows[0].arrival or event.rows[0].departure
    if text and not CLOCK.fullmatch(text):
        return state.calendar.date_at(int(dt.datetime.fromisoformat(text).timestamp()))
    today = state.calendar.date_at(event.time)
    start = _clock(state, text, today)
    long_past = start is not None and state.area.instant(today, start) < event.time - DAY // 2
    return today + dt.timedelta(long_past)


def _clock(state: State, text: str | None, date: dt.date) -> int | None:
    if text is None:
        return None
    if match := CLOCK.fullmatch(text):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        return hours * 3600 + minutes * 60 + seconds
    return clock_at(date, int(dt.datetime.fromisoformat(text).timestamp()), state.area.network.zone)
