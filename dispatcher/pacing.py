"""Runs the loop by the events' own times, so that the same events always give the same plans."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from dispatcher.loop import Loop
from dispatcher.planning import PlanningError
from dispatcher.state import State
from dispatcher.state.clock import LEAP
from dispatcher.state.transition import REPORTS
from events.schemas import Accept, Event, EventError, Reject
from infrastructure.plan import Plan

# Reports seldom call for new decisions, and the search is half of a replay's time.
REPAIRS_PER_SEARCH = 5


@dataclass(frozen=True)
class Pace:
    """How often, and how hard, to plan. Durations are seconds."""

    every: int = 600
    """Of simulated time, between the plans that are kept."""
    replan: int = 120
    """Reports gather for at most this long. Any other event is answered at once."""
    work_limit: int | None = 10_000
    time_limit: float | None = None


class Moment(NamedTuple):
    time: int
    plan: Plan
    kept: bool
    """Whether it is one of the regular plans, or the last."""


class PacedLoop:
    """A plan is made before any later event is applied, so it cannot know of one."""

    def __init__(self, loop: Loop, pace: Pace) -> None:
        self.loop, self.pace = loop, pace
        self.accepted: list[Event] = []
        self.refused: list[tuple[str, str]] = []
        """Each event's id, and why."""
        self.failures: list[tuple[int, str]] = []
        """When no plan was found, and why. The last good one stood."""
        self._due: int | None = None
        self._regular: int | None = None
        self._planned = self._search_due = 0

    def run(self, events: Iterable[Event]) -> Iterator[Moment]:
        for event in events:
            try:
                after = self.loop.after(event)
            except (EventError, PlanningError) as error:
                self.refused.append((event.id, str(error)))
                continue
            if after is not self.loop.state:
                yield from self.take(event, after)
                self.accepted.append(event)
        yield from self._finish()

    def take(self, event: Event, after: State) -> Iterator[Moment]:
        """The plans that were due before an event. `after` is the state that it brings about."""
        before, now, pace = self.loop.state.now, after.time(), self.pace
        if before is None or self._regular is None or abs(now - before) > LEAP:
            yield from self._finish() if self._regular else ()
            self._regular, self._planned = now + -now % pace.every, 0
        while (time := min(self._due or self._regular, self._regular)) < now:
            kept = time == self._regular
            self._regular += pace.every * kept
            yield from self._plan(time, kept)
        if self._due is not None and isinstance(event, Accept | Reject):
            # What is answered has been offered, if only within this same second.
            yield from self._plan(now, kept=False)
        self.loop.move_to(after)
        due = max(now, self._planned + pace.replan)
        if event.type not in REPORTS:
            due = self._search_due = now
        self._due = due if self._due is None else min(self._due, due)

    def apply(self, event: Event, received: int | None = None, vets: bool = True) -> bool:
        """As `Loop.apply`, for those who want only the last plan."""
        after = self.loop.after(event, received, vets)
        is_new = after is not self.loop.state
        for _ in self.take(event, after) if is_new else ():
            pass
        return is_new

    def _finish(self) -> Iterator[Moment]:
        if self.loop.state.now is not None:
            yield from self._plan(self.loop.state.now, kept=True)

    def _plan(self, time: int, kept: bool) -> Iterator[Moment]:
        loop, pace, planner = self.loop, self.pace, self.loop.planner
        self._due, self._planned = None, time
        searches = planner.explains = kept or time >= self._search_due
        planner.compares = kept
        if searches:
            self._search_due = time + REPAIRS_PER_SEARCH * pace.replan
        try:
            plan = (
                loop.plan(pace.time_limit, pace.work_limit, time) if searches else loop.repair(time)
            )
        except PlanningError as error:
            self.failures.append((time, str(error)))
            if planner.plan is None:
                return
            plan = replace(planner.plan, stale=True)
        finally:
            planner.explains = planner.compares = True
        yield Moment(time, plan, kept)
