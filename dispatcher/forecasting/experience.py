"""What earlier trains have taken beyond their fastest run, and how much of a planned wait."""

from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Hashable, Iterable
from functools import partial

from infrastructure.traffic import Run

MEMORY = 40
PRIOR_WEIGHT = 3
"""How many observations a broader estimate counts for."""
SPREAD = 30
"""Within this many seconds of the median, observations are averaged."""
LATE = 30
SHORT_WAIT = 60


class Samples:
    """The latest observations of each kind."""

    def __init__(self) -> None:
        self._values: dict[Hashable, deque[float]] = defaultdict(partial(deque, maxlen=MEMORY))

    def add(self, kinds: Iterable[Hashable], value: float) -> None:
        for kind in kinds:
            self._values[kind].append(value)

    def typical(self, kinds: Iterable[Hashable], prior: float, spread: float) -> float:
        """The kinds run from broad to narrow, and each one's estimate is the prior of the next."""
        for kind in kinds:
            if kind in self._values:
                prior = _centre(sorted([*self._values[kind], *[prior] * PRIOR_WEIGHT]), spread)
        return prior


class Legs:
    """A leg leads from any step to the next timetabled arrival."""

    def __init__(self) -> None:
        self._samples = Samples()

    def learn(self, run: Run, step: int, time: int, end: int, arrival: int) -> None:
        self._samples.add(_kinds(run, step, time, end), arrival - fastest(run, step, time, end))

    def arrival(self, run: Run, step: int, time: int, end: int) -> int:
        extra = self._samples.typical(_kinds(run, step, time, end), 0, SPREAD)
        return max(time, fastest(run, step, time, end) + round(extra))


class Waits:
    """Where the advice is followed, planned waits come true. In a shadow run few long ones do."""

    def __init__(self) -> None:
        self._samples = Samples()

    def learn(self, planned: int, taken: int, disturbed: bool) -> None:
        short = min(planned, SHORT_WAIT)
        for part, size, came in (("short", short, taken), ("long", planned - short, taken - short)):
            if size >= SHORT_WAIT // 2:
                self._samples.add([(part, disturbed)], min(max(came / size, 0), 1))

    def shares(self, disturbed: bool) -> tuple[float, float]:
        """Of a wait's first minute, and of the rest."""
        short = self._samples.typical([("short", disturbed)], 1, 1)
        return short, self._samples.typical([("long", disturbed)], 1, 0)


def fastest(run: Run, step: int, time: int, end: int) -> int:
    steps = run.steps
    for index in range(step, end):
        time = max(time + steps[index].min_time, steps[index + 1].earliest)
    return time


def _centre(ordered: list[float], spread: float) -> float:
    """The mean, with each value drawn in to within `spread` of the median."""
    count = len(ordered)
    median = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    low, high = median - spread, median + spread
    first, end = bisect_left(ordered, low), bisect_right(ordered, high)
    return (first * low + sum(ordered[first:end]) + (count - end) * high) / count


def _kinds(run: Run, step: int, time: int, end: int) -> list[Hashable]:
    here, there = run.steps[step], run.steps[end]
    arriving = there.section, here.block is None, time - here.planned > LATE
    leg = *arriving, here.section, here.block, run.train.category
    timing = *leg, there.planned - here.planned
    # In a clock-face timetable, the same minute has the same meets and the same trains ahead.
    return [arriving, leg, timing, (*timing, here.planned % 3600)]
