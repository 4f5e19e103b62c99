"""The planning process. It keeps a replica of the state, so only events have to reach it."""

import gc
import queue
import threading
import time
import traceback
from dataclasses import replace

from dispatcher.forecasting.experience import Lesson
from dispatcher.pacing import Pace, PacedLoop
from dispatcher.planning import Planner, PlanningError
from dispatcher.proposals import with_proposals
from dispatcher.service.memory import no_collection, return_free_memory
from dispatcher.service.solving.channel import Channel
from dispatcher.service.solving.messages import (
    Alive,
    Begin,
    Compiling,
    Failed,
    Mishap,
    Solved,
    Update,
    Vet,
    Vetted,
)
from dispatcher.service.solving.proposing import Found, Proposing
from dispatcher.service.solving.resuming import bare, resume, wall_time
from dispatcher.service.solving.revisions import RevisionWriter
from dispatcher.service.solving.verifying import Finding, Verifying
from events.schemas import EventError, parse_event
from infrastructure.plan import Plan
from models.engine.solver import compile_kernels

_HEARTBEAT_SECONDS = 1.0
_RETRY_SECONDS = 5.0
_FAILURES_TO_FORGET = 3
_TIDY_EVERY = 900
# Under a flood of reports, a plan for every few of them would only burden the subscribers.
_FLOOD_EVENTS = 10
_FLOOD_PAUSE = 0.2
# Events cut the search short. If they always do, it is now and then given this long regardless.
_FAIR_SEARCH_SECONDS = 0.2
_STARVED_SECONDS = 1.0
# With fewer trains, hurrying would save too little to be worth another revision.
_TRAINS_TO_HURRY = 50


