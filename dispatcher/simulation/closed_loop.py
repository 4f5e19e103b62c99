"""The dispatcher and the simulated trains, each answering the other, with no broker between."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from dispatcher.loop import Loop
from dispatcher.planning import PlanningError, Settings
from dispatcher.simulation.simulator import Journey
from dispatcher.state import State
from events.schemas import Arrival, Departure, Event, EventError, Occupy, Release, Tick
from infrastructure.area import Area
from infrastructure.plan import Plan
from infrastructure.traffic import Place, RunKey, Situation

GRACE = 180
"""TFD+3 counts a train's final delay beyond this."""
SLICE = 30
"""How often the trains are compared with their plan."""
MOST_DECISIONS = 4
"""At one moment."""

Observer = Callable[[Situation, Plan, list[Event]], None]
"""Is shown each plan, with the situation and the new events behind it."""


class Railway(Protocol):
    """Simulated trains: those of `Simulator`, or SUMO's."""

    area: Area
    now: int
    lag: int
    journeys: list[Journey]

    @property
    def running(self) -> dict[RunKey, Place]: ...

    @property
    def next_disturbance(self) -> int | None: ...

    def adopt(self, state: State) -> None: ...

    def follow(self, plan: Plan) -> bool: ...

    def advance(self, until: int) -> list[Event]: ...


@dataclass(frozen=True)
class Outcome:
    journeys: tuple[Journey, ...]
    unfinished: tuple[str, ...]
    """The trains still on the track at the end. They are in no total."""
    plans: int
    refused: tuple[tuple[str, str], ...]
    """The id of each event that the dispatcher refused, and why."""
    state: State

    @property
    def objective(self) -> int:
        """The TFD+3 of what the trains really did."""
        return round(sum(j.run.train.weight * max(j.delay - GRACE, 0) for j in self.journeys))


class ClosedLoop:
    """Plans afresh at each disturbance, when a train is `max_lag` behind, and every `interval`.

    It is reproducible, as the search is limited by work. `feed` stands between the simulator's
    events and the dispatcher, and may lose or change them. Plans are at least `patience`
    seconds apart. With `on_failure`, the last plan stands when no new one is found. `decide` may
    apply a controller's answer to each plan, and says whether it has.
    """

    def __init__(
        self,
        simulator: Railway,
        settings: Settings | None = None,
        *,
        work_limit: int = 2000,
        interval: int = 300,
        max_lag: int = 60,
        patience: int = 0,
        on_failure: Callable[[PlanningError], None] | None = None,
        feed: Callable[[list[Event]], Iterable[Event]] = iter,
        on_plan: Observer | None = None,
        decide: Callable[[Loop, Plan], bool] = lambda loop, plan: False,
    ) -> None:
        self._decide = decide
        self._simulator, self._feed, self._on_plan = simulator, feed, on_plan
        self._work_limit, self._interval, self._max_lag = work_limit, interval, max_lag
        self._patience, self._on_failure, self._rested = patience, on_failure, simulator.now
        self.loop = Loop(simulator.area, settings)
        self.loop.forecaster = None
        self._news: list[Event] = []
        self._refused: list[tuple[str, str]] = []
        self._plans, self._due = 0, simulator.now

    def run(self, until: int) -> Outcome:
        """It may be called again, to go on. Raises `PlanningError` if no plan is found."""
        simulator = self._simulator
        while simulator.now < until:
            if simulator.lag > self._max_lag:
                self._due = simulator.now
            self._due = max(self._due, self._rested)
            if simulator.now >= self._due:
                self._try_to_plan()
            disturbance = simulator.next_disturbance
            stop = min(until, self._due, simulator.now + SLICE, disturbance or until)
            for event in self._feed(simulator.advance(stop)):
                self._hear(event)
        return Outcome(
            journeys=tuple(simulator.journeys),
            unfinished=tuple(key.train for key in simulator.running),
            plans=self._plans,
            refused=tuple(self._refused),
            state=self.loop.state,
        )

    def _hear(self, event: Event) -> None:
        try:
            self.loop.apply(event)
        except EventError as error:
            self._refused.append((event.id, str(error)))
            return
        self._news.append(event)
        if not isinstance(event, Arrival | Departure | Occupy | Release):
            self._due = self._simulator.now

    def _try_to_plan(self) -> None:
        now = self._simulator.now
        self._due, self._rested = now + self._interval, now + self._patience
        try:
            self._plan()
        except PlanningError as error:
            if self._on_failure is None:
                raise
            self._on_failure(error)
        else:
            self._plans += 1

    def _plan(self) -> None:
        now, loop = self._simulator.now, self.loop
        loop.apply(Tick(id=f"loop-{now}", time=now))
        plan = self._next_plan()
        for _ in range(MOST_DECISIONS):
            if not self._decide(loop, plan):
                break
            plan = self._next_plan()
        self._simulator.follow(plan)

    def _next_plan(self) -> Plan:
        loop = self.loop
        first = plan = loop.repair()
        self._show(plan)
        if not loop.planner.settled:
            plan = loop.improve(work_limit=self._work_limit)
        if plan is not first:
            self._show(plan)
        return plan

    def _show(self, plan: Plan) -> None:
        news, self._news = self._news, []
        if self._on_plan and self.loop.situation:
            self._on_plan(self.loop.situation, plan, news)
