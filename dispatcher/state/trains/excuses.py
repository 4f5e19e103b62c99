"""When a train's report is due. It is not overdue for a restriction, or if told to wait."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dispatcher.state.trains.outlook import Outlook, free_run, reopened
from dispatcher.state.trains.record import Record
from dispatcher.state.trains.sketch import Sketch
from infrastructure.traffic import ClosedTrack, Hold, OrderLock, Waiting, Waits

if TYPE_CHECKING:
    from dispatcher.state.model import State


@dataclass(frozen=True)
class Excuses:
    state: "State"
    now: int
    closures: tuple[ClosedTrack, ...]
    waits: Waits

    def due(self, sketch: Sketch, ready: int = 0) -> tuple[int, tuple[Hold, ...]]:
        """The time, and the holds that closures have left behind."""
        record, outlook = sketch.record, sketch.outlook
        due, holds = self._due_after_restrictions(sketch, ready)
        waited = _due_after_waiting(record, outlook, self.waits.get(record.run.key), self.now)
        return max(due, waited, _due_after_locks(record, outlook, self.state)), holds

    def _due_after_restrictions(self, sketch: Sketch, ready: int) -> tuple[int, tuple[Hold, ...]]:
        record, (next_report, due) = sketch.record, sketch.outlook
        if not (ready or self.closures or self.state.slow_zones):
            return due, sketch.plain.holds
        zones = [zone for zone in self.state.slow_zones if zone.start <= self.now]
        free = dict(free_run(record, ready, zones))
        due = free[next_report]
        closed = reopened(record, self.closures, min(free.values()), self.now)
        for hold in closed:
            due = max(due, hold.time + max(free[next_report] - free[hold.step], 0))
        # Planning no longer hears of a closure that has ended, and must not pass it in the past.
        # A train that could get through before it began may well have.
        starts = {closure.event: closure.start for closure in self.closures}
        over = [
            hold
            for hold in closed
            if hold.step < next_report
            and starts[hold.event] <= free[hold.step] < hold.time <= self.now
        ]
        return due, tuple(sorted((*sketch.plain.holds, *over)))


def _due_after_waiting(record: Record, outlook: Outlook, waiting: Waiting | None, now: int) -> int:
    if waiting is None or waiting.reported != record.seen:
        return outlook.due
    if record.displaced and outlook.next_report - 1 == record.position:
        return outlook.due  # It is not waiting where the plan has it, as another train is there.
    return max(outlook.due, waiting.not_before) + waiting.seconds_by(now)


def _due_after_locks(record: Record, outlook: Outlook, state: "State") -> int:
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
