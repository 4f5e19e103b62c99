"""Keeps a planning process running, feeds it events, and publishes what it answers."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace

import structlog

from dispatcher.forecasting import Experience
from dispatcher.service.bulletin import Bulletin
from dispatcher.service.health import PLANNER, Health
from dispatcher.service.launch import WORKER
from dispatcher.service.metrics import Metrics
from dispatcher.service.settings import Planning
from dispatcher.service.solving.child import Child, ChildError
from dispatcher.service.solving.messages import (
    Alive,
    Begin,
    Compiling,
    Failed,
    Mishap,
    Revision,
    Solved,
    Update,
    Verified,
    Vet,
    Vetted,
)
from events.mqtt.backoff import pauses

log = structlog.get_logger()

_START_PATIENCE = 600
_STEADY_SECONDS = 300
# After this many deaths in a row, starting again in the same way would be a crash loop.
_DEATHS_TO_YIELD = 3
_VET_ATTEMPTS = 2


class _ReplacedError(ChildError):
    """On purpose, and so no fault."""


class Supervisor:
    """`begin` describes the committed state, to which each later `update` adds."""

    def __init__(
        self,
        planning: Planning,
        bulletin: Bulletin,
        health: Health,
        metrics: Metrics,
        experience: Experience,
    ) -> None:
        self._experience = experience
        self.has_started = False
        self.on_start: Callable[[], None] = lambda: None
        self._patience = planning.hang_limit + planning.time_limit
        self._bulletin = bulletin
        self._health = health
        self._metrics = metrics
        self._child: Child | None = None
        self._is_running = asyncio.Event()
        self._verdict: asyncio.Future[Vetted | None] | None = None
        self._is_outdated = False
        self._deaths = 0
        self._barren_deaths = 0
        """Deaths in a row without a plan between them."""

    async def run(self, begin: Callable[[], Begin], first: Child | None) -> None:
        """`first` is a process that has been started already."""
        waits = pauses(longest=10)
        while True:
            began, revision = time.monotonic(), self._bulletin.revision
            try:
                child, first = first or await Child.start(WORKER), None
                await self._run_process(
                    child, self._with_caution(replace(begin(), experience=self._experience.dump()))
                )
            except _ReplacedError:
                continue
            except ChildError as error:
                self._metrics.restarts.inc()
                self._health.report(PLANNER, f"the solver {error}, and is being replaced")
            if time.monotonic() - began > _STEADY_SECONDS + self._patience:
                waits, self._deaths = pauses(longest=10), 0
            self._deaths += 1
            self._barren_deaths = (
                self._barren_deaths + 1 if self._bulletin.revision == revision else 0
            )
            await asyncio.sleep(next(waits))

    def update(self, update: Update) -> None:
        if self._child:
            self._child.send(update)

    def replace(self) -> None:
        """Start afresh from `begin`, as after a change of area."""
        self._is_outdated = True
        self._child = None
        self._is_running.clear()

    async def vet(self, payload: bytes, received: int) -> str | None:
        """Why this lock or answer is to be refused, or None."""
        for _ in range(_VET_ATTEMPTS):
            try:
                async with asyncio.timeout(self._patience if self.has_started else None):
                    while not self._child or not self._is_running.is_set():
                        await self._is_running.wait()
            except TimeoutError:
                break
            self._verdict = asyncio.get_running_loop().create_future()
            self._child.send(Vet(payload, received))
            if verdict := await self._verdict:
                return verdict.refusal
        return "the decision could not be checked, as the solver is failing"

    def _with_caution(self, begin: Begin) -> Begin:
        if self._deaths < _DEATHS_TO_YIELD:
            return begin
        keeps = self._barren_deaths < _DEATHS_TO_YIELD
        log.warning("the solver keeps failing, so the search rests", keeps_decisions=keeps)
        return replace(begin, keeps_decisions=keeps, search_pause=_STEADY_SECONDS)

    async def _run_process(self, child: Child, begin: Begin) -> None:
        try:
            child.send(begin)
            self._child, self._is_outdated = child, False
            patience: float = _START_PATIENCE
            while True:
                message = await child.receive(patience)
                if self._is_outdated:
                    raise _ReplacedError
                if not isinstance(message, Compiling):
                    patience = self._patience
                await self._handle(message)
        finally:
            self._child = None
            self._is_running.clear()
            self._answer(None)
            await child.stop()

    async def _handle(self, message: object) -> None:
        match message:
            case Compiling():
                log.warning("compiling the search; this happens once, and takes up to a minute")
            case Revision():
                for lesson in message.lessons:
                    self._experience.add(*lesson)
                await self._bulletin.publish(message)
                self._health.clear(PLANNER)
                self._note_running()
            case Alive():
                self._note_running()
            case Solved(phase, seconds, recoveries):
                self._metrics.solve_time.labels(phase).observe(seconds)
                self._metrics.recoveries.inc(recoveries)
            case Failed(cause, trace):
                self._metrics.plan_failures.inc()
                if trace and self._health.faults.get(PLANNER) != cause:
                    log.error("planning raised an error", exception=trace)
                self._health.report(PLANNER, cause)
                self._note_running()
            case Mishap(text, trace):
                log.warning(text, exception=trace)
            case Vetted():
                self._answer(message)
            case Verified(bound, failure):
                if bound:
                    self._bulletin.publish_bound(bound)
                else:
                    self._metrics.verifications.labels("failed").inc()
                    log.warning("the plan could not be verified", cause=failure)

    def _note_running(self) -> None:
        if self._child:
            self._is_running.set()
        if not self.has_started:
            self.has_started = True
            self.on_start()

    def _answer(self, verdict: Vetted | None) -> None:
        if self._verdict and not self._verdict.done():
            self._verdict.set_result(verdict)
