"""One core's state in the service. `LiveCore` never solves; `replan` does, from its snapshot."""

import threading
from typing import Any

import orjson

from dispatcher.cores import ties
from infrastructure.plan import Plan
from models.cores.events import Event, NewProblem
from models.cores.registry import load_core
from models.cores.shop import ShopCore
from models.errors import InputError

FORMAT = 1
DAY = 86_400
KEEP_FINISHED_SECONDS = DAY
TIME_LIMIT = 2.0
"""Seconds for a re-plan. The next one carries on from its result."""
LONGEST_LEAP_SECONDS = 366 * DAY
"""`now` never goes back, so a mistyped year would push all work that far ahead."""


class LiveCore:
    """Making one imports the core, which can take a second: do it off the event loop."""

    def __init__(self, name: str) -> None:
        self.core = load_core(name)
        self.problem: Any = None
        self.method: str | None = None
        self.events_applied = 0
        self.revision = 0
        self._result: Any = None
        self._problem_since = 0
        self._notes: list[str] = []
        """About ties, which only the railway's plan can show to be wrong."""

    def apply(self, payload: bytes, *, stored: bool = False) -> None:
        """Raises InputError to refuse the event, and then nothing has changed.

        A `stored` one comes from the journal, and is not held to the checks for new input.
        """
        event = self._parse(payload)
        problem = self.core.apply(self.problem, event, stored=stored)
        if isinstance(event, NewProblem):
            self.method = event.method and self.core.method_named(event.method)
            self._result, self._problem_since = None, self.events_applied + 1
        elif (problem.now - self.problem.now) * problem.time_unit > LONGEST_LEAP_SECONDS:
            raise InputError("the event is more than a year after the last")
        elif isinstance(self.core, ShopCore):
            before = problem.now - KEEP_FINISHED_SECONDS / problem.time_unit
            problem = self.core.forget(problem, before)
        self.problem = problem
        self.events_applied += 1

    @property
    def has_ties(self) -> bool:
        return bool(ties.waiting_jobs(self.problem))

    def follow_trains(self, plan: Plan) -> bool:
        """Move the jobs whose trains have moved. True if the core must plan again."""
        moved = ties.following(self.core, self.problem, plan) if self.has_ties else None
        if moved is not None:
            self.problem = moved
        before, self._notes = self._notes, ties.doubts(self.problem, plan)
        return moved is not None or self._notes != before

    def adopt(self, published: bytes) -> None:
        """Remember what `replan` gave, as the start of the next search."""
        plan = orjson.loads(published)
        self.revision = plan["revision"]
        # A plan for a problem that was replaced meanwhile is no start for the new one.
        if plan["events_applied"] >= self._problem_since:
            self._result = {k: plan[k] for k in self.core.result_type.model_fields if k in plan}

    def snapshot(self) -> bytes:
        problem = None if self.problem is None else orjson.Fragment(self.problem.model_dump_json())
        return orjson.dumps(
            {
                "format": FORMAT,
                "problem": problem,
                "method": self.method,
                "events_applied": self.events_applied,
                "revision": self.revision,
                "result": self._result,
                "notes": self._notes if self.has_ties else [],
            }
        )

    def restore(self, snapshot: bytes) -> None:
        stored = orjson.loads(snapshot)
        place = f"the stored state of {self.core.name}"
        if stored["format"] != FORMAT:
            raise InputError(f"{place} has format {stored['format']}: upgrade to open it")
        if stored["problem"] is not None:
            self.problem = self.core.restore(orjson.dumps(stored["problem"]), place)
        self.method, self._result = stored["method"], stored["result"]
        self._notes = stored.get("notes", [])
        self.events_applied, self.revision = stored["events_applied"], stored["revision"]

    def plan(self, time_limit: float, cancel: threading.Event | None) -> bytes:
        core, problem = self.core, self.problem
        previous = None if self._result is None else core.result_type.model_validate(self._result)
        result = core.solve(
            problem, self.method, time_limit=time_limit, previous=previous, cancel=cancel
        )
        return orjson.dumps(
            {
                **result.model_dump(mode="json"),
                "notes": [*result.notes, *self._notes],
                "format": FORMAT,
                "core": core.name,
                "revision": self.revision + 1,
                "events_applied": self.events_applied,
                "problem": problem.model_dump(mode="json"),
                "plots": [plot.model_dump(mode="json") for plot in core.plots(problem, result)],
            }
        )

    def _parse(self, payload: bytes) -> Event:
        try:
            event = self.core.parse_event(orjson.loads(payload))
        except orjson.JSONDecodeError as error:
            raise InputError(f"the event is not JSON: {error}") from None
        if event.id is None or event.time is None:
            raise InputError('an event needs an "id" and a "time"')
        return event


def replan(
    name: str,
    snapshot: bytes,
    time_limit: float = TIME_LIMIT,
    cancel: threading.Event | None = None,
) -> bytes:
    """The checked plan to publish. Raises NoScheduleError, InputError or CheckFailedError."""
    live = LiveCore(name)
    live.restore(snapshot)
    return live.plan(time_limit, cancel)
