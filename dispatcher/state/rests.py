"""A train that is cut in two. The rest of it is a run of its own, such as "102@Bj".

Both parts can be under way at once, with different sets. Events may call either by the train's
number, as the place that they name tells which is meant.
"""

from collections.abc import Iterator
from dataclasses import replace

from dispatcher.state.model import State
from dispatcher.state.record import Cut, Record
from events.schemas import EventError
from infrastructure.area.limits import MAX_NAME
from infrastructure.traffic import Run, RunKey


def divided(
    state: State, record: Record, step: int, event: str, time: int
) -> tuple[Record, Record]:
    """The train, which ends at that station at the latest, and its rest from there."""
    run, whole = record.run, record.run.continues or record.run.key
    station, index = run.steps[step].section, run.steps[step].call
    key = RunKey(f"{whole.train}@{station}", whole.date)
    if len(key.train) > MAX_NAME or key in state.retired or state.record(key):
        raise EventError(f'train {whole.train} cannot be cut at {station}: "{key.train}" is taken')
    call = run.calls[index]
    start = {"arrival": call.departure - call.min_dwell, "line": None, "line_track": None}
    calls = call.model_copy(update=start | {"min_run": 0}), *run.calls[index + 1 :]
    train = run.train.model_copy(update={"id": key.train, "calls": calls})
    beyond = (cut for cut in record.cuts if step < cut.last < len(run.steps) - 1 or cut.forms)
    rest = Record(
        Run(key, train, run.area, run.forms, whole),
        cuts=tuple(
            cut._replace(first=0, last=cut.last - step, spare=None)
            for cut in beyond
            if cut.last > step
        ),
        added_by=event,
    )
    return replace(record, cuts=(*record.cuts, Cut(0, step, None, event, time, rest=key))), rest


def parts(state: State, record: Record) -> Iterator[Record]:
    """The record, and each rest that follows it."""
    part: Record | None = record
    while part:
        yield part
        part = state.records.get(part.rest) if part.cuts and part.rest else None


def part_at(state: State, record: Record, section: str, leaving: bool) -> Record:
    """The part that runs there. Where two meet, the later one leaves and the earlier arrives."""
    if not record.cuts or record.rest is None:
        return record
    for part in parts(state, record):
        end = min((cut.last for cut in part.cuts if cut.rest), default=len(part.run.steps))
        steps = [s for s in part.run.entry_steps.get(section, ()) if s <= end - leaving]
        if steps and (part.rest is None or part.run.visit(steps[-1]).stop >= (part.position or 0)):
            return part
    return record


def stops_not_served(state: State, record: Record) -> tuple[int, ...]:
    """The calls of the timetabled run at which no part of the train stops."""
    served = {stop for part in parts(state, record) for stop in _stops_served(part)}
    calls = enumerate((record.timetabled or record.run).calls)
    return tuple(
        i for i, call in calls if call.stop and (call.station, call.departure) not in served
    )


def _stops_served(record: Record) -> Iterator[tuple[str, int]]:
    # The span also starts late for a train that was merely first seen on its way.
    first = min(record.span.first, max((cut.first for cut in record.cuts), default=0))
    skipped = record.skipped
    for call, step in zip(record.run.calls, record.run.call_steps, strict=True):
        if first <= step <= record.span.last and call.station not in skipped:
            yield call.station, call.departure
