"""Dispatching rules: Gholami and Törnquist Krasemann's Algorithm 1, and two plain baselines.

Conflicts are visited in order of time. The later job takes a track that is free sooner, if there
is one; otherwise the rule picks the order, and the opposite order is taken if that one would close
a circuit. Where both would, the paper gives up. Here the dive backs up, and that is counted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from models.engine.builder import Builder
from models.engine.kernels.arrays import FOREVER, MANDATORY, NONE, TICK_BITS, Arrays
from models.engine.kernels.search import BY_HINT, BY_PRIORITY
from models.engine.packing import hints_from, pack, unpack, with_free_links
from models.engine.problem import Ints, Problem
from models.engine.schedule import Route, Schedule
from models.engine.validation import MAX_TIME
from models.engine.workspace import new_search
from models.jit.structs import view


class Rule(StrEnum):
    """Who goes first. The first six are the paper's rules 1 to 6."""

    EARLIEST_PLANNED = "earliest-planned"
    MOST_DELAY = "most-delay"
    LEAST_REAL_BUFFER = "least-real-buffer"
    LEAST_PLANNED_BUFFER = "least-planned-buffer"
    LEAST_TOTAL_BUFFER = "least-total-buffer"
    LEAST_REMAINING = "least-remaining"
    TIMETABLED_ORDER = "timetabled-order"
    """Keeps the planned tracks too, unless that deadlocks."""
    FIRST_COME = "first-come"


@dataclass(frozen=True)
class Dispatched:
    schedule: Schedule
    recoveries: int
    """How many conflicts had no way out, so that earlier decisions were taken back."""
    conflicts: int
    """How many conflicts were decided, counting those decided again."""


def dispatch(
    problem: Problem,
    rule: Rule,
    planned: Sequence[Ints],
    routes: Sequence[Route | None] | None = None,
) -> Dispatched:
    """`planned` has, per job, the timetabled start of each operation, alternative tracks included.

    Jobs begin on the operations of `routes`, whose times are ignored, and else on their cheapest.
    """
    if not problem.jobs:
        return Dispatched(Schedule([], 0), 0, 0)
    p = pack(problem)
    if [len(times) for times in planned] != [len(job) for job in problem.jobs]:
        raise ValueError("`planned` needs one time per operation")
    starts = view(p.start_lb) >> TICK_BITS  # Closures keep these.
    starts[: sum(map(len, planned))] = np.concatenate(planned)
    tracks = None if routes is None else hints_from(routes, problem, p)
    if rule is Rule.TIMETABLED_ORDER:
        p = with_free_links(p, *_planned_successions(p, starts, tracks, len(problem.jobs)))
    search = new_search(p, np.random.SeedSequence(0))
    builder = Builder(search, len(problem.jobs))
    if rule is Rule.TIMETABLED_ORDER:
        builder.build(tracks, BY_HINT, order=np.clip(starts, 0, MAX_TIME) << TICK_BITS)
    else:
        priorities = search.priorities
        view(priorities.base)[:], priorities.slope, priorities.cap = _priority(rule, p, starts)
        builder.build(tracks, BY_PRIORITY)
    return Dispatched(unpack(search.graph.now, len(problem.jobs)), search.dead_ends, search.work)


def _planned_successions(
    p: Arrays, planned: Ints, tracks: Ints | None, jobs: int
) -> tuple[Ints, Ints]:
    """Pairs of operations of which the second is timetabled to take a resource after the first.

    Without these, a job would slip ahead of one that is too late to be in conflict with it.
    """
    job_of, ops = view(p.job_of), view(p.slot_op).astype(np.int64)
    resources = np.repeat(np.arange(len(p.first_slot) - 1), np.diff(view(p.first_slot)))
    runs = view(p.chain) == MANDATORY
    if tracks is not None:
        runs |= tracks != NONE
    kept = runs[ops] & (job_of[ops] < jobs)
    ops, resources = ops[kept], resources[kept]
    order = np.lexsort((ops, planned[ops], resources))
    ops, resources = ops[order], resources[order]
    first, second = ops[:-1], ops[1:]
    follows = (resources[:-1] == resources[1:]) & (job_of[first] != job_of[second])
    follows &= planned[first] < planned[second]
    return first[follows], second[follows]


def _priority(rule: Rule, p: Arrays, planned: Ints) -> tuple[Ints, int, int]:
    """Table 2 of the paper, each rule as `min(cap, base + slope * start)` with the lowest first."""
    duration, remaining = view(p.duration) >> TICK_BITS, view(p.tail) >> TICK_BITS
    first_successor = view(p.first_successor)
    choices = np.diff(first_successor)
    after = np.arange(len(planned))
    after[choices > 0] = view(p.successor)[first_successor[:-1][choices > 0]]
    # An instant, such as the gate of a headway, belongs to the event that follows it.
    is_instant = (duration == 0) & (planned[after] == planned) & (choices == 1)
    event = np.where(is_instant, after, np.arange(len(planned)))
    while is_instant[event].any():
        event = event[event]
    latest_start = (planned[after] - duration)[event]
    planned_exit = planned[view(p.first_op)[1:] - 1][view(p.job_of)]
    return {
        Rule.EARLIEST_PLANNED: (planned, 0, FOREVER),
        Rule.MOST_DELAY: (planned, -1, 0),
        Rule.LEAST_REAL_BUFFER: (latest_start, -1, FOREVER),
        Rule.LEAST_PLANNED_BUFFER: (latest_start - planned, 0, FOREVER),
        Rule.LEAST_TOTAL_BUFFER: (planned_exit - planned - remaining, 0, FOREVER),
        Rule.LEAST_REMAINING: (remaining, 0, FOREVER),
        Rule.FIRST_COME: (np.zeros_like(planned), 1, FOREVER),
    }[rule]
