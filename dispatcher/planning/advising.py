"""What a plan tells the trains: their ways, and how long it keeps each from its next report."""

from collections.abc import Callable, Iterator

from infrastructure.plan import Plan
from infrastructure.traffic import Advice, Itinerary, Run, RunKey, Waiting, Waits
from infrastructure.translation.solution import Solution
from infrastructure.translation.timetables import Timetables, itinerary_of
from infrastructure.translation.trains.working import SLIP_STEP, Working


def advice_after(before: Advice, timetables: Timetables) -> Advice:
    solution = timetables.solution
    itineraries: dict[RunKey, Itinerary] = {}
    for path in solution.paths.values():
        itineraries |= path.itineraries
    overdue = {key for key, train in solution.translation.situation.trains.items() if train.stale}
    waits = _waits_after(before.waits, solution)
    for key, due in (*_after_restarts(solution), *timetables.adviser.later_reports()):
        reported = solution.translation.situation.trains[key].reported
        waits[key] = waits.get(key, Waiting(reported))._replace(not_before=due)
    return Advice(itineraries, waits, overdue)


def advice_in(plan: Plan, run_of: Callable[[RunKey], Run | None]) -> Advice:
    """After a restart. A train that the plan did not find overdue was not."""
    trains = {RunKey(train.train, train.date): train for train in plan.trains}
    itineraries = {
        key: itinerary
        for key, train in trains.items()
        if (run := run_of(key)) and (itinerary := itinerary_of(train, run, plan))
    }
    overdue = {key for key, train in trains.items() if train.stale}
    waits = {
        key: Waiting(train.reported, not_before=plan.now)
        for key, train in trains.items()
        if key not in overdue
    }
    return Advice(itineraries, waits, overdue)


def _after_restarts(solution: Solution) -> Iterator[tuple[RunKey, int]]:
    """When reports are due from the trains whose rolling stock loses time by an unplanned stop."""
    if not solution.translation.situation.area.network.rolling_stock:
        return
    for working in solution.translation.active:
        timing, seen = working.timing, working.known
        report = min(working.next_report, working.course.length)
        lines = (working.course.visits[x.step] for x in timing.limits.time_losses if not x.event)
        if seen >= 0 and any(seen < line.stop and line.start < report for line in lines):
            seconds = int(timing.elapsed[report] - timing.elapsed[seen])
            yield working.key, working.past.times[seen] + seconds


def _waits_after(before: Waits, solution: Solution) -> dict[RunKey, Waiting]:
    """Only waits that were served add up, so a train that never comes is still lost in the end."""
    now, waits = solution.translation.traffic.now, {}
    for working in solution.translation.active:
        spells = () if working.trains[0].lost else _spells(working, solution)
        for train in working.trains:
            old = before.get(train.key)
            if old and old.reported == train.reported:
                if old.spells or spells:
                    old = Waiting(old.reported, old.seconds_by(now), spells, old.not_before)
                waits[train.key] = old
            elif spells:
                waits[train.key] = Waiting(train.reported, 0, spells)
    return waits


def _spells(working: Working, solution: Solution) -> tuple[tuple[int, int], ...]:
    now, ready = (
        solution.translation.situation.now,
        solution.translation.job_of[working].start.ready,
    )
    path = solution.paths[working]
    first, later = working.waits_before_report(path)
    if first <= ready:
        return later
    # A train that waits already is only said to be ready at the next step of its slipping.
    return (min(ready, now) if ready <= now + SLIP_STEP else ready, first), *later
