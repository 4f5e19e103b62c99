"""Where the search goes first: to the trains that events have moved since it last ended."""

from collections.abc import Mapping

import numpy as np

from infrastructure.traffic import RunKey
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.path import Path


def moved_jobs(solution: Solution, searched: Mapping[RunKey, Path], seconds: int) -> list[int]:
    """The jobs that are new, are on another course or track, or have moved by this much."""
    return [
        job
        for job, working in enumerate(solution.translation.active if searched else ())
        if _has_moved(searched.get(working.key), solution.paths[working], working.step, seconds)
    ]


def _has_moved(old: Path | None, new: Path, step: int, seconds: int) -> bool:
    if old is new:
        return False
    if old is None or old.course is not new.course:
        return True
    ahead = slice(step + 1, None)
    shifts = np.abs(new.enters[ahead] - old.enters[ahead])
    return bool((shifts >= max(seconds, 1)).any() or (new.tracks[ahead] != old.tracks[ahead]).any())
