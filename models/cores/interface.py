"""The interface of every core. Those that put jobs on machines extend `shop.ShopCore`."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from models.cores.data import Problem, Result
from models.cores.events import COMMON_EVENTS, Event, NewProblem, ProblemChanged, merged
from models.cores.faults import Fault, FaultsError, validated
from models.cores.plots import Plot
from models.cores.references import Doubt, Reference, matched, unmatched
from models.errors import InputError
from models.files import parse_json

P = TypeVar("P", bound=Problem)
R = TypeVar("R", bound=Result)

MOST_DOUBTS_NOTED = 10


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

    def parse(self, text: str, place: str, instance: str | None = None) -> P:
        """Read a file's text. Override for other formats, whose files may hold many instances."""
        if instance is not None:
            raise InputError(f"{place}: holds one problem, so there is no instance to choose")
        return self.validate(parse_json(text, place), place)

    def validate(self, data: object, place: str = "problem") -> P:
        """For new input."""
        problem = self.restore(data, place)
        self._refuse_doubts(problem, None, place)
        return problem

    def restore(self, data: object, place: str = "problem") -> P:
        """For a problem that was accepted once: what is merely doubtful is let through."""
        problem = validated(self.problem_type, data, place)
        try:
            problem = matched(problem, self.references(problem))
            problem.check_links()
        except FaultsError as error:
            raise FaultsError(error.faults, place) from None
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        return problem

    def changed(self, problem: P, **fields: object) -> P:
        """A validated copy with other values for some fields."""
        return self.restore({**dict(problem), **fields})

    def references(self, problem: P) -> Iterable[Reference]:
        return problem.references()

    def doubts(self, problem: P) -> list[Doubt]:
        return [*unmatched(problem, self.references(problem)), *problem.doubts()]

    def _refuse_doubts(self, problem: P, before: P | None, place: str) -> None:
        """A change does not answer for what was doubtful before it."""
        if refused := [doubt for doubt in self.doubts(problem) if doubt.refused]:
            old = set() if before is None else {doubt.subject for doubt in self.doubts(before)}
            if faults := [Fault((), each.message) for each in refused if each.subject not in old]:
                raise FaultsError(faults, place)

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
        with _refusing_overflow():
            result = self.methods[method](problem, options)
        doubts = [doubt.message for doubt in self.doubts(problem)[:MOST_DOUBTS_NOTED]]
        result = result.model_copy(update={"method": method, "notes": [*result.notes, *doubts]})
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

    def apply(self, problem: P | None, event: Event, *, stored: bool = False) -> P:
        """The problem after the event: a pure function. Raises InputError to refuse the event.

        A `stored` event was accepted once, perhaps by a release that had fewer doubts.
        """
        if isinstance(event, NewProblem):
            problem = (self.restore if stored else self.validate)(event.problem)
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
        event = self._respelt(problem, event, stored)
        with _refusing_overflow():
            after = self.react(problem, event, at)
        if isinstance(event, ProblemChanged) and not stored:
            self._refuse_doubts(after, problem, "problem")
        return after

    def _respelt(self, problem: P, event: Event, stored: bool) -> Event:
        references = list(self.event_references(problem, event))
        try:
            event = matched(event, references)
        except FaultsError as error:
            raise InputError(error.faults[0].at("")) from None
        if not stored and (doubt := next(unmatched(event, references), None)):
            raise InputError(doubt.message)
        return event

    def event_references(self, problem: P, event: Event) -> Iterable[Reference]:
        """Where the event has names that refer to something in the problem."""
        return ()

    def react(self, problem: P, event: Event, at: float) -> P:
        """Override for a core's own events, and pass the rest on. `now` has already moved."""
        if isinstance(event, ProblemChanged):
            return self.restore(merged(problem.model_dump(mode="json"), event.changes))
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


@contextmanager
def _refusing_overflow() -> Iterator[None]:
    """Times that are each within their limit can add up to one that is not."""
    try:
        yield
    except ValidationError as error:
        if any(each["type"] != "less_than_equal" for each in error.errors()):
            raise
        raise InputError('the times add up to over 10^12: choose a longer "time_unit"') from None
