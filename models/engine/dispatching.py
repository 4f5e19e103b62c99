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
from models.engine.kernels.arrays import FOREVER, TICK_BITS, Arrays
from models.engine.kernels.search import BY_HINT, BY_PRIORITY
from models.engine.packing import hints_from, pack, unpack
from models.engine.problem import Ints, Problem
from models.engine.schedule import Route, Schedule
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
    search = new_search(p, np.random.SeedSequence(0))
    builder = Builder(search, len(problem.jobs))
    tracks = None if routes is None else hints_from(routes, problem, p)
    if rule is Rule.TIMETABLED_ORDER:
        builder.build(tracks, BY_HINT, order=np.maximum(starts, 0))
    else:
        priorities = search.priorities
        view(priorities.base)[:], priorities.slope, priorities.cap = _priority(rule, p, starts)
        builder.build(tracks, BY_PRIORITY)
    return Dispatched(unpack(search.graph.now, len(problem.jobs)), search.dead_ends, search.work)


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
