"""The compiled part of the tabu search for the classic job shop.

A move takes an operation of a critical block to the block's front or back, or its first or last
operation to any place within (N7). Moves are judged by Balas and Vazacopoulos's estimate.
"""

import math
from typing import NamedTuple

from models.cores.sequencing.network import Floats, Ints
from models.cores.sequencing.timing import NONE, draw
from models.jit.kernels import entry_point, kernel

ITERATION, LAST_GAIN, BEST_MAKESPAN = range(3)


class Shop(NamedTuple):
    """Operations are numbered job by job. Index NONE is a last, spare one, which takes no time."""

    duration: Floats
    release: Floats
    machine: Ints
    job_before: Ints
    job_after: Ints
    first_slot: Ints
    """By machine, where its queue begins."""
    first_closed: Ints
    closed: Floats
    column: Ints
    """Numbers the operations of each machine from 0."""
    tenure: int


class Search(NamedTuple):
    queues: Ints
    best_queues: Ints
    slot: Ints
    head: Floats
    tail: Floats
    """The longest path from an operation's start to the end."""
    order: Ints
    waiting: Ints
    stretch: Ints
    stretch_head: Floats
    tabu_until: Ints
    """By operation and column: until when the first may not be put back ahead of the second."""
    counters: Ints
    random: Ints


@entry_point
def search_on(shop: Shop, search: Search, iterations: int, blind: bool) -> bool:
    """False if no move is left. A blind move is any swap of critical neighbours."""
    for slot in range(len(search.queues)):
        search.slot[search.queues[slot]] = slot
    last = find_paths(shop, search)
    for _ in range(iterations):
        source, target = choose_move(shop, search, last, blind)
        if source == NONE:
            return False
        make_move(shop, search, source, target)
        last = find_paths(shop, search)
    return True


@kernel
def find_paths(shop: Shop, search: Search) -> int:
    """Set heads and tails, record a new best, and return the operation that ends last."""
    queues, order, waiting = search.queues, search.order, search.waiting
    head, tail, duration = search.head, search.tail, shop.duration
    count, last = 0, NONE
    for op in range(len(queues)):
        queued = search.slot[op] > shop.first_slot[shop.machine[op]]
        waiting[op] = int(queued) + int(shop.job_before[op] != NONE)
        if waiting[op] == 0:
            order[count] = op
            count += 1
    for i in range(len(queues)):
        op = order[i]
        slot, machine, before = search.slot[op], shop.machine[op], shop.job_before[op]
        ahead = queues[slot - 1] if slot > shop.first_slot[machine] else NONE
        start = max(
            shop.release[op], head[before] + duration[before], head[ahead] + duration[ahead]
        )
        for span in range(shop.first_closed[machine], shop.first_closed[machine + 1]):
            if shop.closed[span, 0] - duration[op] < start < shop.closed[span, 1]:
                start = shop.closed[span, 1]
        head[op] = start
        if start + duration[op] > head[last] + duration[last]:
            last = op
        behind = queues[slot + 1] if slot + 1 < shop.first_slot[machine + 1] else NONE
        for successor in (shop.job_after[op], behind):
            if successor != NONE:
                waiting[successor] -= 1
                if waiting[successor] == 0:
                    order[count] = successor
                    count += 1
    for i in range(len(queues) - 1, -1, -1):
        op = order[i]
        slot = search.slot[op]
        behind = queues[slot + 1] if slot + 1 < shop.first_slot[shop.machine[op] + 1] else NONE
        tail[op] = duration[op] + max(tail[shop.job_after[op]], tail[behind])
    if head[last] + duration[last] < search.counters[BEST_MAKESPAN]:
        search.counters[BEST_MAKESPAN] = int(head[last] + duration[last])
        search.counters[LAST_GAIN] = search.counters[ITERATION]
        for slot in range(len(queues)):
            search.best_queues[slot] = queues[slot]
    return last


