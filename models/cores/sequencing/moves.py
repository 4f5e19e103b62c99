"""Simulated annealing's compiled part. Most moves change a critical path."""

import math
from typing import NamedTuple

from models.cores.sequencing.network import Arrays, Ints
from models.cores.sequencing.timing import EPSILON, NONE, Timed, draw, find_times
from models.jit.kernels import entry_point, kernel

LATENESS_WEIGHT = 20.0
COMPACTNESS_WEIGHT = 0.1
"""The mean end of all operations guides the search where the objective is flat."""
FINE = 1 << 30


class Scratch(NamedTuple):
    random: Ints
    position: Ints
    path: Ints
    marked: Ints
    held_back: Ints


@entry_point
def wander(
    net: Arrays,
    current: Timed,
    trial: Timed,
    best: Timed,
    scratch: Scratch,
    steps: int,
    temperature: float,
    flexible: bool,
) -> None:
    """Leaves the choice it ends on in `current`. Of `best` it sets the choice and the score."""
    find_times(net, current)
    settle(current, scratch.position)
    cost = energy(current)
    given = current
    for _ in range(steps):
        copy_choice(current, trial)
        propose(net, current, trial, scratch, flexible)
        find_times(net, trial)
        late = trial.score[0] - best.score[0]
        if late < -EPSILON or (late < EPSILON and trial.score[1] < best.score[1] - EPSILON):
            copy_choice(trial, best)
        new_cost = energy(trial)
        if new_cost <= cost - temperature * math.log((draw(scratch.random, FINE) + 1) / FINE):
            current, trial, cost = trial, current, new_cost
            settle(current, scratch.position)
    copy_choice(current, given)


@kernel
def energy(schedule: Timed) -> float:
    total = 0.0
    for end in schedule.end:
        total += end
    guide = COMPACTNESS_WEIGHT * total / len(schedule.end)
    return float(LATENESS_WEIGHT * schedule.score[0] + schedule.score[1] + guide)


@kernel
def copy_choice(source: Timed, target: Timed) -> None:
    for i in range(len(source.order)):
        target.order[i] = source.order[i]
    for i in range(len(source.order)):
        target.machine[i] = source.machine[i]
    target.score[0], target.score[1] = source.score[0], source.score[1]


@kernel
def settle(schedule: Timed, position: Ints) -> None:
    """Sort the order by start, so that near in the order is near in time. It is nearly sorted."""
    order, start = schedule.order, schedule.start
    for i in range(1, len(order)):
        op, at = order[i], i
        while at > 0 and start[order[at - 1]] > start[op]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = op
    for i in range(len(order)):
        position[order[i]] = i


@kernel
def propose(net: Arrays, current: Timed, trial: Timed, scratch: Scratch, flexible: bool) -> None:
    random, size = scratch.random, len(current.order)
    reassigning = flexible and draw(random, 2) == 0
    count = critical_path(net, current, scratch, not reassigning)
    anywhere = count == 0 or draw(random, 8) == 0
    op = draw(random, size) if anywhere else scratch.path[draw(random, count)]
    ahead = current.cause[op]
    if ahead == NONE or (anywhere and draw(random, 2) == 0):
        ahead = op
    if reassigning:
        reassign(net, current, trial, scratch, op)
        if draw(random, 3):
            return
    # Mostly just past the one that it waits for; else further, at any scale.
    reach = 0
    if ahead == op or draw(random, 3) == 0:
        reach = int(size ** (draw(random, FINE) / FINE) + 0.5)
    first, last = scratch.position[ahead], scratch.position[op]
    if draw(random, 2):
        pull(net, trial.order, scratch, max(0, first - reach), last)
    else:
        push(net, trial.order, scratch, first, min(size - 1, last + reach))


@kernel
def critical_path(net: Arrays, current: Timed, scratch: Scratch, queueing_only: bool) -> int:
    """Collect the operations that hold up one job, or those of them that wait for a machine."""
    job = draw(scratch.random, len(current.job_end))
    if net.makespan:
        for other in range(len(current.job_end)):
            if current.job_end[other] > current.job_end[job]:
                job = other
    count, op = 0, current.job_last[job]
    while op != NONE:
        cause = current.cause[op]
        queueing = cause != NONE
        for arc in range(net.first_before[op], net.first_before[op + 1]):
            if net.before[arc] == cause:
                queueing = False
        if queueing or not queueing_only:
            scratch.path[count] = op
            count += 1
        op = cause
    return count


@kernel
def reassign(net: Arrays, current: Timed, trial: Timed, scratch: Scratch, op: int) -> None:
    """Give the operation another machine: by exchange, or together with those it waits for."""
    random, old = scratch.random, current.machine[op]
    near = scratch.position[op] + draw(random, 2 * len(current.last_on) + 1) - len(current.last_on)
    other = current.order[min(max(near, 0), len(current.order) - 1)]
    kind = draw(random, 4)
    new = current.machine[other] if kind < 2 else draw(random, len(current.last_on))
    while net.duration[op, new] == math.inf:
        new = draw(random, len(current.last_on))
    if kind == 0 and net.duration[other, old] < math.inf:
        trial.machine[other] = old
    trial.machine[op] = new
    while kind > 0 and draw(random, 3) == 0:
        op = current.cause[op]
        if op == NONE or net.duration[op, new] == math.inf:
            break
        trial.machine[op] = new


@kernel
def pull(net: Arrays, order: Ints, scratch: Scratch, first: int, last: int) -> None:
    """Move the last of the stretch to its front, along with its ancestors there."""
    marked = scratch.marked
    for i in range(first, last):
        marked[order[i]] = 0
    marked[order[last]] = 1
    for i in range(last, first, -1):
        if marked[order[i]]:
            for arc in range(net.first_before[order[i]], net.first_before[order[i] + 1]):
                marked[net.before[arc]] = 1
    partition(order, scratch, first, last, 1)


@kernel
def push(net: Arrays, order: Ints, scratch: Scratch, first: int, last: int) -> None:
    """Move the first of the stretch to its back, along with its descendants there."""
    marked = scratch.marked
    marked[order[first]] = 1
    for i in range(first + 1, last + 1):
        op = order[i]
        marked[op] = 0
        for arc in range(net.first_before[op], net.first_before[op + 1]):
            if scratch.position[net.before[arc]] >= first and marked[net.before[arc]]:
                marked[op] = 1
    partition(order, scratch, first, last, 0)


@kernel
def partition(order: Ints, scratch: Scratch, first: int, last: int, leading_mark: int) -> None:
    at, held = first, 0
    for i in range(first, last + 1):
        if scratch.marked[order[i]] == leading_mark:
            order[at] = order[i]
            at += 1
        else:
            scratch.held_back[held] = order[i]
            held += 1
    for i in range(held):
        order[at + i] = scratch.held_back[i]
