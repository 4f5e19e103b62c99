"""Counts the time for which plans keep each train from making its next report."""

from collections.abc import Iterator

from infrastructure.plan import Plan
from infrastructure.traffic import RunKey, Waiting, Waits
from infrastructure.translation.solution import Solution
from infrastructure.translation.traffic.positions import Position


def waits_after(before: Waits, solution: Solution) -> Waits:
    """Only waits that were served add up, so a train that never comes is still lost in the end."""
    now, waits = solution.translation.now, {}
    for position in solution.translation.active:
        spells = () if position.working.trains[0].lost else tuple(_spells(position, solution))
        for train in position.working.trains:
            old = before.get(train.key)
            if old and old.reported == train.reported:
                waits[train.key] = old._replace(seconds=old.seconds_by(now), spells=spells)
            elif spells:
                waits[train.key] = Waiting(train.reported, 0, spells)
    return waits


def waits_in(plan: Plan) -> Waits:
    """After a restart: a train that the plan did not find overdue was not."""
    return {
        RunKey(train.train, train.date): Waiting(train.reported, not_before=plan.now)
        for train in plan.trains
        if not train.stale
    }


def _spells(position: Position, solution: Solution) -> Iterator[tuple[int, int]]:
    path, working = solution.paths[position], position.working
    times, timing = path.times, working.timing
    ready = solution.translation.job_of[position].start.ready
    for step in range(position.step + 1, min(working.next_report, position.course.length) + 1):
        if step > position.step + 1:
            done = times[step - 1] + timing.stay_time(step - 1, path.track_numbers[step - 1])
            ready = max(done, int(timing.earliest[step]))
        if times[step] > ready:
            yield ready, times[step]
