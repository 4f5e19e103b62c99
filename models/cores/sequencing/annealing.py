"""Simulated annealing in ever longer rounds, until they stop paying or the time is up."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from models.cores.interface import Options
from models.cores.sequencing.bounds import lower_bound
from models.cores.sequencing.moves import Scratch, wander
from models.cores.sequencing.network import Choice, Network, empty_network
from models.cores.sequencing.timing import EPSILON, Timed, random_state, rank, timed

HOT, COLD = 1.0, 0.02
"""Temperatures, in mean durations of an operation."""
FIRST_ROUND_STEPS = 20
"""For each pair of operations."""
FRUITLESS_ROUNDS = 4
REHEAT = 3
"""Where deadlines bind, each fruitless round makes the next this much hotter: the way to a better
schedule may lead through late ones, which cost far more than a change of order does."""
OPERATIONS_TIMED_PER_CALL = 400_000
"""A few milliseconds' work, after which the clock is read."""


def anneal(network: Network, starts: Iterable[Choice], options: Options) -> Timed:
    """Never worse than the best start. The last schedule stays unless another is better."""
    resumed = [] if options.previous is None else [network.resumed(options.previous)]
    best = min((timed(network, choice) for choice in (*resumed, *starts)), key=rank)
    scratch = _scratch(network, options.seed)
    bound = lower_bound(network)
    steps, fruitless = FIRST_ROUND_STEPS * max(len(network), 10) ** 2, 0
    while len(network) and fruitless < FRUITLESS_ROUNDS and not _done(best, bound, options):
        before = rank(best)
        hot = HOT * (REHEAT**fruitless if np.isfinite(network.arrays.deadline).any() else 1)
        _cool(network, best, scratch, steps, hot, bound, options)
        fruitless = 0 if rank(best) < before else fruitless + 1
        steps *= 2
    return timed(network, best.choice())


def _cool(
    network: Network,
    best: Timed,
    scratch: Scratch,
    steps: int,
    hot: float,
    bound: float,
    options: Options,
) -> None:
    current, trial = timed(network, best.choice()), timed(network, best.choice())
    scale = float(np.mean([min(able.values()) for able in network.able])) or 1.0
    flexible = any(len(able) > 1 for able in network.able)
    chunk = max(1, min(steps // 40, OPERATIONS_TIMED_PER_CALL // len(network)))
    seconds = max(options.remaining(), EPSILON)
    for done in range(0, steps, chunk):
        # A round too long for the time that is left cools by the clock.
        progress = max(done / steps, 1 - options.remaining() / seconds)
        temperature = scale * hot * (COLD / hot) ** progress
        wander(network.arrays, current, trial, best, scratch, chunk, temperature, flexible)
        if _done(best, bound, options):
            return


def _done(best: Timed, bound: float, options: Options) -> bool:
    return options.expired() or best.score[1] <= bound + EPSILON


def _scratch(network: Network, seed: int) -> Scratch:
    position, path, marked, held_back = np.zeros((4, len(network)), dtype=np.int64)
    return Scratch(random_state(seed), position, path, marked, held_back)


@cache
def compile_annealing() -> None:
    network = empty_network()
    schedule = timed(network, Choice(network.fastest(), network.fastest()))
    wander(network.arrays, schedule, schedule, schedule, _scratch(network, 0), 0, 1.0, False)
