"""Allocates the kernels' state. Pages that a search never reaches cost no memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.engine.kernels.arrays import NONE, Arrays
from models.engine.kernels.chance import Chance
from models.engine.kernels.conflicts import Conflict
from models.engine.kernels.graph import OFF_ROUTE, Graph, Timeline
from models.engine.kernels.heap import Heap
from models.engine.kernels.insertion import Insertion
from models.engine.kernels.merging import Merger
from models.engine.kernels.occupancy import VACANT
from models.engine.kernels.routing import Router
from models.engine.kernels.scope import Scope
from models.engine.kernels.search import CHILDREN, Move, Priorities, Search, Stack, Tuning
from models.jit.lanes import LANES
from models.jit.structs import view

MAX_DEPTH = 4096
MAX_FREED_JOBS = 8
TIMELINE_FIELDS = ("time", "next", "job_cost", "waived", "recorded")
ARC_FIELDS = (
    "arc_next_into",
    "arc_next_out_of",
    "arc_holder",
    "arc_source",
    "arc_target",
    "arc_gap",
)


def new_search(p: Arrays, seed: np.random.SeedSequence) -> Search:
    ops = len(p.job_of)
    chance = Chance(state=int(seed.generate_state(1, np.uint64)[0] >> np.uint64(1)) | 1)
    router = Router.sized(ops, chance=chance, hint=np.full(ops, NONE))
    longest_job = int(np.diff(view(p.first_op)).max())
    stack = Stack(
        path=_blank(16 * MAX_DEPTH + 8 * longest_job, np.int32),
        arguments=_blank(4 * CHILDREN * MAX_DEPTH),
        **{name: _blank(MAX_DEPTH) for name in ("mark", "blame")},
        **{name: _blank(MAX_DEPTH, np.int32) for name in ("first_job", "second_job", "path_end")},
        **{name: _blank(CHILDREN * MAX_DEPTH) for name in ("rank", "bias")},
        **{name: _blank(CHILDREN * MAX_DEPTH, np.int32) for name in ("kind", "is_ranked")},
    )
    return Search(
        problem=p,
        graph=_new_graph(p),
        conflict=Conflict.sized(p.jobs),
        scope=Scope.sized(p.jobs),
        router=router,
        stack=stack,
        chance=chance,
        tuning=Tuning(),
        move=Move.sized(MAX_FREED_JOBS),
        priorities=Priorities.sized(ops),
        second_cost=float(np.median(view(p.job_weight))),
    )


def clear(graph: Graph) -> None:
    """Remove every job."""
    view(graph.now.next).fill(OFF_ROUTE)
    view(graph.now.recorded).fill(VACANT)
    view(graph.emphasis).fill(1)
    for vector in (graph.now.job_cost, graph.now.waived):
        view(vector).fill(0)
    for vector in (graph.first_into, graph.first_out_of, graph.dirty_from):
        view(vector).fill(NONE)
    graph.cost = graph.arcs = graph.dirty_jobs = graph.trail_size = graph.overflowed = 0
    graph.first_open = 0
    graph.era += 1


def weigh_alike(graph: Graph) -> None:
    view(graph.emphasis).fill(1)
    graph.cost = int(view(graph.now.job_cost).sum())


def copy_graph(source: Graph, target: Graph) -> None:
    """`source` has no conflicts, and `target` is new."""
    for name in TIMELINE_FIELDS:
        getattr(target.now, name)[:] = getattr(source.now, name)
    for name in ("previous", "first_into", "first_out_of"):
        getattr(target, name)[:] = getattr(source, name)
    for name in ARC_FIELDS:
        getattr(target, name)[: source.arcs] = getattr(source, name)[: source.arcs]
    target.arcs, target.cost = source.arcs, source.cost


def new_merger(start: Timeline, min_gain: int) -> Merger:
    """A merger whose best schedule is a copy of `start`."""
    p = start.problem
    copies = {name: getattr(start, name).copy() for name in TIMELINE_FIELDS}
    return Merger.sized(
        p.jobs + 1,
        best=Timeline(problem=p, **copies),
        cost=int(view(start.job_cost).sum()),
        min_gain=min_gain,
        need=p.jobs * min(p.jobs + 1, 256),
    )


def new_insertion(search: Search) -> Insertion:
    p = search.problem
    labels = 1 << 20
    return Insertion.sized(
        len(p.job_of),
        search=search,
        queue=Heap(key=_blank(labels + 1), item=_blank(labels + 1, np.int32)),
        **{name: _blank(labels, np.int32) for name in ("op", "parent", "next_settled")},
        **{name: _blank(labels) for name in ("start", "leave_by")},
        reserved_from=len(p.first_slot),
        reserved_until=len(p.first_slot),
    )


def _blank(size: int, dtype: type = np.int64) -> NDArray[Any]:
    """For what kernels write before they read. Clearing it would take longer than a repair."""
    return np.empty(size, dtype)


def _new_graph(p: Arrays) -> Graph:
    ops, uses, links = len(p.job_of), len(p.slot_op), len(p.link_to)
    graph = Graph.sized(
        ops,
        problem=p,
        now=Timeline.sized(ops, problem=p, job_cost=p.jobs, waived=links, recorded=uses + LANES),
        queue=Heap.sized(ops + 1),
        emphasis=p.jobs,
        dirty_job=p.jobs,
        dirty_from=p.jobs,
        dirty_to=p.jobs,
        trail=_blank((1 << 20) + 64 * (ops + uses)),
        **{name: _blank(2 * (uses + links) + 4 * MAX_DEPTH) for name in ARC_FIELDS},
    )
    clear(graph)
    return graph
