"""When a train's report is due. It is not overdue for a restriction, or while told to wait."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dispatcher.state import State
from dispatcher.state.record import Record
from dispatcher.tracking.outlook import Outlook, free_run
from infrastructure.traffic import ClosedSwitch, ClosedTrack, Hold, OrderLock, Waits

NEVER = 1 << 41


@dataclass(frozen=True)
class DueTimes:
    state: State
    now: int
    closures: tuple[ClosedTrack, ...]
    waits: Waits

    def of(self, outlook: Outlook, ready: int = 0) -> tuple[int, tuple[Hold, ...]]:
        """The time, and the train's holds with those that closures have left behind.

        It cannot start before its set is `ready`.
        """
        due, holds = self._after_restrictions(outlook, ready)
        return max(due, self._after_waiting(outlook), self._after_locks(outlook)), holds

    def _after_restrictions(self, outlook: Outlook, ready: int) -> tuple[int, tuple[Hold, ...]]:
        record, next_report = outlook.record, outlook.train.next_report
        switches = self.state.closed_switches
        if not (ready or self.closures or switches or self.state.slow_zones):
            return outlook.due, outlook.train.holds
        zones = [zone for zone in self.state.slow_zones if zone.start <= self.now]
        free = dict(free_run(record, ready, zones))
        due = free[next_report]
        closed = list(_closed_ahead(record, self.closures, min(free.values()), self.now))
        closed += _switches_ahead(record, switches, min(free.values()), self.now)
        for hold in closed:
            due = max(due, hold.time + max(free[next_report] - free[hold.step], 0))
        # Planning no longer hears of a closure that has ended, and must not pass it in the past.
        # A train that could get through before it began may well have.
        starts = {closure.event: closure.start for closure in self.closures}
        starts |= {closure.event: closure.start for closure in switches}
        over = [
            hold
            for hold in closed
            if hold.step < next_report
            and starts[hold.event] <= free[hold.step] < hold.time <= self.now
        ]
        return due, tuple(sorted((*outlook.train.holds, *over)))

    def _after_waiting(self, outlook: Outlook) -> int:
        record = outlook.record
        waiting = self.waits.get(record.run.key)
        if waiting is None or waiting.reported != record.seen:
            return outlook.due
        if record.displaced and outlook.train.next_report - 1 == record.position:
            return outlook.due  # It is not waiting where the plan has it: another train is there.
        return max(outlook.due, waiting.not_before) + waiting.seconds_by(self.now)

    def _after_locks(self, outlook: Outlook) -> int:
        """This needs no earlier plan, so it also holds where a burst of events spans hours."""
        record, next_report, due = outlook.record, outlook.train.next_report, outlook.due
        for lock in self.state.locks:
            if isinstance(lock, OrderLock) and lock.second == record.run.key:
                first, free = self.state.record(lock.first), dict(free_run(record))
                steps = [s for s in record.run.entry_steps.get(lock.section, ()) if s in free]
                if first and not first.cancelled and steps and steps[0] <= next_report:
                    onward = free.get(next_report, 0) - free[steps[0]]
                    due = max(due, _soonest_entry(first, lock.section) + onward)
        return due


def _closed_ahead(
    record: Record, closures: Sequence[ClosedTrack], due: int, now: int
) -> Iterator[Hold]:
    """The closures that have left the train no way on since it was due, each until its end."""
    run, (first, last, _) = record.run, record.span
    ahead = first if record.position is None else record.position + 1
    recent = [c for c in closures if c.start <= now and (c.end or NEVER) > due]
    for closure in recent:
        for step in run.entry_steps.get(closure.section, ()):
            closed = {c.track for c in recent if c.section == closure.section}
            if ahead <= step <= last and (None in closed or closed >= set(run.tracks(step))):
                yield Hold(step, closure.end or NEVER, closure.event, "closure")


def _switches_ahead(
    record: Record, switches: Sequence[ClosedSwitch], due: int, now: int
) -> Iterator[Hold]:
    """Likewise, the closed switches that have left it no route into or out of a station."""
    run, (first, last, _) = record.run, record.span
    here = first if record.position is None else record.position
    recent = [c for c in switches if c.start <= now and (c.end or NEVER) > due]
    stays = {step for c in recent for step in run.entry_steps.get(c.section, ())}
    for step in sorted(s for stay in stays for s in (stay, stay + 1) if here < s <= last):
        known = record.track(step - 1)
        came = [known] if known else run.tracks(step - 1)
        station, routes = run.routes_into(step, came, run.tracks(step))
        holds = [
            [
                Hold(step, c.end or NEVER, c.event, "closure")
                for c in recent
                if c.section == station and c.switch in route.uses
            ]
            for route in routes
        ]
        if holds and all(holds):
            yield min(map(max, holds))


def _soonest_entry(record: Record, section: str) -> int:
    """Or when it did enter. 0 if that is not known."""
    steps, free = record.run.entry_steps.get(section, ()), dict(free_run(record))
    times = (free.get(step) or record.entered(step) or 0 for step in steps)
    return max(times, default=0)
