"""Test problems. The paper has no generator of its own."""

import random
from collections.abc import Iterable, Sequence

from models.cores.lateness.problem import DueJob, LatenessProblem


def from_rows(rows: Iterable[tuple[int, int, int]]) -> LatenessProblem:
    """Jobs "1", "2", ... from (release, duration, due)."""
    jobs = [DueJob(id=str(i), release=r, duration=p, due=d) for i, (r, p, d) in enumerate(rows, 1)]
    return LatenessProblem(jobs=jobs)


def random_problem(count: int, seed: int, load: float = 1, slack: int = 300) -> LatenessProblem:
    """Durations of 1 to 50, arriving at `load` times the machine's pace, due within `slack`."""
    draw = random.Random(seed).randint
    arrivals = [(draw(0, round(25.5 * count / load)), draw(1, 50)) for _ in range(count)]
    return from_rows((r, p, r + p + draw(0, slack)) for r, p in arrivals)


def three_partition(sizes: Sequence[int]) -> LatenessProblem:
    """Theorem 1's family: no lateness and no gap only if the sizes split into equal triples."""
    bins = len(sizes) // 3
    room = sum(sizes) // bins
    separators = [(i * room + i - 1, 1, i * room + i) for i in range(1, bins + 1)]
    return from_rows([(0, size, 2 * bins * room + bins) for size in sizes] + separators)
