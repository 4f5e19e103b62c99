"""The earliest times for a choice. With the orders fixed, the LP is this longest-path pass."""

from typing import NamedTuple

import numpy as np

from models.cores.sequencing.network import Arrays, Choice, Floats, Ints, Network
from models.jit.kernels import entry_point, kernel

NONE = -1
EPSILON = 1e-7


class Timed(NamedTuple):
    order: Ints
    machine: Ints
    start: Floats
    end: Floats
    cause: Ints
    """The operation whose end each waits for, or NONE."""
    job_end: Floats
    job_last: Ints
    last_on: Ints
    """By machine."""
    score: Floats
    """The total lateness, then the objective."""

    def choice(self) -> Choice:
        return Choice(self.order, self.machine)


def timed(network: Network, choice: Choice) -> Timed:
    size, jobs = len(network), len(network.arrays.past_end)
    schedule = Timed(
        order=choice.order.copy(),
        machine=choice.machine.copy(),
        start=np.zeros(size),
        end=np.zeros(size),
        cause=np.zeros(size, dtype=np.int64),
        job_end=np.zeros(jobs),
        job_last=np.zeros(jobs, dtype=np.int64),
        last_on=np.zeros(len(network.machines), dtype=np.int64),
        score=np.zeros(2),
    )
    retime(network.arrays, schedule)
    return schedule


def rank(schedule: Timed) -> tuple[float, float]:
    """Lower is better. Rounded, so that the order of additions decides nothing."""
    late, objective = schedule.score.tolist()
    return round(late, 7), round(objective, 7)


@entry_point
def retime(net: Arrays, schedule: Timed) -> None:
    find_times(net, schedule)


@kernel
def find_times(net: Arrays, schedule: Timed) -> None:
    for k in range(len(schedule.last_on)):
        schedule.last_on[k] = NONE
    for job in range(len(net.past_end)):
        schedule.job_end[job] = net.past_end[job]
        schedule.job_last[job] = NONE
    end, last_on = schedule.end, schedule.last_on
    # One loop body, as a call that passes all these arrays would cost more than the work.
    for op in schedule.order:
        machine = schedule.machine[op]
        start, cause = net.ready[op, machine], NONE
        for arc in range(net.first_before[op], net.first_before[op + 1]):
            other = net.before[arc]
            delay = net.transfer[arc] * net.coefficient[schedule.machine[other], machine]
            if end[other] + delay > start:
                start, cause = end[other] + delay, other
        for slot in range(net.first_also[op], net.first_also[op + 1] + 1):
            held = net.also[slot] if slot < net.first_also[op + 1] else machine
            other = last_on[held]
            if other != NONE and end[other] > start:
                start, cause = end[other], other
            last_on[held] = op
        if len(net.closed):
            start = clear_of_closures(net, op, machine, start)
        schedule.start[op], schedule.cause[op] = start, cause
        end[op] = start + net.duration[op, machine]
        if end[op] >= schedule.job_end[net.job[op]]:
            schedule.job_end[net.job[op]], schedule.job_last[net.job[op]] = end[op], op
    late = objective = 0.0
    for job in range(len(net.past_end)):
        done = schedule.job_end[job]
        late += max(0.0, done - net.deadline[job])
        objective = max(objective, done) if net.makespan else objective + done
    schedule.score[0], schedule.score[1] = late, objective


@kernel
def clear_of_closures(net: Arrays, op: int, machine: int, start: float) -> float:
    moved = True
    while moved:
        moved = False
        for slot in range(net.first_also[op], net.first_also[op + 1] + 1):
            held = net.also[slot] if slot < net.first_also[op + 1] else machine
            for span in range(net.first_closed[held], net.first_closed[held + 1]):
                if net.closed[span, 0] - net.duration[op, machine] < start < net.closed[span, 1]:
                    start, moved = net.closed[span, 1], True
    return start


@kernel
def draw(state: Ints, count: int) -> int:
    """A random number below `count`, by Knuth's 64-bit linear congruential generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return int((((state[0] >> 33) & 0x7FFFFFFF) * count) >> 31)


def random_state(seed: int) -> Ints:
    return np.random.default_rng(seed).integers(1 << 62, size=1)
