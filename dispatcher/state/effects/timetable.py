"""Changes to the timetable: cancellations, short turns and added trains."""

import datetime as dt
from dataclasses import replace

from dispatcher.state.effects.names import find_record, next_visit, visits
from dispatcher.state.effects.rerouting import reordered
from dispatcher.state.model import State
from dispatcher.state.record import CANCELLED, Cut, Record
from dispatcher.state.rests import divided, part_at, parts
from events.fields import CLOCK
from events.schemas import AddTrain, Cancel, EventError
from infrastructure.area import Row, Train, complete_calls
from infrastructure.area.clock import clock_at
from infrastructure.area.completion import RowError
from infrastructure.area.limits import DAY
from infrastructure.area.suggestions import did_you_mean
from infrastructure.traffic import Run, RunKey

MAX_ADDED_TRAINS = 5_000


def cancel(state: State, event: Cancel) -> State:
    record = _cancelled_part(state, event)
    if record is None:
        return state
    if event.stops:
        return _run_through(state, record, event)
    if not (event.start or event.to):
        cut = Cut(0, CANCELLED, None, event.id, event.time)
        state = state.with_records(*(_cut(part, cut) for part in parts(state, record)))
        return _leave_spare(state, record.run.key, event)
    end = len(record.run.steps) - 1
    start = 0 if event.start is None else next_visit(state, record, event.start)
    stop = end if event.to is None else visits(state, record.run, event.to)[-1]
    if event.start and event.to and start >= stop:
        raise EventError(f"train {event.train} does not run from {event.start} to {event.to}")
    if 0 < start < record.span.first:
        state, record = _with_first_part(state, record)
    if stop < end and start <= record.span.first and (record.position is None or not event.start):
        cut = Cut(stop, end, None, event.id, event.time)
    else:
        if stop < record.span.last:
            record, rest = divided(state, record, stop, event.id, event.time)
            state = state.with_records(rest)
        ends_here = start or (event.next_train and record.position is not None)
        cut = Cut(0, start if ends_here else CANCELLED, None, event.id, event.time)
    if event.next_train is not None:
        if (
            cut.last == CANCELLED
            or cut.first > 0
            or not record.span.first <= start <= record.span.last
        ):
            raise EventError(
                f"train {event.train} cannot turn at {event.start}, as it never gets there"
            )
        if (record.position or 0) > start:
            raise EventError(f"train {event.train} cannot turn at {event.start}, which it has left")
        state, formed = _turn(state, record, start, event)
        cut = cut._replace(forms=formed)
    return _leave_spare(state.with_records(_cut(record, cut)), record.run.key, event)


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
        if formed.position is not None:
            raise EventError(f"train {event.next_train} has already set out")
        if start != formed.span.first:
            station = run.calls[-1].station
            raise EventError(f"train {event.next_train} does not start at {station}")
        run = replace(run, forms=formed.run.key)
    return state.with_records(Record(run, added_by=event.id))


def _cut(record: Record, cut: Cut) -> Record:
    """It replaces an earlier cut that says the same. One that leads to a rest is never replaced."""
    same = cut.first, cut.last, cut.skipped
    others = (c for c in record.cuts if c.rest or (c.first, c.last, c.skipped) != same)
    return replace(record, cuts=(*others, cut))


def _cancelled_part(state: State, event: Cancel) -> Record | None:
    if event.start and not event.next_train:
        return find_record(state, event.train, event.date, event.time, event.start, leaving=True)
    return find_record(state, event.train, event.date, event.time, event.start or event.to)


def _run_through(state: State, record: Record, event: Cancel) -> State:
    stops: dict[RunKey, tuple[str, ...]] = {}
    for station in event.stops:
        part = part_at(state, record, station, leaving=False)
        visits(state, part.run, station)
        stops[part.run.key] = (*stops.get(part.run.key, ()), station)
    for key, skipped in stops.items():
        part = state.records.get(key, record)
        cut = Cut(0, len(part.run.steps) - 1, None, event.id, event.time, skipped)
        state = state.with_records(reordered(_cut(part, cut)))
    return state


def _with_first_part(state: State, record: Record) -> tuple[State, Record]:
    """A short turn has made the train start on its way, and now its first part is to run too."""
    key, first = record.run.key, record.span.first
    turns = [(r, cut) for r in state.records.values() for cut in r.cuts if cut.forms == key]
    if record.position is not None or not turns:
        return state, record
    former, turn = turns[-1]
    whole = replace(record, cuts=tuple(cut for cut in record.cuts if not cut.first))
    record, rest = divided(state, whole, first, turn.event, turn.time)
    return state.with_records(_cut(former, turn._replace(forms=rest.run.key)), rest), record


def _turn(state: State, record: Record, last: int, event: Cancel) -> tuple[State, RunKey]:
    """With the train that the set is to form starting where the set ends."""
    assert event.next_train is not None
    formed, start = _turned_into(state, record, last, event.next_train)
    if formed.position is None and start < formed.span.last:
        cut = Cut(start, len(formed.run.steps) - 1, None, event.id, event.time)
        is_there = start == formed.span.first
        return state if is_there else state.with_records(_cut(formed, cut)), formed.run.key
    formed, rest = divided(state, formed, start, event.id, event.time)
    return state.with_records(formed, rest), rest.run.key


def _leave_spare(state: State, key: RunKey, event: Cancel) -> State:
    if event.spare_for is None:
        return state
    record = state.records[key]
    station = record.run.calls[0].station
    if record.position is not None or not (record.cancelled or record.span.first):
        raise EventError(f"train {event.train} leaves no set at {station}")
    heir = find_record(state, event.spare_for, None, record.run.start)
    if heir is None or heir.position is not None or heir.cancelled:
        raise EventError(f"train {event.spare_for} has set out, or is cancelled")
    if heir.run.steps[heir.span.first].section != station or heir.run.start <= record.run.start:
        raise EventError(f"train {event.spare_for} is no later train from {station}")
    return state.with_records(_cut(record, record.cuts[-1]._replace(spare=heir.run.key)))


def _turned_into(state: State, record: Record, last: int, name: str) -> tuple[Record, int]:
    """The run that a set is to form where it ends, and that run's step there."""
    turn = record.run.steps[last]
    formed = find_record(state, name, None, turn.planned, turn.section, leaving=True)
    if formed is None:
        raise EventError(f"train {name} has finished")
    if formed.cancelled:
        raise EventError(f"train {name} is cancelled")
    start = next_visit(state, formed, turn.section)
    if (formed.position or 0) > start:
        raise EventError(f"train {name} has already left {turn.section}")
    if start == len(formed.run.steps) - 1:
        raise EventError(f"train {name} goes no further than {turn.section}")
    if start < formed.span.first:
        raise EventError(f"train {name} no longer calls at {turn.section}")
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
    network = state.area.network
    stock = network.stock_for(event.rolling_stock)
    if event.rolling_stock and network.rolling_stock and stock is None:
        hint = did_you_mean(event.rolling_stock, {name: f'"{name}"' for name in network.stock})
        raise EventError(f'the area has no rolling stock "{event.rolling_stock}".{hint}')
    length = event.length or (stock.length if stock else None)
    try:
        calls = complete_calls(network, rows, length, stock)
    except RowError as error:
        raise EventError(str(RowError(error.faults[:5]))) from None
    return Train(
        id=event.train,
        calls=calls,
        date=date,
        weight=event.weight,
        length=length,
        rolling_stock=stock.id if stock else None,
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
