"""Shadow replay: the trains do what was recorded, and the planner plans beside them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from dispatcher.forecasting import Forecaster
from dispatcher.planning import Planner, PlanningError, Settings
from dispatcher.state import State, apply
from dispatcher.state.clock import LEAP
from events.schemas import Arrival, Departure, Event, EventError, Lock, Occupy, Release, Tick
from infrastructure.area import Area
from infrastructure.plan import Plan
from infrastructure.traffic import Situation

REPORTS = Arrival | Departure | Occupy | Release | Tick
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
    state: State
    situation: Situation
    plan: Plan
    kept: bool
    """Whether it is one of the regular plans, or the last."""


class Shadow:
    """Takes in events as the service does with `--clock events`."""

    def __init__(self, area: Area, settings: Settings, pace: Pace) -> None:
        self.state = State.start(area)
        self.planner = Planner(area, settings)
        self.accepted: list[Event] = []
        self.refused: list[tuple[str, str]] = []
        """Each event's id, and why."""
        self.failures: list[tuple[int, str]] = []
        """When no plan was found, and why. The last good one stood."""
        self.pace = pace
        self._forecaster = Forecaster()
        self._due: int | None = None
        self._regular = self._planned = self._search_due = 0

    def run(self, events: Iterable[Event]) -> Iterator[Moment]:
        """A plan is made before any later event is applied, so it cannot know of one."""
        for event in events:
            after = self._try(event)
            if after is None or after.now is None:
                continue
            before = self.state
            if before.now is None or abs(after.now - before.now) > LEAP:
                yield from self._finish()
                self._regular, self._planned = after.now + -after.now % self.pace.every, 0
            else:
                yield from self._plan_before(after.now)
            if self.state is not before:
                after = self._try(event)
            if after is not None:
                self._accept(event, after)
        yield from self._finish()

    def _try(self, event: Event) -> State | None:
        """None for a repeat, or an event that is refused."""
        try:
            after = apply(self.state, event)
            if after is self.state:
                return None
            if isinstance(event, Lock) and (
                why := self.planner.refusal(after.situation(waits=self.planner.waits), event.id)
            ):
                raise EventError(why)
        except (EventError, PlanningError) as error:
            self.refused.append((event.id, str(error)))
            return None
        return after

    def _accept(self, event: Event, after: State) -> None:
        assert after.now is not None
        self.state = after
        self.accepted.append(event)
        due = max(after.now, self._planned + self.pace.replan)
        if not isinstance(event, REPORTS):
            due = self._search_due = after.now
        self._due = due if self._due is None else min(self._due, due)

    def _plan_before(self, end: int) -> Iterator[Moment]:
        while (time := min(self._due or self._regular, self._regular)) < end:
            kept = time == self._regular
            self._regular += self.pace.every * kept
            yield from self._plan(time, kept)

    def _finish(self) -> Iterator[Moment]:
        if self.state.now is not None:
            yield from self._plan(self.state.now, kept=True)

    def _plan(self, time: int, kept: bool) -> Iterator[Moment]:
        self.state = replace(self.state, now=time)
        self._due, self._planned = None, time
        situation, planner = self.state.situation(waits=self.planner.waits), self.planner
        searches = planner.explains = kept or time >= self._search_due
        if searches:
            self._search_due = time + REPAIRS_PER_SEARCH * self.pace.replan
        try:
            plan = planner.repair(situation)
            if searches and not planner.settled:
                plan = planner.improve(self.pace.time_limit, self.pace.work_limit)
            plan = self._forecaster.with_expected(situation, plan)
        except PlanningError as error:
            self.failures.append((time, str(error)))
            if planner.plan is None:
                return
            plan = replace(planner.plan, stale=True)
        yield Moment(self.state, situation, plan, kept)
