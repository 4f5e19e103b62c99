"""Allocates the kernels' state. Pages that a search never reaches cost no memory."""

import numpy as np

from models.engine.kernels.arrays import NONE, Arrays
from models.engine.kernels.chance import Chance
from models.engine.kernels.conflicts import Conflict
from models.engine.kernels.graph import OFF_ROUTE, Graph, Timeline
from models.engine.kernels.heap import Heap
from models.engine.kernels.insertion import Insertion
from models.engine.kernels.merging import Merger
from models.engine.kernels.occupancy import VACANT
from models.engine.kernels.routing import Router
from models.engine.kernels.search import CHILDREN, Priorities, Search, Stack, Tuning
from models.jit.lanes import LANES
from models.jit.structs import view

MAX_DEPTH = 4096
MAX_FREED_JOBS = 8


def new_search(p: Arrays, seed: np.random.SeedSequence) -> Search:
    ops = len(p.job_of)
    chance = Chance(state=int(seed.generate_state(1, np.uint64)[0] >> np.uint64(1)) | 1)
    router = Router.sized(ops, chance=chance, hint=np.full(ops, NONE))
    per_node = dict.fromkeys(("mark", "first_job", "second_job", "blame", "path_end"), MAX_DEPTH)
    longest_job = int(np.diff(view(p.first_op)).max())
    stack = Stack.sized(
        CHILDREN * MAX_DEPTH,
        arguments=4 * CHILDREN * MAX_DEPTH,
        path=16 * MAX_DEPTH + 8 * longest_job,
        **per_node,
    )
    return Search.sized(
        MAX_FREED_JOBS,
        problem=p,
        graph=_new_graph(p),
        conflict=Conflict.sized(p.jobs),
        router=router,
        stack=stack,
        chance=chance,
        tuning=Tuning(),
        priorities=Priorities.sized(ops),
        second_cost=float(np.median(view(p.job_weight))),
    )


def clear(graph: Graph) -> None:
    """Remove every job."""
    view(graph.now.next).fill(OFF_ROUTE)
    view(graph.now.recorded).fill(VACANT)
    for vector in (graph.now.job_cost, graph.now.waived):
        view(vector).fill(0)
    for vector in (graph.first_into, graph.first_out_of, graph.dirty_from):
        view(vector).fill(NONE)
    graph.cost = graph.arcs = graph.dirty_jobs = graph.trail_size = graph.overflowed = 0
    graph.era += 1


def new_merger(start: Timeline, min_gain: int) -> Merger:
    """A merger whose best schedule is a copy of `start`."""
    p = start.problem
    fields = ("time", "next", "job_cost", "waived", "recorded")
    return Merger.sized(
        p.jobs + 1,
        best=Timeline(problem=p, **{name: getattr(start, name).copy() for name in fields}),
        cost=int(view(start.job_cost).sum()),
        min_gain=min_gain,
        need=p.jobs * min(p.jobs + 1, 256),
    )


def new_insertion(search: Search) -> Insertion:
    p = search.problem
    labels = 1 << 20
    return Insertion.sized(
        labels,
        search=search,
        queue=Heap.sized(labels + 1),
        first_settled=len(p.job_of),
        reserved_from=len(p.first_slot),
        reserved_until=len(p.first_slot),
    )


def _new_graph(p: Arrays) -> Graph:
    ops, uses, links = len(p.job_of), len(p.slot_op), len(p.link_to)
    arc_fields = ("next_into", "next_out_of", "holder", "source", "target", "gap")
    graph = Graph.sized(
        ops,
        problem=p,
        now=Timeline.sized(ops, problem=p, job_cost=p.jobs, waived=links, recorded=uses + LANES),
        queue=Heap.sized(ops + 1),
        trail=(1 << 20) + 64 * (ops + uses),
        **{f"arc_{name}": 2 * (uses + links) + 4 * MAX_DEPTH for name in arc_fields},
    )
    clear(graph)
    return graph
