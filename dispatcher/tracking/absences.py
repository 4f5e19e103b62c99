"""Trains that passengers may wait for in vain: those that are cancelled, or have come early."""

from collections.abc import Container, Iterable, Iterator, Mapping

from dispatcher.state import State
from dispatcher.state.record import Record
from dispatcher.state.rests import parts, stops_not_served
from infrastructure.traffic import CancelledRun, EarlyRun, RunKey

LISTED_AFTER_END = 3600


def cancelled_runs(
    state: State, records: Mapping[RunKey, Record], running: Container[RunKey], now: int
) -> Iterator[CancelledRun]:
    """Each is listed while it runs, and until an hour after it was due to end."""
    for record in records.values():
        if not (record.cuts or record.diversions) or record.run.continues:
            continue
        pieces = list(parts(state, record))
        is_running = any(part.run.key in running for part in pieces)
        if not is_running and record.run.end < now - LISTED_AFTER_END:
            continue
        run = record.timetabled or record.run
        events = tuple(dict.fromkeys(event for part in pieces for event in part.orders))
        rests = tuple(part.run for part in pieces[1:] if not part.cancelled)
        via = tuple(line for part in pieces for order in part.diversions for line in order.lines)
        if record.cancelled and not rests:
            yield CancelledRun(run, (), whole=True, events=events)
        elif (calls := stops_not_served(state, record)) or rests or via:
            yield CancelledRun(run, calls, False, rests, via, events)


def early_runs(records: Iterable[Record], now: int) -> Iterator[EarlyRun]:
    for record in records:
        if record.run.end < now or record.position is None or record.seen is None:
            continue
        last = record.span.last
        if 0 < last <= record.position and (step := record.run.steps[last]).planned >= now:
            yield EarlyRun(record.run, step.call, record.entered(last) or record.seen)
