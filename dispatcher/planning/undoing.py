"""Remembers which decisions have changed since the last disturbance, and prices changing back."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from infrastructure.traffic import RunKey
from infrastructure.translation.passages import Passage, Passages
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.jobs import FINAL_DELAY_WEIGHT, TrainJob
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.roster import last_planned
from models.engine.problem import Arc, Problem


def price_of_undoing(min_gain: int) -> int:
    """Twice the gain that any change needs, and in TFD+3, so that no lesser goal can pay it."""
    return 2 * min_gain * FINAL_DELAY_WEIGHT


class Entry(NamedTuple):
    """A train's entry into a section. The step is its run's, which outlasts a change of course."""

    train: RunKey
    step: int


@dataclass(frozen=True)
class PastChanges:
    paths: Mapping[RunKey, Path] = field(default_factory=dict)
    """As last seen, and published up to `horizon`."""
    horizon: int = 0
    tracks: frozenset[tuple[Entry, int]] = frozenset()
    """The tracks that were given up."""
    orders: frozenset[tuple[Entry, Entry]] = frozenset()
    """The first was put ahead of the second, on one track."""

    def seeing(self, solution: Solution) -> "PastChanges":
        """With the changes that lead to this solution."""
        translation, tracks, orders = solution.translation, set(self.tracks), set(self.orders)
        known = (p for p in translation.active if p.key in self.paths)
        if old := {working: last_planned(working.course, self.paths) for working in known}:
            both = Passages(old, solution.paths)
            shown = (both.old_times < self.horizon) & (both.new_times < translation.traffic.until)
            shown &= both.new_times > translation.traffic.now
            for moved in both.listed(shown & ~both.keeps_track):
                tracks.add((_entry(moved), old[moved.working].track_numbers[moved.step]))
            for was_first, is_first in both.inversions(shown & both.keeps_track):
                orders.add((_entry(is_first), _entry(was_first)))
        return PastChanges(
            solution.by_train,
            translation.traffic.until,
            frozenset(each for each in tracks if _ahead(each[0], solution)),
            frozenset(each for each in orders if _ahead(each[0], solution)),
        )

    def priced(
        self, problem: Problem, jobs: Sequence[TrainJob], solution: Solution, price: int
    ) -> Problem:
        """The problem of these jobs, with a price on each change that would undo an earlier one."""
        if not (price and (self.tracks or self.orders)):
            return problem
        number = {working: index for index, working in enumerate(solution.translation.active)}

        def operations(passage: Passage, track: int) -> Iterator[tuple[int, int]]:
            job = jobs[number[passage.working]]
            for operation in job.entering(passage.step) if passage.step <= job.cut else ():
                if job.tracks[operation] == track:
                    yield number[passage.working], operation

        dear = defaultdict(list)
        for entry, track in sorted(self.tracks):
            if (passage := _ahead(entry, solution)) and _use(passage, solution).track != track:
                for job, operation in operations(passage, track):
                    dear[job].append(operation)
        arcs = [
            Arc(*source, *target, price=price)
            for first, second, track in self._kept_orders(solution)
            for source in operations(first, track)
            for target in operations(second, track)
        ]
        priced = [
            jobs[index].with_price_on(dear[index], price) if index in dear else job
            for index, job in enumerate(problem.jobs)
        ]
        return replace(problem, jobs=priced, arcs=[*problem.arcs, *arcs])

    def _kept_orders(self, solution: Solution) -> Iterator[tuple[Passage, Passage, int]]:
        for entries in sorted(self.orders):
            first, second = (_ahead(entry, solution) for entry in entries)
            if first and second and first.working is not second.working:
                a, b = _use(first, solution), _use(second, solution)
                if a.track == b.track and a.time < b.time:
                    yield first, second, a.track


class _Use(NamedTuple):
    track: int
    time: int


def _use(passage: Passage, solution: Solution) -> _Use:
    path = solution.paths[passage.working]
    return _Use(path.track_numbers[passage.step], path.times[passage.step])


def _entry(passage: Passage) -> Entry:
    span = passage.working.course.span_at(passage.step)
    return Entry(span.run.key, passage.step - span.shift)


def _ahead(entry: Entry, solution: Solution) -> Passage | None:
    """None if it is no longer to come."""
    working = solution.translation.traffic.by_train.get(entry.train)
    if working is None:
        return None
    span = next(span for span in working.course.spans if span.run.key == entry.train)
    step = entry.step + span.shift
    is_ahead = working.step < step and span.start <= step <= span.end
    return Passage(working, step) if is_ahead else None
