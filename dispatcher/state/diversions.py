"""A train that is reported off its route is where it was reported, so its run is changed to fit."""

from dataclasses import replace

from dispatcher.state.anchors import anchored, with_anchored
from dispatcher.state.record import Record
from infrastructure.traffic import Run
from infrastructure.traffic.diversion import diverted


def through(record: Record, section: str, time: int) -> Record | None:
    """With a run that leads through the section. None if the network has no way there."""
    if record.booked and section in record.booked.entry_steps:
        # The reports off its route were another train's.
        return _on(record, record.booked, booked=None)
    run = record.run
    known = {**record.exits, **record.entries}
    behind = max((step for step, report in known.items() if report.time <= time), default=0)
    ahead = (step for step, report in known.items() if report.time > time and step > behind)
    calls = range(
        run.steps[run.station_before(behind)].call,
        run.steps[min(ahead, default=len(run.steps) - 1)].call + 1,
    )
    detour = diverted(run, section, calls)
    return _on(record, detour, record.booked or run) if detour else None


def back_on_route(record: Record) -> Record:
    """On its booked run again, if no report is left that has it anywhere else."""
    booked = record.booked
    if booked is None or record.off_route is not None:
        return record
    return _on(record, booked, booked=None)


def _on(record: Record, run: Run, booked: Run | None) -> Record:
    return with_anchored(replace(record, run=run, booked=booked), anchored(record))
