"""Apply, track, plan: the one loop behind the service, replay, simulation, export and API."""

import threading
from collections.abc import Callable
from copy import copy, deepcopy
from dataclasses import replace
from typing import Self, TypeVar

from dispatcher.forecasting import Experience, Forecaster
from dispatcher.planning import Planner, Settings, WhatIf
from dispatcher.planning.isolation import leaving_out
from dispatcher.planning.refusals import reason_to_hold
from dispatcher.planning.solving import JamError, PlanningError, TroubleError
from dispatcher.state import State, apply
from dispatcher.tracking import Tracker
from events.schemas import Accept, Event, EventError, Lock, Reject
from infrastructure.area import Area
from infrastructure.plan import Plan
from infrastructure.traffic import Run, RunKey, Situation
from infrastructure.traffic.decisions import decision_of

Result = TypeVar("Result")

# Beyond the horizon, tracking also lists the trains that a planned set forms, or a lock names.
BEYOND_THE_HORIZON = 5400
MOST_ATTEMPTS = 100


class Loop:
    """It reads no clock, and is used from one thread at a time.

    To carry on after a restart, give it the `state`, the plan in force and the forecast's
    `experience`.
    """

    def __init__(
        self,
        area: Area,
        settings: Settings | None = None,
        state: State | None = None,
        previous: Plan | None = None,
        experience: Experience | None = None,
    ) -> None:
        self.state = state or State.start(area)
        self.planner = Planner(area, settings, previous, self._run)
        self.tracker = Tracker()
        self.forecaster: Forecaster | None = Forecaster(experience)
        """None for plans that nobody reads."""
        self.on_forecast_error: Callable[[], None] | None = None
        """With this, a plan goes without its forecast, as the decisions matter more."""
        self.situation: Situation | None = None
        """The one that the latest plan is for."""

    def after(self, event: Event, received: int | None = None, vets: bool = True) -> State:
        """The state that an event would bring about. Raises `EventError` if it is to be refused."""
        state = apply(self.state, event, received)
        if vets and isinstance(event, Lock | Accept | Reject) and state is not self.state:
            self._vet(state, event)
        return state

    def apply(self, event: Event, received: int | None = None, vets: bool = True) -> bool:
        """False for a repeat. A lock that was accepted once is not vetted again."""
        return self.move_to(self.after(event, received, vets))

    def move_to(self, state: State) -> bool:
        before, self.state = self.state, state
        if state.sensors.count:
            self.tracker.hear(state, self.planner.advice)
        return state is not before

    def repair(self, now: int | None = None, hurry: bool = False) -> Plan:
        """The first answer, which keeps the last plan's decisions where it can.

        `now` is the wall clock's time, or a time to which the events clock has run on.
        """
        self.situation, plan = self._settled(
            self._at(now), lambda situation: self.planner.repair(situation, hurry)
        )
        return self.with_forecast(plan)

    def improve(
        self,
        time_limit: float | None = None,
        work_limit: int | None = None,
        cancel: threading.Event | None = None,
        on_plan: Callable[[Plan], None] | None = None,
        is_outdated: Callable[[], bool] = lambda: False,
    ) -> Plan:
        """As `Planner.improve`."""
        show = (lambda plan: on_plan(self.with_forecast(plan))) if on_plan else None
        plan = self.planner.improve(time_limit, work_limit, cancel, show, is_outdated)
        return plan if on_plan else self.with_forecast(plan)

    def plan(
        self, time_limit: float | None = None, work_limit: int | None = None, now: int | None = None
    ) -> Plan:
        """The first answer, and then a search if there is anything to gain."""
        plan = self.repair(now)
        return plan if self.planner.settled else self.improve(time_limit, work_limit)

    def what_if(self, time_limit: float, now: int | None = None) -> WhatIf:
        """The plan for the present state, against the plan in force, which stays as it is."""
        return self._settled(
            self._at(now), lambda situation: self.planner.what_if(situation, time_limit)
        )[1]

    def fork(self) -> Self:
        """A copy to make a plan with, which this loop's later plans do not follow from."""
        fork = copy(self)
        fork.planner, fork.tracker = self.planner.fork(), copy(self.tracker)
        fork.forecaster = deepcopy(self.forecaster)
        return fork

    def with_forecast(self, plan: Plan) -> Plan:
        if self.forecaster is None or self.situation is None:
            return plan
        try:
            return self.forecaster.with_expected(self.situation, plan)
        except Exception:
            if self.on_forecast_error is None:
                raise
            self.on_forecast_error()
            self.forecaster = Forecaster(self.forecaster.experience)
            return plan

    def start_afresh(self, previous: Plan | None) -> None:
        """From that plan, without any of what was kept between plans."""
        self.planner = Planner(self.state.area, self.planner.settings, previous, self._run)
        self.tracker = Tracker()

    def track(self, state: State, jams: tuple[frozenset[RunKey], ...] = ()) -> Situation:
        lookahead = self.planner.settings.horizon + BEYOND_THE_HORIZON
        return self.tracker.situation(state, None, self.planner.advice, lookahead, jams)

    def _at(self, now: int | None) -> State:
        """An area that has heard nothing yet has no time of its own to keep."""
        state = self.state
        if state.now is None:
            return state.with_time(state.time(now))
        return state.with_time(now) if now is not None and now > state.now else state

    def _settled(
        self, state: State, attempt: Callable[[Situation], Result]
    ) -> tuple[Situation, Result]:
        """Trouble with a few trains stays with them.

        Only the engine can tell for sure that trains cannot get past each other. Tracking is told,
        and revises what it had presumed of them. Trains that are still in trouble are left out.
        """
        jams: tuple[frozenset[RunKey], ...] = ()
        left_out: dict[RunKey, str] = {}
        for _ in range(MOST_ATTEMPTS):
            situation = leaving_out(self.track(state, jams), left_out)
            try:
                return situation, attempt(situation)
            except TroubleError as error:
                trouble = error
            movable = (situation.trains[key] for key in trouble.trains - {*situation.deadlocked})
            if isinstance(trouble, JamError) and any(train.past for train in movable):
                jams += (trouble.trains,)
            elif trouble.trains:
                left_out |= dict.fromkeys(trouble.trains, str(trouble))
            else:
                break
        raise PlanningError(str(trouble))

    def _vet(self, state: State, lock: Lock | Accept | Reject) -> None:
        decision = decision_of(lock.action) if isinstance(lock, Reject) else None
        if decision and decision.kind == "hold":
            _, draft = self._settled(state, self.planner.draft)
            if reason := reason_to_hold(decision, draft):
                raise EventError(reason)
        is_lock = any(each.event == lock.id for each in state.locks)
        if self.state.sensors.count and (is_lock or state.records is not self.state.records):
            # Only tracking knows which sections the trains that no report names have entered.
            apply(
                replace(self.state, records=self.tracker.records(self.state), now=state.now), lock
            )
        if not is_lock:
            return
        others = tuple(each for each in state.locks if each.event != lock.id)
        _, free = self._settled(replace(state, locks=others), self.planner.draft)
        situation, locked = self._settled(state, self.planner.draft)
        if reason := self.planner.refusal(situation, lock.id, free, locked):
            raise EventError(reason)

    def _run(self, key: RunKey) -> Run | None:
        record = self.state.record(key)
        return record.run if record else None
