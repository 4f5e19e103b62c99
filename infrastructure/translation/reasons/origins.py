"""Traces a decision back to where the trouble began: a late train, a restriction or a lock.

A reason names only that origin, never a train in between, so reasons cannot run in a circle.
"""

from bisect import bisect_right
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from infrastructure.plan import TrainPlan, Wait
from infrastructure.traffic import RunKey
from infrastructure.translation.passages import Passage
from infrastructure.translation.reasons.notices import locks, restrictions
from infrastructure.translation.rules.holding import Holding
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.working import Working
from infrastructure.translation.words import about

NEARBY_SECONDS = 900
NOTICEABLE = 60
"""A train that is closer to its timetable than this is on time."""


class Origin(NamedTuple):
    text: str
    event: str | None = None
    held_up: Passage | None = None
    """The train in question, where the origin reaches it only through other trains."""


class Event(NamedTuple):
    id: str | None


TIMETABLE = Origin("the timetable's own times leave too little room here")


class Origins:
    def __init__(self, solution: Solution, trains: Mapping[RunKey, TrainPlan]) -> None:
        self._solution, self._trains = solution, trains
        self._translation = solution.translation
        self.consulted: set[Hashable] = set()
        """The sets by key, the sections by id and the `Event`s that its answers have rested on."""

    def of(self, *passages: Passage) -> Origin:
        """What has put these trains furthest off their times. Failing that, a train near them."""
        found = self._greatest(passages) or self._early(passages)
        return found or self._greatest(tuple(self._nearby(passages[0]))) or TIMETABLE

    def of_order(self, *passages: Passage) -> Origin:
        """As `of`, and it says which of the trains is held up, if the origin is neither."""
        origin = self.of(*passages)
        names = [working.course.label_at(step) for working, step in passages]
        if origin.held_up not in passages or any(origin.text.startswith(f"{n} ") for n in names):
            return origin
        name = names[passages.index(origin.held_up)]
        return origin._replace(text=f"{name} is held up, as {origin.text}")

    def restriction(self, event: str | None) -> Origin | None:
        self.consulted.add(Event(event))
        return self.in_force.get(event or "")

    def _greatest(self, passages: tuple[Passage, ...]) -> Origin | None:
        latest_first = sorted(passages, key=self._lateness, reverse=True)
        return next(filter(None, (self._traced(each, set()) for each in latest_first)), None)

    def _early(self, passages: tuple[Passage, ...]) -> Origin | None:
        working, step = earliest = min(passages, key=self._lateness)
        if (early := -self._lateness(earliest)) < NOTICEABLE:
            return None
        return Origin(f"{working.course.label_at(step)} is {about(early)} early")

    def _lateness(self, passage: Passage) -> int:
        working, step = passage
        self.consulted.add(working.key)
        return self._solution.paths[working].times[step] - int(working.course.planned[step])

    def _traced(self, passage: Passage, seen: set[Passage]) -> Origin | None:
        """Follows the largest share of a train's lateness as it enters a step."""
        late = self._lateness(passage)
        if late < NOTICEABLE or passage in seen:
            return None
        seen.add(passage)
        waits = list(self._waits_before(passage))
        own = late - sum(seconds for seconds, _ in waits)
        for _, wait in sorted([(own, None), *waits], key=lambda share: -share[0]):
            origin = self._behind(wait, seen) if wait else None
            if origin is None and (wait is None or wait.kind in ("delay", "turnaround")):
                origin = self._own(passage)
            elif origin and wait and wait.train:
                origin = origin._replace(held_up=passage)
            if origin:
                return origin
        return None

    def _waits_before(self, passage: Passage) -> Iterator[tuple[int, Wait]]:
        working, step = passage
        time = self._solution.paths[working].times[step]
        for train in working.trains:
            for wait in self._trains[train.key].waits if train.key in self._trains else ():
                if wait.start < time and wait.kind != "turnaround":
                    # For a train that is overdue, the time already gone is its own lateness.
                    is_for_train = wait.kind == "train"
                    start = (
                        max(wait.start, self._translation.traffic.now)
                        if is_for_train
                        else wait.start
                    )
                    yield min(wait.start + (wait.seconds or time), time) - start, wait

    def _behind(self, wait: Wait, seen: set[Passage]) -> Origin | None:
        if wait.kind == "delay":
            return None
        other = self._by_name.get(wait.train or "")
        if other is None or wait.kind == "closure":
            return self.restriction(wait.event)
        times = self._solution.paths[other].times
        ends = wait.start + (wait.seconds or 0)
        step = min(max(bisect_right(times, ends) - 1, other.step + 1), other.course.length)
        return self._traced(Passage(other, step), seen) or self.restriction(wait.event)

    def _own(self, passage: Passage) -> Origin | None:
        """Why it would be late there with no other train in its way."""
        working, step = passage
        course, timing, job = working.course, working.timing, self._translation.job_of.get(working)
        if job is None or step <= working.step:
            late = self._lateness(passage)
        else:
            # A train that has lost its path stays behind, even if it could make up the time.
            lateness = (job.soonest - course.planned)[working.step + 1 : step + 1]
            late = int(lateness[-1] if lateness[-1] >= NOTICEABLE else lateness.max())
        if late < NOTICEABLE:
            return None
        slow = [x for x in timing.limits.time_losses if x.event and x.step < step]
        if 2 * sum(x.seconds for x in slow) >= late and (
            zone := self.restriction(max(slow, key=lambda x: (x.seconds, x.step)).event)
        ):
            return zone
        name, first = course.label_at(step), course.label_at(max(working.step, 0))
        holds = [hold for at, hold in sorted(timing.holds.items()) if at <= step]
        event = holds[-1].event if holds else None
        if late >= self._translation.traffic.far - self._translation.traffic.until:
            return Origin(f"{name} is held", event)
        text = f"{name} is {about(late)} late"
        if first != name and not (holds and course.label_at(holds[-1].step) == name):
            text = f"{name} will be {about(late)} late, as its set comes in late as {first}"
        elif any(timing.limits.slow_percent):
            text += ", as it runs slowly"
        return Origin(text, event)

    def _nearby(self, passage: Passage) -> Iterator[Passage]:
        working, step = passage
        time = self._solution.paths[working].times[step]
        sections = {s.id for s in working.course.sections[max(step - 1, 0) : step + 2]}
        self.consulted |= sections
        for other in self._translation.traffic.through(*sections):
            path = self._solution.paths[other]
            for section in sorted(sections & other.course.entries.keys()):
                for entry in other.course.entries[section]:
                    leaving = Passage(other, other.course.visits[entry].stop)
                    if (
                        abs(path.times[entry] - time) < NEARBY_SECONDS
                        and self._lateness(leaving) > 0
                    ):
                        yield leaving

    @cached_property
    def _by_name(self) -> dict[str, Working]:
        by_train = self._translation.traffic.by_train
        return {key.train: by_train[key] for key in reversed(by_train)}

    @cached_property
    def in_force(self) -> dict[str, Origin]:
        situation = self._translation.situation
        found = {each.event: Origin(each.text, each.event) for each in restrictions(situation)}
        for event, ended in self._translation.rule(Holding).restrictions.items():
            found.setdefault(event or "", Origin(f"trains are queueing after {ended.text}", event))
        for lock in locks(situation):
            found[lock.event] = Origin(f"a controller has decided that {lock.text}", lock.event)
        return found
