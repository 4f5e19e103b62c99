"""A partial schedule into which jobs are inserted, pushing their neighbours aside."""

from typing import NamedTuple

import numpy as np

from models.cores.energy.instance import Floats, Instance, Ints
from models.jit.kernels import entry_point, kernel

TIE = 1e-9


class Timeline(NamedTuple):
    bounds: Ints
    meter: Floats
    duration: Ints
    release: Ints
    deadline: Ints
    power: Floats
    sequence: Ints
    start: Ints
    """By place in the sequence."""
    size: Ints
    """Its one item is the length of the sequence."""
    gap_start: Ints
    idle: Ints
    """By period, the length of its longest gap."""


def empty_timeline(instance: Instance) -> Timeline:
    """A closed span is a job that draws no power and has no slack."""
    shut, reopened = np.array(instance.closed, np.int64).reshape(-1, 2).T
    count = len(instance.jobs) + len(shut)
    line = Timeline(
        instance.bounds,
        instance.meter,
        np.r_[instance.duration, reopened - shut],
        np.r_[instance.release, shut],
        np.r_[instance.deadline, reopened],
        np.r_[instance.power, np.zeros(len(shut))],
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        np.zeros(1, np.int64),
        instance.bounds[:-1].copy(),
        np.diff(instance.bounds),
    )
    for span in range(len(instance.jobs), count):
        insert(line, span, np.zeros(0, np.int64), False)
    return line


@kernel
def _count_below(values: Ints, size: int, limit: int) -> int:
    low, high = 0, size
    while low < high:
        middle = (low + high) // 2
        if values[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _reading(line: Timeline, moment: int) -> float:
    period = max(_count_below(line.bounds, len(line.idle), moment) - 1, 0)
    share = (moment - line.bounds[period]) / (line.bounds[period + 1] - line.bounds[period])
    return float(line.meter[period] + share * (line.meter[period + 1] - line.meter[period]))


@kernel
def _cost(line: Timeline, job: int, start: int) -> float:
    if start < line.release[job] or start + line.duration[job] > line.deadline[job]:
        return np.inf
    used = _reading(line, start + line.duration[job]) - _reading(line, start)
    return float(line.power[job] * used)


@kernel
def _push(line: Timeline, job: int, place: int, start: int, commit: bool) -> tuple[float, int, int]:
    """The job's own cost plus that of moving its neighbours, and the span that changes."""
    cost, left, right = _cost(line, job, start), start, start + line.duration[job]
    at = place - 1
    while cost < np.inf and at >= 0 and line.start[at] + line.duration[line.sequence[at]] > left:
        other = line.sequence[at]
        left -= line.duration[other]
        cost += _cost(line, other, left) - _cost(line, other, line.start[at])
        if commit:
            line.start[at] = left
        at -= 1
    at = place
    while cost < np.inf and at < line.size[0] and line.start[at] < right:
        other = line.sequence[at]
        cost += _cost(line, other, right) - _cost(line, other, line.start[at])
        if commit:
            line.start[at] = right
        right += line.duration[other]
        at += 1
    return cost, left, right


@kernel
def _measure_gap(line: Timeline, period: int) -> None:
    free, closes = line.bounds[period], line.bounds[period + 1]
    line.idle[period] = 0
    at = max(_count_below(line.start, line.size[0], free) - 1, 0)
    while free < closes:
        until, then = closes, closes
        if at < line.size[0]:
            until = min(line.start[at], closes)
            then = max(free, line.start[at] + line.duration[line.sequence[at]])
        if until - free > line.idle[period]:
            line.gap_start[period], line.idle[period] = free, until - free
        free, at = then, at + 1


@kernel
def _position(line: Timeline, job: int, period: int, way: int) -> tuple[int, int]:
    """A place in the sequence and a start that use the period's gap, in one of five ways.

    0: at the start of the gap. 1, 2: before the period's jobs, which move to the end of the gap, or
    of its continuation in the next period. 3, 4: ending at one of those two ends.
    """
    opens = line.gap_start[period]
    place = _count_below(line.start, line.size[0], opens)
    if way == 0:
        return place, max(opens, line.release[job])
    closes = opens + line.idle[period]
    if way % 2 == 0 and period + 1 < len(line.idle) and line.gap_start[period + 1] == closes:
        closes += line.idle[period + 1]
    first = _count_below(line.start, line.size[0], line.bounds[period])
    if way <= 2 and first < place:
        return first, line.start[first] + closes - opens - line.duration[job]
    return place, min(closes, line.deadline[job]) - line.duration[job]


@entry_point
def insert(line: Timeline, job: int, periods: Ints, leftmost: bool) -> float:
    """Insert the job where it adds least to the bill, and return that: infinity if it fits nowhere.

    Ties go to the first of the periods. With no periods, it tries the two ends of its own window.
    """
    best, best_place, best_start = np.inf, 0, 0
    ways = 1 if leftmost else 5
    for trial in range(len(periods) * ways if len(periods) else 2):
        if len(periods):
            place, start = _position(line, job, periods[trial // ways], trial % ways)
        elif trial == 0:
            start = line.release[job]
            place = _count_below(line.start, line.size[0], start)
        else:
            start = line.deadline[job] - line.duration[job]
            place = _count_below(line.start, line.size[0], start)
        cost = _push(line, job, place, start, False)[0]
        if cost < best - TIE:
            best, best_place, best_start = cost, place, start
    if best < np.inf:
        _, left, right = _push(line, job, best_place, best_start, True)
        for at in range(line.size[0], best_place, -1):
            line.sequence[at], line.start[at] = line.sequence[at - 1], line.start[at - 1]
        line.sequence[best_place], line.start[best_place] = job, best_start
        line.size[0] += 1
        first = _count_below(line.bounds, len(line.idle), left + 1) - 1
        for period in range(first, _count_below(line.bounds, len(line.idle), right)):
            _measure_gap(line, period)
    return best
