"""The interface of every core. Those that put jobs on machines extend `shop.ShopCore`."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, Generic, TypeVar

from models.cores.data import Problem, Result, validated
from models.cores.events import COMMON_EVENTS, Event, NewProblem, ProblemChanged, merged
from models.cores.plots import Plot
from models.errors import InputError
from models.files import parse_json

P = TypeVar("P", bound=Problem)
R = TypeVar("R", bound=Result)


class CheckFailedError(RuntimeError):
    """A method gave a result that its core's checker refuses: a fault in the program."""


@dataclass(frozen=True)
class Options:
    """What a method is given beside the problem. Its own parameters are fields of the problem."""

    time_limit: float = 10
    seed: int = 0
    previous: Any = None
    """The result before the last events, or None: a warm start, and no longer valid."""
    cancel: threading.Event = field(default_factory=threading.Event)
    began: float = field(default_factory=time.monotonic)

    def remaining(self) -> float:
        if self.cancel.is_set():
            return 0
        return max(0, self.began + self.time_limit - time.monotonic())

    def share(self, fraction: float) -> "Options":
        """For a first phase that may take this much of the time that is left."""
        return replace(self, time_limit=fraction * self.remaining(), began=time.monotonic())

    def after(self, compile_kernels: Callable[[], object]) -> "Options":
        """Compile what only this method needs, with the clock stopped."""
        before = time.monotonic()
        compile_kernels()
        return replace(self, began=self.began + time.monotonic() - before)

    def expired(self) -> bool:
        """Time to return the best result so far. Even a limit of 0 must give a valid one."""
        return self.remaining() <= 0


class Core(ABC, Generic[P, R]):
    name: str
    summary: str
    """One line, for the list of cores."""
    problem_type: type[P]
    result_type: type[R]
    methods: Mapping[str, Callable[[P, Options], R]]
    """The first is the default."""
    event_types: Sequence[type[Event]] = COMMON_EVENTS
    time_limit: float = 5
    """Seconds, where the caller names no limit."""
    whole_times: bool = False
    """Round the times of events up to whole units."""

    @abstractmethod
    def example(self) -> P:
        """The worked example."""

    @abstractmethod
    def sample_events(self) -> list[Event]:
        """A short story that applies to the example, timed by `at`, and changes its result."""

    @abstractmethod
    def check(self, problem: P, result: R) -> list[str]:
        """The result's faults, a wrong objective among them. Shares no code with the methods."""

    @abstractmethod
    def plots(self, problem: P, result: R) -> list[Plot]: ...

    def prepare(self) -> None:
        """Compile any kernels, so that no time limit pays for it."""

    def parse(self, text: str, place: str) -> P:
        """Read a file's text. Override to accept formats other than JSON."""
        return self.validate(parse_json(text, place), place)

    def validate(self, data: object, place: str = "problem") -> P:
        return validated(self.problem_type, data, place)

    def changed(self, problem: P, **fields: object) -> P:
        """A validated copy with other values for some fields."""
        return self.validate({**dict(problem), **fields})

    @property
    def default_method(self) -> str:
        return next(iter(self.methods))

    def method_named(self, method: str | None) -> str:
        if method is not None and method not in self.methods:
            known = ", ".join(self.methods)
            raise InputError(f'{self.name} has no method "{method}". Its methods are: {known}.')
        return method or self.default_method

    def solve(
        self,
        problem: P,
        method: str | None = None,
        *,
        time_limit: float | None = None,
        seed: int = 0,
        previous: R | None = None,
        cancel: threading.Event | None = None,
    ) -> R:
        """Run a method, and check its result."""
        method = self.method_named(method)
        limit = self.time_limit if time_limit is None else time_limit
        if not 0 <= limit < math.inf:
            raise InputError(f"the time limit must be 0 or more seconds, not {limit}")
        if seed < 0:
            raise InputError(f"the seed must be 0 or more, not {seed}")
        self.prepare()
        options = Options(limit, seed, previous, cancel or threading.Event())
        result = self.methods[method](problem, options).model_copy(update={"method": method})
        if faults := self.check(problem, result):
            raise CheckFailedError(f"{self.name}, method {method}: {'; '.join(faults[:5])}")
        return result

    def parse_event(self, data: object) -> Event:
        if isinstance(data, Event):
            return data
        types = {kind.model_fields["type"].default: kind for kind in self.event_types}
        kind = data.get("type") if isinstance(data, dict) else None
        if not isinstance(kind, str) or kind not in types:
            raise InputError(f'an event of {self.name} needs a "type" of: {", ".join(types)}')
        return validated(types[kind], data, kind)

    def apply(self, problem: P | None, event: Event) -> P:
        """The problem after the event: a pure function. Raises InputError to refuse the event."""
        if isinstance(event, NewProblem):
            problem = self.validate(event.problem)
        elif problem is None:
            raise InputError(f'{self.name} has no problem yet: send a "problem" event first')
        if problem.origin is None and event.time is not None:
            elapsed = (problem.now if event.at is None else event.at) * problem.time_unit
            try:
                origin = event.time - timedelta(seconds=elapsed)
            except OverflowError:
                raise InputError("the problem's time 0 would be before the year 1") from None
            problem = problem.model_copy(update={"origin": origin})
        at = self.own_time(problem, event.time if event.at is None else event.at)
        problem = problem.model_copy(update={"now": max(problem.now, at)})
        return self.react(problem, event, at)

    def react(self, problem: P, event: Event, at: float) -> P:
        """Override for a core's own events, and pass the rest on. `now` has already moved."""
        if isinstance(event, ProblemChanged):
            return self.validate(merged(problem.model_dump(mode="json"), event.changes))
        return problem

    def own_time(self, problem: P, moment: float | datetime | None) -> float:
        """A moment in the problem's units, from its origin. None is now."""
        if moment is None:
            return problem.now
        if isinstance(moment, datetime):
            if problem.origin is None:
                raise InputError('a clock time needs the problem to have an "origin"')
            moment = max(0, (moment - problem.origin).total_seconds() / problem.time_unit)
        return math.ceil(round(moment, 6)) if self.whole_times else moment
