"""How a default method spends its time: on a proof where the case is small, then on searching."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import TypeVar

from models.cores.interface import Options

T = TypeVar("T")

MOST_OPERATIONS_PROVED = 60
"""Beyond this a MIP seldom ends within seconds, and the search makes better use of them."""
FIRST_SEARCH_SECONDS = 0.002
"""For each operation. That search only gives the exact method a schedule to beat."""


def search_and_prove(
    search: Callable[[T | None, Options], T],
    prove: Callable[[T, Options], T],
    is_proven: Callable[[T], bool],
    operations: int,
    options: Options,
) -> T:
    """Neither method may return worse than it is given. It ends with a proof or with the time."""
    if operations > MOST_OPERATIONS_PROVED:
        best = search(None, options)
    else:
        first = options.share(0.2)
        seconds = min(first.time_limit, FIRST_SEARCH_SECONDS * operations)
        best = search(None, replace(first, time_limit=seconds))
        if not is_proven(best):
            best = prove(best, options.share(0.5))
    for seed in count(options.seed + 1):
        if is_proven(best) or options.expired():
            break
        best = search(best, replace(options, seed=seed))
    return best
