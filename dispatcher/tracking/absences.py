"""Trains that passengers may wait for in vain: those that are cancelled, or have come early."""

from collections.abc import Container, Iterable, Iterator, Mapping

from dispatcher.state.record import Record
from infrastructure.traffic import CancelledRun, EarlyRun, RunKey

LISTED_AFTER_END = 3600


def cancelled_runs(
    records: Mapping[RunKey, Record], running: Container[RunKey], now: int
) -> Iterator[CancelledRun]:
    """Each is listed while it runs, and until an hour after it was due to end."""
    for key, record in records.items():
        if not record.cuts or (key not in running and record.run.end < now - LISTED_AFTER_END):
            continue
        if record.cancelled:
            yield CancelledRun(record.run, (), record.cuts[-1].event)
        elif calls := _stops_not_served(record):
            yield CancelledRun(record.run, calls, record.cuts[-1].event)


def early_runs(records: Iterable[Record], now: int) -> Iterator[EarlyRun]:
    for record in records:
        if record.run.end < now or record.position is None or record.seen is None:
            continue
        last = record.span.last
        if 0 < last <= record.position and (step := record.run.steps[last]).planned >= now:
            yield EarlyRun(record.run, step.call, record.entered(last) or record.seen)


def _stops_not_served(record: Record) -> tuple[int, ...]:
    run = record.run
    # The span also starts late for a train that was merely first seen on its way.
    first = min(record.span.first, max(cut.first for cut in record.cuts))
    skipped = {station for cut in record.cuts for station in cut.skipped}
    return tuple(
        index
        for index, (call, step) in enumerate(zip(run.calls, run.call_steps, strict=True))
        if call.stop and (call.station in skipped or not first <= step <= record.span.last)
    )
