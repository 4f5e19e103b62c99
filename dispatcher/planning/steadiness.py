"""What keeps a plan still: the commit window, the least gain, and knowing when not to search."""

from bisect import bisect_left
from collections.abc import Mapping

import numpy as np

from infrastructure.traffic import RunKey, Situation
from infrastructure.translation.costs import extra_cost
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.roster import last_planned
from infrastructure.translation.trains.terms import Pin
from infrastructure.translation.trains.timing import COST_OF_A_SECOND
from infrastructure.translation.trains.working import Working
from infrastructure.translation.waiting import MISPLACED_WEIGHT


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


def is_worth_it(old: Solution, new: Solution, min_gain: int) -> bool:
    """By what both really cost. The search knows time losses and orders only roughly."""
    gain = old.final_delay + extra_cost(old) - new.final_delay - extra_cost(new)
    gain += MISPLACED_WEIGHT * (old.misplaced_waiting - new.misplaced_waiting)
    return gain > 0 and gain >= min_gain


def upheaval(old: Solution, new: Solution) -> int:
    """In seconds, how far one situation has moved the plan of the one before."""
    before, after = old.translation.situation, new.translation.situation
    if not same_restrictions(before, after):
        return new.translation.traffic.far - after.now
    shifts = [(new.schedule.objective - old.schedule.objective) // COST_OF_A_SECOND, 0]
    for working in new.translation.active:
        path, earlier = new.paths[working], old.by_train.get(working.key)
        if earlier is not None and earlier is not path and earlier.course is path.course:
            ahead = slice(working.step + 1, None)
            shifts.append(int(np.abs(path.enters[ahead] - earlier.enters[ahead]).max()))
    return max(shifts)


def same_restrictions(a: Situation, b: Situation) -> bool:
    kinds = ("closures", "closed_switches", "slow_zones", "blocked", "order_locks", "track_locks")
    return all(getattr(a, kind) == getattr(b, kind) for kind in kinds)
