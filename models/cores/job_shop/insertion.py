"""The compiled part of the search for blocking shops: take jobs out, and put each back at its best.

The other jobs keep their orders but not their times. With the longest paths between all their
starts known, a depth-first search over the job's place in each queue is exact.
"""

import math
from typing import NamedTuple

from models.cores.sequencing.network import Floats, Ints
from models.cores.sequencing.timing import NONE, draw
from models.jit.kernels import entry_point, kernel

MAKESPAN, BEST_MAKESPAN = range(2)
MOST_NODES = 20_000
"""Per insertion. The best place found by then is taken."""


class Shop(NamedTuple):
    """Operations are numbered job by job."""

    duration: Floats
    release: Floats
    machine: Ints
    job: Ints
    first_op: Ints
    blocks: Ints
    """Whether its machine stays taken until the job's next operation starts."""
    work_left: Floats
    """From its start to the end of its job."""


class Paths(NamedTuple):
    """Between the starts of the operations that are in the queues."""

    ahead: Ints
    behind: Ints
    waiting: Ints
    order: Ints
    rank: Ints
    head: Floats
    tail: Floats
    length: Floats
    """By the ranks of two operations, the first being lower; minus infinity if there is no path."""


class Trial(NamedTuple):
    """Per operation of the job that is being inserted."""

    gap: Ints
    best_gap: Ints
    frees: Ints
    """The operation whose start lets it take its machine."""
    follower: Ints
    start: Floats
    through: Floats
    """The longest path through the job so far."""


class Search(NamedTuple):
    queues: Ints
    """A row per machine, ended by NONE."""
    kept_queues: Ints
    best_queues: Ints
    jobs: Ints
    paths: Paths
    trial: Trial
    makespans: Floats
    random: Ints


@entry_point
def search_on(shop: Shop, search: Search, moves: int, temperature: float, most_jobs: int) -> None:
    """Anneal. The first job of a move must go somewhere new, or most moves would change nothing."""
    jobs, makespans = search.jobs, search.makespans
    for _ in range(moves):
        _copy(search.queues, search.kept_queues)
        count = 1 + draw(search.random, min(most_jobs, len(jobs)))
        for place in range(count):
            other = place + draw(search.random, len(jobs) - place)
            jobs[place], jobs[other] = jobs[other], jobs[place]
        first = shop.first_op[jobs[0]]
        moved, banned = first + draw(search.random, shop.first_op[jobs[0] + 1] - first), NONE
        for place in range(count - 1, -1, -1):
            banned = _remove(shop, search.queues, jobs[place], moved)
        chance = (1 + draw(search.random, 1 << 20)) / (1 << 20)
        ceiling, makespan = makespans[MAKESPAN] - temperature * math.log(chance), 0.0
        for place in range(count):
            if makespan <= ceiling:
                makespan = _insert(shop, search, jobs[place], ceiling, moved, banned)
        if makespan > ceiling:
            _copy(search.kept_queues, search.queues)
            continue
        makespans[MAKESPAN] = makespan
        if makespan < makespans[BEST_MAKESPAN]:
            makespans[BEST_MAKESPAN] = makespan
            _copy(search.queues, search.best_queues)


@entry_point
def add_job(shop: Shop, search: Search, job: int) -> bool:
    """False if the search for a place was cut short before it found any."""
    return _insert(shop, search, job, math.inf, NONE, NONE) < math.inf


@entry_point
def makespan_of(shop: Shop, search: Search) -> float:
    """It also sets the heads. Infinite if the queues are in deadlock."""
    count = _sort(shop, search.queues, search.paths)
    return math.inf if count == NONE else _find_heads(shop, search.paths, count)


@kernel
def _copy(source: Ints, target: Ints) -> None:
    for machine in range(source.shape[0]):
        for place in range(source.shape[1]):
            target[machine, place] = source[machine, place]


@kernel
def _remove(shop: Shop, queues: Ints, job: int, watched: int) -> int:
    """Returns the place that the `watched` operation had in its queue, if it is this job's."""
    had = NONE
    for op in range(shop.first_op[job], shop.first_op[job + 1]):
        machine, place = shop.machine[op], 0
        while queues[machine, place] != op:
            place += 1
        had = place if op == watched else had
        while queues[machine, place] != NONE:
            queues[machine, place] = queues[machine, place + 1]
            place += 1
    return had


@kernel
def _insert(shop: Shop, search: Search, job: int, ceiling: float, moved: int, banned: int) -> float:
    """The new makespan; infinite, and nothing inserted, if there is none within the ceiling."""
    paths, queues = search.paths, search.queues
    count = _sort(shop, queues, paths)
    makespan = _find_heads(shop, paths, count)
    _find_lengths(shop, paths, count)
    through = _choose_gaps(shop, search, job, ceiling, moved, banned)
    if through == math.inf:
        return through
    for op in range(shop.first_op[job + 1] - 1, shop.first_op[job] - 1, -1):
        machine, place, carried = shop.machine[op], search.trial.best_gap[op], op
        while carried != NONE:
            queues[machine, place], carried = carried, queues[machine, place]
            place += 1
    return max(makespan, through)


@kernel
def _sort(shop: Shop, queues: Ints, paths: Paths) -> int:
    """Put the starts in an order in which they can happen, and count them; NONE for a cycle."""
    order, waiting, count, queued = paths.order, paths.waiting, 0, 0
    for machine in range(queues.shape[0]):
        place, ahead = 0, NONE
        for op in queues[machine]:
            if op == NONE:
                break
            paths.ahead[op], paths.behind[op] = ahead, queues[machine, place + 1]
            stays_on = ahead != NONE and ahead + shop.blocks[ahead] == op
            waiting[op] = int(op > shop.first_op[shop.job[op]]) + int(place > 0 and not stays_on)
            if waiting[op] == 0:
                order[count] = op
                count += 1
            place, ahead = place + 1, op
        queued += place
    for rank in range(queued):
        if rank == count:
            return NONE
        op = order[rank]
        paths.rank[op] = rank
        for after in _successors(shop, paths.behind, op):
            if after != NONE:
                waiting[after] -= 1
                if waiting[after] == 0:
                    order[count] = after
                    count += 1
    return count


