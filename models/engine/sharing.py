"""Which jobs are worth searching, and which worker takes which."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.engine.kernels.arrays import NONE
from models.engine.kernels.graph import Graph
from models.engine.kernels.scope import Parts, find_parts
from models.jit.structs import view

Jobs = NDArray[np.bool_]
"""Per job of the problem, whether it is among them."""


class Shares(NamedTuple):
    jobs: list[Jobs]
    """One share per worker."""
    arcs: int
    """How many arcs the shares have together, and the largest part by itself."""
    largest_part: int


def share_out(graph: Graph, workers: int, focus: Jobs | None = None) -> Shares:
    """The parts in which some job costs more than it must, or only their jobs in `focus`.

    A part goes to one worker, unless it is more than one worker's due: then all search it.
    """
    p = graph.problem
    parts = Parts.sized(p.jobs)
    find_parts(graph, parts)
    part_of = view(parts.of_job)
    excess = np.bincount(part_of, view(graph.now.job_cost) - view(p.job_floor), p.jobs)
    wanted = excess[part_of] > 0
    if focus is not None:
        wanted &= focus
    live = np.flatnonzero(view(graph.arc_target)[: graph.arcs] != NONE)
    waiter, holder = (view(p.job_of)[view(e)[live]] for e in (graph.arc_target, graph.arc_source))
    arcs = np.bincount(part_of[waiter[wanted[waiter] | wanted[holder]]], minlength=p.jobs)

    present = np.unique(part_of[wanted])
    sizes = arcs[present] + 1
    takes = np.zeros((workers, p.jobs), bool)
    takes[:, present[sizes * workers > sizes.sum()]] = True
    loads = [0] * workers
    for part in present[np.argsort(-sizes, kind="stable")].tolist():
        if not takes[0, part]:
            worker = loads.index(min(loads))
            takes[worker, part] = True
            loads[worker] += int(arcs[part]) + 1
    return Shares(list(takes[:, part_of] & wanted), int(arcs.sum()), int(arcs.max()))
