"""The state of one search: a graph, the stack of open decisions, and the settings."""

from models.engine.kernels.arrays import Arrays
from models.engine.kernels.chance import Chance
from models.engine.kernels.conflicts import Conflict
from models.engine.kernels.graph import Graph
from models.engine.kernels.routing import Router
from models.engine.kernels.scope import Scope
from models.jit.kernels import kernel
from models.jit.structs import Int32s, Int64s, Struct

CHILDREN = 4

BY_COST, BY_HINT, BY_PRIORITY, BY_MOVE = range(4)
"""How a conflict is decided, where that way is open. Otherwise it is decided by cost."""


class Tuning(Struct):
    """Chosen on DISPLIB's families together, with `benchmarks.displib`."""

    push_weight: float = 0.01
    """What a second of any start's delay weighs against a second of cost, in ranking children."""
    crowding_weight: float = 0.5
    """What a detour's rank gains per second for which its tracks are taken."""
    least_noise: float = 0.2
    noise_spread: float = 3.0
    """A move's noise on the ranks is from `least_noise` temperatures to exp(this) times that."""
    boldness_spread: float = 1.5
    """A move is between 1 and exp(this) times the usual size."""
    patience: int = 25
    dead_ends: int = 8
    """A move that meets more of them hardly ever succeeds."""
    reach: float = 0.1
    """The usual length of a freed window to either side, as a share of the waiting job's run."""

    # The shares of moves that ...
    critical_share: float = 0.2  # start from a costly job, not from any long wait
    partner_share: float = 0.9  # also free the job that is waited for
    further_share: float = 0.3  # free yet another job, each time
    flip_share: float = 0.6  # force the decision the other way
    open_end_share: float = 0.1  # free the jobs to their exits
    far_detour_share: float = 0.2  # look for long detours
    shake_share: float = 0.08  # ban a random operation
    keeping_share: float = 0.5  # keep the former orders outside the freed part


class Stack(Struct):
    """One node per open conflict, with `CHILDREN` ways to resolve it."""

    mark: Int64s
    first_job: Int32s
    second_job: Int32s
    blame: Int64s
    """A bit per job (modulo 64) that took part in a dead end below this node."""
    path_end: Int32s
    path: Int32s
    """The nodes' detours, one after another."""
    kind: Int32s
    rank: Int64s
    is_ranked: Int32s
    """Whether the rank is final, and not a guess."""
    bias: Int64s
    """The part of the rank that trying the child does not show."""
    arguments: Int64s
    """Four per child; `branching` says what they are."""


class Priorities(Struct):
    """A dispatching rule: the lower `min(cap, base + slope * start)` is first."""

    base: Int64s
    slope: int
    cap: int


class Move(Struct):
    """The jobs that are freed, from `begin` to `end`."""

    jobs: int
    job: Int32s
    begin: int
    end: int
    keeps_orders: int


@kernel
def is_freed(move: Move, job: int) -> bool:
    place = 0
    while place < move.jobs and move.job[place] != job:
        place += 1
    return place < move.jobs


class Search(Struct):
    problem: Arrays
    graph: Graph
    conflict: Conflict
    scope: Scope
    router: Router
    stack: Stack
    chance: Chance
    tuning: Tuning
    priorities: Priorities
    move: Move

    policy: int
    temperature: float
    noise: float
    boldness: float
    second_cost: float
    """What a second of delay typically costs."""
    least_reach: int = 1
    most_reach: int = 4

    work: int
    dead_ends: int
    stuck_first: int
    stuck_second: int
    """The two jobs of the latest conflict that had no way out."""
