"""From an order to times: the paper's timing adjustment (Algorithm 1), compiled."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.jit.kernels import entry_point, kernel

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


class Shop(NamedTuple):
    """The work yet to start."""

    duration: Floats
    """By job and machine. 0 where the operation has already started."""
    ready: Floats
    due: Floats
    closed: Floats
    """By machine, its closed spans in order, padded with empty ones."""


@kernel
def _clear_start(closed: Floats, machine: int, start: float, duration: float) -> float:
    for span in range(closed.shape[1]):
        if start < closed[machine, span, 1] and closed[machine, span, 0] < start + duration:
            start = closed[machine, span, 1]
    return start


@kernel
def _time_early_machines(shop: Shop, order: Ints, ends: Floats) -> None:
    for machine in range(shop.duration.shape[1] - 1):
        free = 0.0
        for job in order:
            end, duration = ends[job, machine], shop.duration[job, machine]
            if duration > 0:
                free = _clear_start(shop.closed, machine, max(free, end), duration) + duration
                end = free
            ends[job, machine + 1] = end


@kernel
def _time_last_machine(shop: Shop, order: Ints, ends: Floats, hold: NDArray[np.bool_]) -> int:
    """Time the last operations, delaying those of the held jobs. Counts the jobs just in time."""
    last, free, count = shop.duration.shape[1] - 1, 0.0, 0
    for job in order:
        duration = shop.duration[job, last]
        start = max(free, ends[job, last])
        wanted = shop.due[job] - duration
        if hold[job] and start < wanted == _clear_start(shop.closed, last, wanted, duration):
            start = wanted
        free = ends[job, last + 1] = _clear_start(shop.closed, last, start, duration) + duration
        count += free == shop.due[job]
    return count


@entry_point
def time_orders(shop: Shop, orders: Ints, held: Ints, adjust: bool) -> tuple[Ints, Floats]:
    """The just-in-time count of each order, and the last order's ends by job and machine.

    The `held` jobs wait for their due dates. To `adjust` is to hold each further early job in
    turn, unless that lowers the count.
    """
    jobs, machines = shop.duration.shape
    counts, ends = np.zeros(len(orders), np.int64), np.zeros((jobs, machines + 1))
    for job in range(jobs):
        ends[job, 0] = shop.ready[job]
    hold = np.zeros(jobs, np.bool_)
    for row in range(len(orders)):
        order = orders[row]
        _time_early_machines(shop, order, ends)
        hold[:] = False
        for job in held:
            hold[job] = True
        count = _time_last_machine(shop, order, ends, hold)
        for job in order:
            if adjust and ends[job, machines] < shop.due[job]:
                hold[job] = True
                hold[job] = _time_last_machine(shop, order, ends, hold) >= count
                count = _time_last_machine(shop, order, ends, hold)
        counts[row] = count
    return counts, ends[:, 1:]
