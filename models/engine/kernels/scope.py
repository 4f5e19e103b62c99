"""Confines a search to some jobs, so that a move costs the same in a problem of any size."""

from models.engine.kernels.arcs import keep_tight_arcs, renumber
from models.engine.kernels.arrays import NONE
from models.engine.kernels.graph import Graph, commit
from models.jit.kernels import entry_point, kernel
from models.jit.structs import Int32s, Struct


class Scope(Struct):
    """The jobs that moves start from. The repair may change any other job too."""

    size: int
    job: Int32s
    has: Int32s
    """Per job of the problem, whether it is listed."""
    begin: int
    end: int
    """The period in which moves start."""


class Parts(Struct):
    of_job: Int32s
    """The lowest job of each job's part."""


@entry_point
def confine(g: Graph, scope: Scope) -> None:
    """Leave open just the arcs with an end in the scope."""
    job_of = g.problem.job_of
    g.first_open = 0
    keep_tight_arcs(g)
    for arc in range(g.arcs):
        if scope.has[job_of[g.arc_source[arc]]] or scope.has[job_of[g.arc_target[arc]]]:
            continue
        if arc != g.first_open:
            renumber(g, arc, g.arcs)
            renumber(g, g.first_open, arc)
            renumber(g, g.arcs, g.first_open)
        g.first_open += 1
    commit(g)


@entry_point
def find_parts(g: Graph, parts: Parts) -> None:
    """Jobs are in one part if one waits for the other, goes round it, or pays for a link to it."""
    p = g.problem
    for job in range(p.jobs):
        parts.of_job[job] = job
    for arc in range(g.arcs):
        if g.arc_target[arc] != NONE:
            _join(parts, p.job_of[g.arc_source[arc]], p.job_of[g.arc_target[arc]])
    for link in range(len(p.link_to)):
        if g.now.waived[link]:
            _join(parts, p.job_of[p.link_from[link]], p.job_of[p.link_to[link]])
    for job in range(p.jobs):
        parts.of_job[job] = parts.of_job[parts.of_job[job]]


@kernel
def _join(parts: Parts, job: int, other: int) -> None:
    job, other = _root(parts, job), _root(parts, other)
    parts.of_job[max(job, other)] = min(job, other)


@kernel
def _root(parts: Parts, job: int) -> int:
    while parts.of_job[job] != job:
        parts.of_job[job] = parts.of_job[parts.of_job[job]]
        job = parts.of_job[job]
    return job