@kernel
def choose_move(shop: Shop, search: Search, op: int, blind: bool) -> tuple[int, int]:
    """The best move that is not tabu, or else any, on a critical path that ends with `op`."""
    best, best_value, ties = (NONE, NONE), math.inf, 0
    while op != NONE:
        back = search.slot[op]
        front = block_front(shop, search, back)
        for inner in range(front, back + 1):
            for kind in range(4):
                edge = front if kind < 2 else back
                source, target = (inner, edge) if kind % 2 else (edge, inner)
                if blind:
                    source, target = inner, max(front, inner - 1)
                # A swap of neighbours is the same move from either side.
                if source == target or target == source + 1:
                    continue
                if not stays_acyclic(shop, search, source, target):
                    continue
                value = 0.0 if blind else estimate(shop, search, source, target)
                if value >= search.counters[BEST_MAKESPAN] and is_tabu(
                    shop, search, source, target
                ):
                    value = 1e300
                if value < best_value:
                    best_value, ties = value, 0
                if value == best_value:
                    ties += 1
                    if draw(search.random, ties) == 0:
                        best = (source, target)
        first = search.queues[front]
        op = shop.job_before[first]
        if search.head[op] + shop.duration[op] < shop.release[first]:
            break
    return best


@kernel
def block_front(shop: Shop, search: Search, slot: int) -> int:
    """Walk back while the operation waits for its machine. A tie with its job is drawn."""
    while slot > shop.first_slot[shop.machine[search.queues[slot]]]:
        op, ahead = search.queues[slot], search.queues[slot - 1]
        free = search.head[ahead] + shop.duration[ahead]
        ready = search.head[shop.job_before[op]] + shop.duration[shop.job_before[op]]
        if free < max(ready, shop.release[op]) or (free == ready and draw(search.random, 2) == 0):
            break
        slot -= 1
    return slot


@kernel
def stays_acyclic(shop: Shop, search: Search, source: int, target: int) -> bool:
    """No path can join the mover's neighbour in its job to what it passes."""
    mover, passed = search.queues[source], search.queues[target]
    neighbour = shop.job_after[mover] if source < target else shop.job_before[mover]
    if neighbour == NONE:
        return True
    first, second = (neighbour, passed) if source < target else (passed, neighbour)
    return bool(
        first != second
        and (
            search.head[first] + shop.duration[first] > search.head[second]
            or search.tail[first] - shop.duration[first] < search.tail[second]
        )
    )


@kernel
def estimate(shop: Shop, search: Search, source: int, target: int) -> float:
    """The longest path through the reordered stretch, if nothing else were to move."""
    queues, duration = search.queues, shop.duration
    low, high = min(source, target), max(source, target)
    shift = 1 if source < target else -1
    machine = shop.machine[queues[low]]
    ahead = queues[low - 1] if low > shop.first_slot[machine] else NONE
    time = search.head[ahead] + duration[ahead]
    for slot in range(low, high + 1):
        op = queues[source if slot == target else slot + shift]
        before = shop.job_before[op]
        time = max(time, shop.release[op], search.head[before] + duration[before])
        for span in range(shop.first_closed[machine], shop.first_closed[machine + 1]):
            if shop.closed[span, 0] - duration[op] < time < shop.closed[span, 1]:
                time = shop.closed[span, 1]
        search.stretch[slot], search.stretch_head[slot] = op, time
        time += duration[op]
    tail = search.tail[queues[high + 1] if high + 1 < shop.first_slot[machine + 1] else NONE]
    longest = 0.0
    for slot in range(high, low - 1, -1):
        op = search.stretch[slot]
        tail = duration[op] + max(tail, search.tail[shop.job_after[op]])
        longest = max(longest, search.stretch_head[slot] + tail)
    return longest


@kernel
def is_tabu(shop: Shop, search: Search, source: int, target: int) -> bool:
    mover, shift = search.queues[source], 1 if source < target else -1
    for slot in range(source + shift, target + shift, shift):
        first, second = (search.queues[slot], mover) if shift > 0 else (mover, search.queues[slot])
        if search.tabu_until[first, shop.column[second]] > search.counters[ITERATION]:
            return True
    return False


@kernel
def make_move(shop: Shop, search: Search, source: int, target: int) -> None:
    mover, shift = search.queues[source], 1 if source < target else -1
    search.counters[ITERATION] += 1
    until = search.counters[ITERATION] + shop.tenure + draw(search.random, shop.tenure + 1)
    for slot in range(source, target, shift):
        passed = search.queues[slot + shift]
        search.queues[slot], search.slot[passed] = passed, slot
        first, second = (mover, passed) if shift > 0 else (passed, mover)
        search.tabu_until[first, shop.column[second]] = until
    search.queues[target], search.slot[mover] = mover, target
