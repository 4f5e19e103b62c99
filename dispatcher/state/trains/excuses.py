"""A train that was told to wait is not overdue for that. Each function says when it is due."""

from typing import TYPE_CHECKING

from dispatcher.state.trains.outlook import Outlook, free_run
from dispatcher.state.trains.record import Record
from infrastructure.traffic import OrderLock, Waiting

if TYPE_CHECKING:
    from dispatcher.state.model import State


def due_after_waiting(record: Record, outlook: Outlook, waiting: Waiting | None, now: int) -> int:
    if waiting is None or waiting.reported != record.seen:
        return outlook.due
    if record.displaced and outlook.next_report - 1 == record.position:
        return outlook.due  # It is not waiting where the plan has it, as another train is there.
    return max(outlook.due, waiting.not_before) + waiting.seconds_by(now)


def due_after_locks(record: Record, outlook: Outlook, state: "State") -> int:
    """This needs no earlier plan, so it also holds where a burst of events spans hours."""
    due = outlook.due
    for lock in state.locks:
        if isinstance(lock, OrderLock) and lock.second == record.run.key:
            first, free = state.record(lock.first), dict(free_run(record))
            steps = [s for s in record.run.entry_steps.get(lock.section, ()) if s in free]
            if first and not first.cancelled and steps and steps[0] <= outlook.next_report:
                onward = free.get(outlook.next_report, 0) - free[steps[0]]
                due = max(due, _soonest_entry(first, lock.section) + onward)
    return due


def _soonest_entry(record: Record, section: str) -> int:
    """Or when it did enter. 0 if that is not known."""
    steps, free = record.run.entry_steps.get(section, ()), dict(free_run(record))
    times = (free.get(step) or record.entered(step) or 0 for step in steps)
    return max(times, default=0)
