"""Has the exact solver look at the plan, whenever the planning process has nothing else to do."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from dispatcher.planning import Model, Planner
from dispatcher.service.notices import Bound
from dispatcher.service.settings import Planning
from dispatcher.service.solving.messages import Verified
from infrastructure.plan import Plan, Verification

if TYPE_CHECKING:
    from dispatcher.verification.verdict import Verdict

_PAUSE_SECONDS = 1.0
_PAUSE_AFTER_FAILURE = 30.0


@dataclass(frozen=True)
class Finding:
    plan: Plan
    model: Model
    run: "Future[Verdict]"


class Verifying:
    """One run at a time. `post` is called from another thread with each run that ends."""

    def __init__(self, settings: Planning, post: Callable[[Finding], None]) -> None:
        from dispatcher.verification.verifier import Verifier

        self._verifier = Verifier(settings.verify_solver, settings.verify_time_limit)
        self._post = post
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, name="verifier", daemon=True).start()
        self._run: Future[Verdict] | None = None
        self._examined: Plan | None = None
        self._resting_until = 0.0

    def start_if_needed(self, planner: Planner) -> None:
        plan = planner.plan
        if self._run or not plan or plan is self._examined:
            return
        if time.monotonic() < self._resting_until:
            return
        self._examined, model = plan, planner.model()
        verifying = self._verifier.verify(model.tfd_problem, model.schedule)
        self._run = asyncio.run_coroutine_threadsafe(verifying, self._loop)
        self._run.add_done_callback(partial(self._report, plan, model))

    def abandon(self) -> None:
        """After a disturbance, the answer would be about a state that is no more."""
        if self._run and self._run.cancel():
            self._run = None

    def conclude(
        self, finding: Finding, planner: Planner, publish: Callable[[Plan], None]
    ) -> Verified:
        self._run = None
        self._resting_until = time.monotonic() + _PAUSE_SECONDS
        try:
            return Verified(self._use(finding, planner, publish))
        except Exception as error:
            self._resting_until = time.monotonic() + _PAUSE_AFTER_FAILURE
            return Verified(None, str(error) or repr(error))

    def _use(self, finding: Finding, planner: Planner, publish: Callable[[Plan], None]) -> Bound:
        verdict, plan, model = finding.run.result(), finding.plan, finding.model
        bound = model.tfd(verdict.bound)
        if verdict.better and (adopted := planner.adopt(model, verdict.better)):
            publish(adopted)
            plan = adopted if adopted.events_applied == plan.events_applied else plan
        is_optimal = bound >= plan.objective
        if stamped := planner.verified(model, Verification(bound, is_optimal, verdict.solver)):
            publish(stamped)
            plan = self._examined = stamped
        return Bound(
            revision=plan.revision,
            objective=plan.objective,
            bound=bound,
            gap=max(0, plan.objective - bound) / max(1, plan.objective),
            optimal=is_optimal,
            solver=verdict.solver,
            seconds=round(verdict.seconds, 3),
        )

    def _report(self, plan: Plan, model: Model, run: "Future[Verdict]") -> None:
        if not run.cancelled():
            self._post(Finding(plan, model, run))
