"""What keeps a plan still: the commit window, the least gain, and knowing when not to search."""

from bisect import bisect_left
from collections.abc import Hashable, Mapping

import numpy as np

from infrastructure.traffic import RunKey, Situation
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.jobs import FINAL_DELAY_WEIGHT
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.roster import last_planned
from infrastructure.translation.trains.terms import Pin
from infrastructure.translation.trains.working import Working
from models.engine.problem import NEVER


def committed(
    solution: Solution, published: Mapping[RunKey, Path], window: int
) -> dict[Working, tuple[Pin, ...]]:
    """The entries that were published as due within the window, and that still are.

    For a train that needs longer than that to stop, the window is its braking time.
    A silent train commits nothing: it is always just about to go, and would hold others for ever.
    """
    now, pins = solution.translation.traffic.now, {}
    for working in solution.translation.active if window else ():
        end = now + max(window, working.trains[0].run.braking_time)
        new = solution.paths[working]
        due = range(working.step + 1, min(bisect_left(new.times, end), new.course.length))
        if due and working.key in published and not working.trains[0].stale:
            old = last_planned(new.course, published)
            kept = tuple(
                Pin(step, new.track_numbers[step], new.times[step])
                for step in due
                if step == new.course.visits[step].start
                and old.times[step] < end
                and old.track_numbers[step] == new.track_numbers[step]
            )
            if kept:
                pins[working] = kept
    return pins


def is_worth_it(old: Solution, found: Solution, timed: Solution, min_gain: int) -> bool:
    """`found` is the search's answer to `old`, and `timed` the same with its time losses settled.

    The search does not see what a new unplanned stop costs. Left at that, it would move a meet
    back and forth for ever.
    """
    unseen = timed.delay_at_stops - found.delay_at_stops
    unseen += round(FINAL_DELAY_WEIGHT * (timed.final_delay - found.final_delay))
    gain = old.schedule.objective - found.schedule.objective - unseen
    final_gain = old.final_delay - timed.final_delay
    other_gain = gain - final_gain * FINAL_DELAY_WEIGHT
    return gain > 0 and max(final_gain, other_gain) >= min_gain


def upheaval(old: Solution, new: Solution) -> int:
    """In seconds, how far one situation has moved the plan of the one before."""
    before, after = old.translation.situation, new.translation.situation
    if not same_restrictions(before, after):
        return new.translation.traffic.far - after.now
    shifts = [new.schedule.objective - old.schedule.objective, 0]
    for working in new.translation.active:
        path, earlier = new.paths[working], old.by_train.get(working.key)
        if earlier is not None and earlier is not path and earlier.course is path.course:
            ahead = slice(working.step + 1, None)
            shifts.append(int(np.abs(path.enters[ahead] - earlier.enters[ahead]).max()))
    return max(shifts)


def is_disturbed(before: Situation, after: Situation) -> bool:
    """Whether a restriction, lock or delay has come, or has been lifted before its time."""
    old, new = _disturbances(before), _disturbances(after)
    return bool(new.keys() - old) or any(old[gone] > after.now for gone in old.keys() - new)


def _disturbances(situation: Situation) -> dict[Hashable, int]:
    """Each with the time when it ends by itself; 0 if that is whenever its train has passed."""
    found: dict[Hashable, int] = dict.fromkeys(situation.blocked, NEVER)
    found |= dict.fromkeys((*situation.order_locks, *situation.track_locks), 0)
    found |= {closure: closure.end or NEVER for closure in situation.closures}
    found |= {closure: closure.end or NEVER for closure in situation.closed_switches}
    found |= {zone: zone.end or NEVER for zone in situation.slow_zones}
    for key, train in situation.trains.items():
        for hold in train.holds:
            if hold.kind == "delay":
                found[hold] = hold.time
        if train.slow_percent:
            found[key, train.slow_percent] = 0
    return found


def same_restrictions(a: Situation, b: Situation) -> bool:
    kinds = ("closures", "closed_switches", "slow_zones", "blocked", "order_locks", "track_locks")
    return all(getattr(a, kind) == getattr(b, kind) for kind in kinds)
