"""Tells a feed that has fallen silent, or is behind, from trains that have stopped."""

from collections.abc import Iterable
from dataclasses import replace

from dispatcher.state.model import SHORTEST_SILENCE, Silence
from dispatcher.tracking.due import DueTimes
from dispatcher.tracking.outlook import Outlook
from dispatcher.tracking.thresholds import Thresholds
from infrastructure.traffic import RunKey


def is_gap(
    silence: Silence, outlooks: Iterable[Outlook], due: DueTimes, thresholds: Thresholds
) -> bool:
    """Whether too many reports fell due in it for the trains to have stopped."""
    if silence.end - silence.start < SHORTEST_SILENCE:
        return False
    before = (_as_at(outlook, silence.start) for outlook in outlooks)
    awaited = (o for o in before if o.train.next_report <= o.train.last and o.due <= silence.end)
    missing = sum(silence.start < due.of(outlook)[0] <= silence.end for outlook in awaited)
    return missing >= thresholds.fewest_missing


def bridge(
    gap: Silence, outlooks: dict[RunKey, Outlook], due: DueTimes, thresholds: Thresholds
) -> None:
    """Expect no report from the gap, except of a train that was overdue before it."""
    for key, outlook in outlooks.items():
        if outlook.train.left is None and outlook.due < gap.end:
            # In a backlog, no plan has told it to wait where its timetable has time to spare.
            time = max(due.of(outlook)[0], outlook.due_at_timetabled_pace)
            if time >= gap.start - thresholds.stale_after:
                outlooks[key] = Outlook.of(outlook.record, outlook.feed, gap.end, outlook)


def _as_at(outlook: Outlook, time: int) -> Outlook:
    record = outlook.record
    if (record.seen or 0) <= time:
        return outlook
    entries = {step: report for step, report in record.entries.items() if report.time <= time}
    exits = {step: report for step, report in record.exits.items() if report.time <= time}
    earlier = replace(record, entries=entries, exits=exits)
    return outlook if earlier.cancelled else Outlook.of(earlier, outlook.feed, outlook.since, None)