@kernel
def _successors(shop: Shop, behind: Ints, op: int) -> tuple[int, int, int]:
    """The starts that wait for this one's end, twice, and the one that waits for its start."""
    own = op + 1 if op + 1 < shop.first_op[shop.job[op] + 1] else NONE
    after_end = NONE if shop.blocks[op] else behind[op]
    after_start = behind[op - 1] if op > 0 and shop.blocks[op - 1] else NONE
    return own, after_end, NONE if after_start == op else after_start


@kernel
def _find_heads(shop: Shop, paths: Paths, count: int) -> float:
    head, makespan = paths.head, 0.0
    for op in paths.order[:count]:
        start, ahead = shop.release[op], paths.ahead[op]
        if op > shop.first_op[shop.job[op]]:
            start = max(start, head[op - 1] + shop.duration[op - 1])
        if ahead != NONE and not shop.blocks[ahead]:
            start = max(start, head[ahead] + shop.duration[ahead])
        elif ahead != NONE and ahead + 1 != op:
            start = max(start, head[ahead + 1])
        head[op] = start
        makespan = max(makespan, start + shop.duration[op])
    return makespan


@kernel
def _find_lengths(shop: Shop, paths: Paths, count: int) -> None:
    """And the tails."""
    for rank in range(count - 1, -1, -1):
        op = paths.order[rank]
        row, tail = paths.length[rank], shop.duration[op]
        row[rank] = 0
        row[rank + 1 : count] = -math.inf
        for kind, after in enumerate(_successors(shop, paths.behind, op)):
            if after != NONE:
                weight, first = shop.duration[op] if kind < 2 else 0.0, paths.rank[after]
                tail = max(tail, weight + paths.tail[after])
                mine, theirs = row[first:count], paths.length[first, first:count]
                for column in range(len(mine)):
                    mine[column] = max(mine[column], weight + theirs[column])
        paths.tail[op] = tail


@kernel
def _length(paths: Paths, source: int, target: int) -> float:
    if source == NONE or target == NONE or paths.rank[source] > paths.rank[target]:
        return -math.inf
    return float(paths.length[paths.rank[source], paths.rank[target]])


@kernel
def _choose_gaps(
    shop: Shop, search: Search, job: int, ceiling: float, moved: int, banned: int
) -> float:
    """Set the `best_gap`s, for the shortest longest path through the job, and return that."""
    trial, paths, queues = search.trial, search.paths, search.queues
    first, last, best = shop.first_op[job], shop.first_op[job + 1] - 1, math.inf
    op, nodes = first, 0
    trial.gap[op] = NONE
    while op >= first and nodes < MOST_NODES:
        nodes += 1
        gap = trial.gap[op] = trial.gap[op] + 1
        ahead = queues[shop.machine[op], gap - 1] if gap else NONE
        follower = trial.follower[op] = queues[shop.machine[op], gap]
        if gap and ahead == NONE:
            op -= 1
            continue
        ends = shop.duration[op] + (0.0 if follower == NONE else paths.tail[follower])
        soonest = trial.start[op - 1] + shop.duration[op - 1] if op > first else 0.0
        if soonest + ends > ceiling or (op == moved and gap == banned):
            continue
        through = _enter(shop, paths, trial, first, op, ahead)
        if through > ceiling or through == math.inf:
            # A later place would only start later.
            op -= 1
            continue
        through = trial.through[op] = max(through, trial.start[op] + ends)
        if through > ceiling or _is_overtaken(paths, trial, first, op):
            continue
        if op < last:
            op += 1
            trial.gap[op] = NONE
            continue
        best, ceiling = through, through - 1
        for each in range(first, last + 1):
            trial.best_gap[each] = trial.gap[each]
    return best


@kernel
def _enter(shop: Shop, paths: Paths, trial: Trial, first: int, op: int, ahead: int) -> float:
    """Start it behind `ahead`. Returns the longest path so far, or infinity for a deadlock."""
    start, through, frees = shop.release[op], 0.0, NONE
    if op > first:
        start = max(start, trial.start[op - 1] + shop.duration[op - 1])
        through = trial.through[op - 1]
    if ahead != NONE:
        frees = ahead + shop.blocks[ahead]
        reached = paths.head[frees]
        for own in range(first, op):
            length = _length(paths, trial.follower[own], frees)
            if not shop.blocks[own]:
                reached = max(reached, trial.start[own] + shop.duration[own] + length)
            elif own + 1 < op:
                reached = max(reached, trial.start[own + 1] + length)
            elif length >= 0:
                return math.inf
        start = max(start, reached + (0.0 if shop.blocks[ahead] else shop.duration[ahead]))
    if op > first and shop.blocks[op - 1] and trial.follower[op - 1] != NONE:
        through = max(through, start + paths.tail[trial.follower[op - 1]])
    trial.start[op], trial.frees[op] = start, frees
    return max(through, start + shop.work_left[op])


@kernel
def _is_overtaken(paths: Paths, trial: Trial, first: int, op: int) -> bool:
    """Whether the job that is to follow this operation must come before one of the job's own."""
    for own in range(op, first - 1, -1):
        if _length(paths, trial.follower[op], trial.frees[own]) >= 0:
            return True
    return False
