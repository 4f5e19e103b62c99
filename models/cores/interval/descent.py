"""Local search, for parts that have too many non-fixed jobs for the tree."""

from models.cores.interval.box import Floats, Ints
from models.jit.kernels import entry_point, kernel

REACH = 16
MOST_SWEEPS = 8


@kernel
def _gain(jobs: Floats, weights: Floats, order: Ints, first: int, last: int) -> float:
    total = 0.0
    for at in range(max(first, 0), min(last + 1, len(order))):
        left, right = jobs[order[at], 0], jobs[order[at], 1]
        if at > 0:
            left = max(left, jobs[order[at - 1], 1])
        if at + 1 < len(order):
            right = min(right, jobs[order[at + 1], 0])
        total += max(right - left, 0) * jobs[order[at], 2] * weights[at]
    return total


@kernel
def _slide(jobs: Floats, weights: Floats, order: Ints, source: int, step: int) -> bool:
    """Move one job along, as far as dominance allows, and leave it where it gains most."""
    at, best, gain, most = source, source, 0.0, 1e-9
    while abs(at - source) < REACH and 0 <= at + step < len(order):
        left = min(at, at + step)
        if jobs[order[left], 1] < jobs[order[left + 1], 0]:
            break
        gain -= _gain(jobs, weights, order, left - 1, left + 2)
        order[left], order[left + 1] = order[left + 1], order[left]
        gain += _gain(jobs, weights, order, left - 1, left + 2)
        at += step
        if gain > most:
            best, most = at, gain
    while at != best:
        order[at], order[at - step] = order[at - step], order[at]
        at -= step
    return best != source


@entry_point
def descend(jobs: Floats, weights: Floats, order: Ints) -> None:
    """Improve the order in place. A row of `jobs` is shortest, longest and 1 / their difference."""
    for _ in range(MOST_SWEEPS):
        moved = False
        for source in range(len(order)):
            moved |= _slide(jobs, weights, order, source, 1)
            moved |= _slide(jobs, weights, order, source, -1)
        if not moved:
            break
