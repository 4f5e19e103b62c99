"""When the next report of a train is due, were it alone on the railway."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dispatcher.state.trains.habits import Habits
from dispatcher.state.trains.record import Record
from infrastructure.traffic import ClosedTrack, Hold, SlowZone

NEVER = 1 << 41


class Outlook(NamedTuple):
    next_report: int
    due: int
    """The earliest that it can enter that step, or leave its last if no report is to come."""


def holds_of(record: Record) -> tuple[Hold, ...]:
    run, (first, last, _) = record.run, record.span
    ahead = first if record.position is None else record.position + 1
    holds = []
    for step, kind, value, event, _ in record.estimates:
        if value is not None and ahead <= step <= last + 1:
            planned = run.departure(run.steps[step - 1].call) if kind == "delay" else 0
            holds.append(Hold(step, planned + value, event, kind))
    return tuple(sorted(holds))


def free_run(
    record: Record, ready: int = 0, zones: Sequence[SlowZone] = ()
) -> Iterator[tuple[int, int]]:
    """Each step ahead, up to leaving the last, with the earliest time that it can be entered."""
    steps, (first, last, _) = record.run.steps, record.span
    bounds = {hold.step: hold.time for hold in holds_of(record)}
    pace = 1 + (record.slowing.percent if record.slowing else 0) / 100
    if record.position is None or record.seen is None:
        start, time = first, max(steps[first].planned, ready, bounds.get(first, 0))
        yield start, time
    else:
        start, time = record.position, record.seen
    for index in range(start, last + 1):
        step = steps[index]
        if step.block is None:
            time += step.min_time
        else:
            time += round(step.min_time * pace)
        if zones and (step.block is None or steps[index + 1].block is None):
            time += sum(zone.seconds for zone in zones if zone.section == step.section)
        earliest = steps[index + 1].earliest if index < last else 0
        time = max(time, earliest, bounds.get(index + 1, 0))
        yield index + 1, time


def outlook_of(record: Record, habits: Habits, since: int) -> Outlook:
    """No report is expected from before `since`, as nobody would have heard it."""
    last = record.span.last
    for step, time in free_run(record):
        if step > last or (time >= since and habits.expects(record.run, step)):
            return Outlook(step, time)
    assert record.seen is not None
    return Outlook(last + 1, record.seen)


def reopened(record: Record, closures: Sequence[ClosedTrack], due: int, now: int) -> list[Hold]:
    """The closures that have left the train no way on since it was due, each until its end."""
    run, (first, last, _) = record.run, record.span
    ahead = first if record.position is None else record.position + 1
    recent = [c for c in closures if c.start <= now and (c.end or NEVER) > due]
    holds = []
    for closure in recent:
        for step in run.entry_steps.get(closure.section, ()):
            closed = {c.track for c in recent if c.section == closure.section}
            if ahead <= step <= last and (None in closed or closed >= set(run.tracks(step))):
                holds.append(Hold(step, closure.end or NEVER, closure.event, "closure"))
    return holds
