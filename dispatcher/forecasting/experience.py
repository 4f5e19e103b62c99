"""What earlier trains have taken beyond their fastest run, and how much of a planned wait."""

from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

import orjson

from infrastructure.traffic import Run

FORMAT = 1
MEMORY = 40
PRIOR_WEIGHT = 3
"""How many observations a broader estimate counts for."""
SPREAD = 30
"""Within this many seconds of the median, observations are averaged."""
LATE = 30
SHORT_WAIT = 60


Kind = tuple[str | int | bool | None, ...]
Lesson = tuple[list[Kind], float, int]
"""An observation: its kinds, its value, and the time of the arrival that showed it."""


class Experience:
    """The latest observations of each kind. It is stored, so that it outlasts a restart."""

    def __init__(self) -> None:
        self.until = 0
        """The time of the latest arrival that it has learnt from."""
        self.news: list[Lesson] | None = None
        """Set it to a list, to be given each lesson, for a copy that is kept elsewhere."""
        self._values: dict[Kind, deque[float]] = defaultdict(partial(deque, maxlen=MEMORY))

    @classmethod
    def load(cls, data: bytes | None) -> "Experience":
        """What cannot be read is learnt again."""
        experience = cls()
        with suppress(ValueError, TypeError, KeyError):
            stored = orjson.loads(data or b"{}")
            if stored["format"] == FORMAT:
                for kind, values in stored["kinds"]:
                    experience._values[tuple(kind)].extend(map(float, values))
                experience.until = int(stored["until"])
        return experience

    def dump(self) -> bytes:
        kinds = [(kind, list(values)) for kind, values in self._values.items()]
        return orjson.dumps({"format": FORMAT, "until": self.until, "kinds": kinds})

    def add(self, kinds: list[Kind], value: float, time: int) -> None:
        for kind in kinds:
            self._values[kind].append(value)
        self.until = max(self.until, time)
        if self.news is not None:
            self.news.append((kinds, value, time))

    def typical(self, kinds: Iterable[Kind], prior: float, spread: float) -> float:
        """The kinds run from broad to narrow, and each one's estimate is the prior of the next."""
        for kind in kinds:
            if kind in self._values:
                prior = _centre(sorted([*self._values[kind], *[prior] * PRIOR_WEIGHT]), spread)
        return prior


class Legs:
    """A leg leads from any step to the next timetabled arrival."""

    def __init__(self, experience: Experience) -> None:
        self._samples = experience

    def learn(self, run: Run, step: int, time: int, end: int, arrival: int) -> None:
        self._samples.add(
            _kinds(run, step, time, end), arrival - fastest(run, step, time, end), arrival
        )

    def arrival(self, run: Run, step: int, time: int, end: int) -> int:
        extra = self._samples.typical(_kinds(run, step, time, end), 0, SPREAD)
        return max(time, fastest(run, step, time, end) + round(extra))


class Waits:
    """Where the advice is followed, planned waits come true. In a shadow run few long ones do."""

    def __init__(self, experience: Experience) -> None:
        self._samples = experience

    def learn(self, planned: int, taken: int, disturbed: bool, arrival: int) -> None:
        short = min(planned, SHORT_WAIT)
        for part, size, came in (("short", short, taken), ("long", planned - short, taken - short)):
            if size >= SHORT_WAIT // 2:
                self._samples.add([(part, disturbed)], min(max(came / size, 0), 1), arrival)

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


def _kinds(run: Run, step: int, time: int, end: int) -> list[Kind]:
    here, there = run.steps[step], run.steps[end]
    arriving = there.section, here.block is None, time - here.planned > LATE
    leg = *arriving, here.section, here.block, run.train.category
    timing = *leg, there.planned - here.planned
    # In a clock-face timetable, the same minute has the same meets and the same trains ahead.
    return [arriving, leg, timing, (*timing, here.planned % 3600)]
