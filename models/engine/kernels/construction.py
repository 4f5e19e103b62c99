"""The steps from which a first schedule is built. `models.engine.builder` puts them in order."""

from models.engine.kernels.arcs import keep_tight_arcs
from models.engine.kernels.arrays import FOREVER, NONE, exit_of
from models.engine.kernels.graph import (
    END,
    Graph,
    add_cost,
    assign,
    commit,
    mark_dirty,
    on_route,
    price_of_waits,
)
from models.engine.kernels.moves import free_job
from models.engine.kernels.repair import repair
from models.engine.kernels.routing import (
    FASTEST,
    HINTED,
    find_path,
    take_off_route,
    time_new_operation,
    write_path,
)
from models.engine.kernels.search import Search
from models.engine.kernels.timing import settle
from models.jit.kernels import entry_point, kernel
from models.jit.structs import Int32s


@entry_point
def place(s: Search, job: int) -> None:
    """Add a job that has a feasible route of its own, on the hinted one as far as possible."""
    g, p = s.graph, s.problem
    first, last = p.first_op[job], exit_of(p, job)
    g.now.time[first] = p.start_lb[first]
    # Preferences can hide the only route that keeps the upper bounds; the fastest never does.
    for taste in range(HINTED, FASTEST + 1):
        if find_path(g, s.router, first, last, NONE, taste):
            break
    lay_route(g, s.stack.path, write_path(s.router, first, last, s.stack.path, 0))


@kernel
def lay_route(g: Graph, path: Int32s, length: int) -> None:
    """Add a job on this path, which runs backwards from its exit."""
    for at in range(length - 1, -1, -1):
        g.now.next[path[at]] = path[at - 1] if at > 0 else END
        g.previous[path[at]] = path[at + 1] if at + 1 < length else NONE
        time_new_operation(g, path[at])
    add_cost(g, g.problem.job_of[path[0]], price_of_waits(g.now, path[length - 1], END))
    mark_dirty(g, g.problem.job_of[path[0]], path[length - 1], path[0])
    commit(g)


@entry_point
def resolve(s: Search, ceiling: int, patience: int, purpose: int) -> int:
    """Whatever the outcome, the decisions taken so far stay."""
    outcome = repair(s, ceiling, patience, purpose)
    if not s.graph.overflowed:
        keep_tight_arcs(s.graph)
        commit(s.graph)
    return outcome


@entry_point
def loosen(s: Search, job: int, remove: bool) -> bool:
    """Take back all decisions about a job, and perhaps the job itself. False spoils the graph."""
    g = s.graph
    op = s.problem.first_op[job]
    if not on_route(g.now, op):
        return True
    if remove:
        add_cost(g, job, -price_of_waits(g.now, op, END))
        while op != END:
            op = take_off_route(g, op)
        _forget_dirt(g, job)
    else:
        free_job(s, job, 0, FOREVER)
    sound = settle(g, NONE, FOREVER)
    commit(g)
    return sound


@kernel
def _forget_dirt(g: Graph, job: int) -> None:
    for place in range(g.dirty_jobs):
        if g.dirty_job[place] == job:
            g.dirty_jobs -= 1
            assign(g, g.dirty_job, place, g.dirty_job[g.dirty_jobs])
            assign(g, g.dirty_from, job, NONE)
            return