class Worker:
    def __init__(self, channel: Channel, begin: Begin) -> None:
        self._channel = channel
        self._settings = begin.planning
        self._loop = resume(begin)
        self._loop.on_forecast_error = self._note_forecast_error
        self._lessons: list[Lesson] = []
        assert self._loop.forecaster is not None
        self._loop.forecaster.experience.news = self._lessons
        work = begin.planning.work_limit
        self._paced = None if work is None else PacedLoop(self._loop, Pace(work_limit=work))
        self._has_wall_clock = begin.clock == "wall"
        self._inbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._interrupt = threading.Event()
        self._urgent_posted = self._urgent_read = 0
        self._is_disturbed = False
        self._verifying = Verifying(self._settings, self._post) if self._settings.verify else None
        self._proposing = Proposing(begin, self._post)
        self._due: float | None = 0.0
        """When to repair the plan, on the monotonic clock."""
        self._calm_until = 0.0
        self._unplanned = 0
        self._may_improve = False
        self._starved_since: float | None = None
        self._recoveries = 0
        self._failures = 0
        self._tidied = 0
        self._search_from = time.monotonic() + begin.search_pause
        self._sent, self._writer = self._planner.plan, RevisionWriter()
        channel.listen(self._post)

    @property
    def _planner(self) -> Planner:
        return self._loop.planner

    def run(self) -> None:
        while True:
            self._interrupt.clear()
            self._read_inbox()
            try:
                self._work()
                self._proposing.start_if_needed(self._loop) if self._paced is None else None
            except PlanningError as error:
                self._fail(Failed(f"no checked plan was found: {error}"))
            except Exception as error:
                self._fail(Failed(f"planning failed: {error!r}", traceback.format_exc()))
            self._channel.send(Alive())

    def _post(self, message: object) -> None:
        if isinstance(message, Update) and message.is_urgent:
            self._urgent_posted += 1
        self._inbox.put(message)
        self._interrupt.set()

    def _read_inbox(self) -> None:
        wait = 0.0 if self._may_improve else _HEARTBEAT_SECONDS
        if self._due is not None:
            wait = min(wait, max(0.0, self._due - time.monotonic()))
        try:
            message = self._inbox.get(timeout=wait)
        except queue.Empty:
            return
        self._interrupt.clear()
        # Only those that are here already, or a flood would put off the plan for ever.
        for each in [message, *(self._inbox.get() for _ in range(self._inbox.qsize()))]:
            self._handle(each)

    def _handle(self, message: object) -> None:
        match message:
            case Update(events, is_urgent):
                self._apply(events)
                self._unplanned += len(events)
                self._urgent_read += is_urgent
                self._is_disturbed |= is_urgent
                self._due = 0.0 if is_urgent else min(self._calm_until, self._due_or_never())
                self._proposing.note_news() if is_urgent else None
                if is_urgent and self._verifying:
                    self._verifying.abandon()
            case Vet(payload, received):
                self._channel.send(Vetted(self._vet(payload, received)))
            case Found():
                if message.failure:
                    self._channel.send(Mishap("no proposals could be made", message.failure))
                if self._proposing.take(message) and (plan := self._planner.reissued()):
                    self._publish_verified(plan)
            case Finding() if self._verifying:
                self._channel.send(
                    self._verifying.conclude(message, self._planner, self._publish_verified)
                )

    def _work(self) -> None:
        if self._due_or_never() <= time.monotonic():
            self._repair() if self._paced is None else self._plan_by_work(self._paced)
        elif self._may_improve:
            self._improve()
        elif self._verifying and not self._unplanned and self._inbox.empty():
            self._verifying.start_if_needed(self._planner)

    def _apply(self, events: list[tuple[bytes, int]]) -> None:
        for payload, received in events:
            (self._paced or self._loop).apply(parse_event(payload), received, vets=False)
            if self._paced:
                self._channel.send(Alive())  # It may have made many plans.

    def _plan_by_work(self, paced: PacedLoop) -> None:
        """The later plans must not follow from this one, as its time depends on the machine."""
        began, self._due, self._unplanned = time.monotonic(), None, 0
        fork = self._loop.fork()
        plan = fork.plan(work_limit=paced.pace.work_limit, now=wall_time(fork))
        plan = with_proposals(fork, plan)
        self._publish(replace(plan, revision=self._sent.revision + 1 if self._sent else 1))
        self._report("first", began)

    def _repair(self) -> None:
        began = time.monotonic()
        self._due = began + self._settings.refresh if self._has_wall_clock else None
        is_flood, self._unplanned = self._unplanned >= _FLOOD_EVENTS, 0
        may_search = self._settings.time_limit > 0 and began >= self._search_from
        is_urgent, self._is_disturbed = self._is_disturbed, False
        is_large = self._sent is not None and len(self._sent.trains) >= _TRAINS_TO_HURRY
        with no_collection():
            hurry = is_urgent and is_large and may_search
            # Freeing what the earlier plans rested on can wait until this one is out.
            earlier = self._planner.fork()
            plan = self._loop.repair(wall_time(self._loop), hurry)
            self._publish(plan)
            del earlier
        self._report("first", began)
        if abs(plan.now - self._tidied) >= _TIDY_EVERY:
            self._tidied = plan.now
            return_free_memory()
        self._calm_until = time.monotonic() + _FLOOD_PAUSE * is_flood
        self._may_improve = may_search and not self._planner.settled
        if not self._may_improve:
            self._starved_since = None
        elif self._starved_since is None:
            self._starved_since = began
        elif began - self._starved_since > _STARVED_SECONDS:
            self._search(min(_FAIR_SEARCH_SECONDS, self._settings.time_limit), None)

    def _improve(self) -> None:
        limit = min(self._settings.time_limit, self._due_or_never() - time.monotonic())
        self._search(max(0.0, limit), self._interrupt)
        self._may_improve = self._interrupt.is_set() and not self._planner.settled

    def _search(self, limit: float, cancel: threading.Event | None) -> None:
        began = time.monotonic()
        self._loop.improve(
            time_limit=limit,
            cancel=cancel,
            on_plan=self._publish,
            # A better plan for the situation before a disturbance would only delay the answer.
            is_outdated=lambda: cancel is not None and self._urgent_posted > self._urgent_read,
        )
        self._report("improve", began)
        if not (cancel and cancel.is_set()) or time.monotonic() - began >= _FAIR_SEARCH_SECONDS:
            self._starved_since = None

    def _vet(self, payload: bytes, received: int) -> str | None:
        try:
            self._loop.after(parse_event(payload), received)
        except EventError as error:
            return str(error)
        except Exception as error:
            return f"the decision could not be checked: {error!r}"
        return None

    def _publish(self, plan: Plan) -> None:
        plan = self._proposing.added_to(plan, self._loop)
        self._channel.send(replace(self._writer.revision_of(plan), lessons=self._lessons.copy()))
        self._lessons.clear()
        self._sent, self._failures = plan, 0

    def _publish_verified(self, plan: Plan) -> None:
        self._publish(self._loop.with_forecast(plan))

    def _note_forecast_error(self) -> None:
        self._channel.send(Mishap("the plan has no forecast", traceback.format_exc()))

    def _report(self, phase: str, began: float) -> None:
        before, self._recoveries = self._recoveries, self._planner.recoveries
        self._channel.send(Solved(phase, time.monotonic() - began, self._recoveries - before))

    def _fail(self, failure: Failed) -> None:
        self._channel.send(failure)
        self._may_improve = False
        self._due = time.monotonic() + _RETRY_SECONDS
        self._failures += 1
        # Its caches may be at fault, and if that does not help, the plan that it starts from.
        previous = self._sent if self._failures < _FAILURES_TO_FORGET else bare(self._sent)
        self._loop.start_afresh(previous)
        self._recoveries = 0

    def _due_or_never(self) -> float:
        return float("inf") if self._due is None else self._due


def main() -> None:
    channel = Channel()
    compile_kernels(lambda: channel.send(Compiling()))
    worker = Worker(channel, channel.receive())
    # What start-up made lives for ever. Scanning it again would delay a plan.
    gc.freeze()
    # A plan makes tens of thousands of objects, and hardly a cycle.
    gc.set_threshold(50_000)
    worker.run()
