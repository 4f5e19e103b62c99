"""Keeps the jobs that miss their due dates from being later than they need be."""

from collections import defaultdict
from collections.abc import Iterator
from operator import le
from typing import NamedTuple

from models.cores.interface import Options
from models.cores.just_in_time.instance import Answer, Instance, Order
from models.cores.just_in_time.labels import most_just_in_time

MOST_JOBS_PROVED = 12
Score = tuple[float, float]
"""The two goals in their order of importance. Lower is better."""


def most_then_least_late(instance: Instance, options: Options) -> Answer:
    """The most jobs just in time, and of all ways to reach that, the least total lateness."""
    most = most_just_in_time(instance, options)
    search = _Search(instance, most, options, count_first=True)
    proven = search.run()
    return search.best._replace(optimal=most.optimal or proven, least_late=proven)


def least_late_then_most(instance: Instance, options: Options) -> Answer:
    """The least total lateness, even where a job must leave a little late for it."""
    start = Answer(instance.by_due_date(), [])
    search = _Search(instance, start, options, count_first=False)
    proven = search.run()
    return search.best._replace(least_late=proven)


class _Node(NamedTuple):
    order: tuple[int, ...]
    held: tuple[int, ...]
    free: tuple[float, ...]
    """By machine."""
    punctual: int
    late: float


class _Search:
    def __init__(
        self, instance: Instance, start: Answer, options: Options, count_first: bool
    ) -> None:
        self.instance, self.options, self.count_first = instance, options, count_first
        self.best = start
        self._best_score = self._score_of(start.order, start.held or [])
        shop = instance.shop
        self._duration, self._closed = shop.duration.tolist(), shop.closed.tolist()
        self._ready, self._due = shop.ready.tolist(), shop.due.tolist()
        self._seen: defaultdict[frozenset[int], list[tuple[float, ...]]] = defaultdict(list)

    def run(self) -> bool:
        """Whether `best` is then proven."""
        while self._descend():
            pass
        return len(self.instance.jobs) <= MOST_JOBS_PROVED and self._branch()

    def _score(self, count: int, late: float) -> Score:
        return (-count, round(late, 6)) if self.count_first else (round(late, 6), -count)

    def _score_of(self, order: Order, held: Order) -> Score:
        late = self.instance.ends(order, held)[:, -1] - self.instance.shop.due
        return self._score(int((late == 0).sum()), float(late.clip(min=0).sum()))

    def _offer(self, order: Order, held: Order) -> bool:
        if is_better := (score := self._score_of(order, held)) < self._best_score:
            self.best, self._best_score = Answer(order, held), score
        return is_better

    def _descend(self) -> bool:
        """Try each job in each place, waiting for its due date or not. Whether anything gained."""
        gained = False
        for job in self.instance.leading + self.best.order:
            order, held = self.best.order, [j for j in self.best.held or [] if j != job]
            rest = [other for other in order if other != job]
            for at in range(len(order) if job in order else 1):
                if self.options.expired():
                    return False
                moved = [*rest[:at], job, *rest[at:]] if job in order else order
                gained |= self._offer(moved, [*held, job]) | self._offer(moved, held)
        return gained

    def _branch(self) -> bool:
        stack = [self._children(_Node((), (), (0.0,) * len(self._closed), 0, 0))]
        while stack and not self.options.expired():
            if (node := next(stack[-1], None)) is None:
                stack.pop()
            elif len(node.order) == len(self._due):
                self._offer(list(node.order[len(self.instance.leading) :]), list(node.held))
            elif not self._is_dominated(node):
                stack.append(self._children(node))
        return not stack

    def _children(self, node: _Node) -> Iterator[_Node]:
        """Each job is bounded by what it could reach if it came next."""
        soonest = {
            job: self._after(node.free, job)
            for job in range(len(self._due))
            if job not in node.order
        }
        lates = [free[-1] - self._due[job] for job, free in soonest.items()]
        count, late = sum(own <= 0 for own in lates), sum(own for own in lates if own > 0)
        if self._score(node.punctual + count, node.late + late) >= self._best_score:
            return
        leading = self.instance.leading[len(node.order) :][:1]
        for job in leading or sorted(soonest, key=self._due.__getitem__):
            order, free, due = (*node.order, job), soonest[job], self._due[job]
            wanted = due - self._duration[job][-1]
            if free[-1] <= due and self._clear(-1, wanted, self._duration[job][-1]) == wanted:
                yield _Node(
                    order, (*node.held, job), (*free[:-1], due), node.punctual + 1, node.late
                )
            if free[-1] != due:
                yield _Node(
                    order, node.held, free, node.punctual, node.late + max(0, free[-1] - due)
                )

    def _is_dominated(self, node: _Node) -> bool:
        state, seen = (-node.punctual, node.late, *node.free), self._seen[frozenset(node.order)]
        if any(all(map(le, other, state)) for other in seen):
            return True
        seen.append(state)
        return False

    def _after(self, free: tuple[float, ...], job: int) -> tuple[float, ...]:
        after, end = list(free), self._ready[job]
        for machine, duration in enumerate(self._duration[job]):
            if duration:
                start = self._clear(machine, max(end, free[machine]), duration)
                after[machine] = end = start + duration
        return tuple(after)

    def _clear(self, machine: int, start: float, duration: float) -> float:
        for shut, reopened in self._closed[machine]:
            if start < reopened and shut < start + duration:
                start = reopened
        return start
