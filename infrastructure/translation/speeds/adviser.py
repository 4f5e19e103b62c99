"""Gives each train its speed advice, and works out again only what has changed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from infrastructure.plan import TrainPlan
from infrastructure.traffic import RunKey
from infrastructure.translation.solution import Solution
from infrastructure.translation.speeds.approach import Approach, next_approach
from infrastructure.translation.speeds.choice import Choice, choose
from infrastructure.translation.speeds.deadlines import Deadline, deadlines
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.working import Working
from models.engine.problem import NEVER

NOTICE = 1800
"""The seconds before a train enters a line from which it is advised there."""


class _Case(NamedTuple):
    """A train that waits somewhere, without its advice and with it."""

    plain: TrainPlan
    advised: TrainPlan
    approach: Approach | None = None
    due: tuple[Deadline, ...] = ()
    choice: Choice | None = None
    expires: int = NEVER
    """When its approach comes near enough to be advised."""


class SpeedAdviser:
    def __init__(self, solution: Solution, earlier: "SpeedAdviser | None") -> None:
        self._paths, self._situation = solution.paths, solution.translation.situation
        self._traffic = solution.translation.traffic
        self._cases: dict[tuple[object, str], _Case] = {}
        self._old_cases = earlier._cases if earlier else {}
        self._old_paths = earlier._paths if earlier else {}
        now = self._situation
        self._restrictions = now.closures, now.closed_switches, now.order_locks
        self._is_alike = earlier is not None and earlier._restrictions == self._restrictions

    def advised(self, working: Working, trains: Sequence[TrainPlan]) -> list[TrainPlan]:
        """A train whose plan and advice are as before is the same object."""
        return [self._advised(working, train) if train.waits else train for train in trains]

    def later_reports(self) -> Iterator[tuple[RunKey, int]]:
        """The trains whose advice puts off their next report, each with when that is then due."""
        for case in self._cases.values():
            if (approach := case.approach) and case.choice:
                step = approach.working.next_report
                if approach.blocks.start < step <= approach.blocks.stop:
                    due = case.choice.motion.time_at(approach.mark(step))
                    yield approach.span.run.key, round(due)

    def _advised(self, working: Working, train: TrainPlan) -> TrainPlan:
        old = self._old_cases.get(train.key)
        if old and old.plain is train and self._stands(old):
            case = old
        else:
            case = self._case(working, train, old)
        self._cases[train.key] = case
        return case.advised

    def _stands(self, case: _Case) -> bool:
        """Whether the paths that have changed leave its deadlines as they were."""
        if case.approach is None:
            return self._situation.now < case.expires
        changed, keys = self._changes
        return (
            self._is_alike
            and not any(deadline.of in keys for deadline in case.due)
            and deadlines(case.approach, self._situation, changed, case.due) == case.due
        )

    def _case(self, working: Working, train: TrainPlan, old: _Case | None) -> _Case:
        is_doubtful = train.stale or working.trains[0].lost
        approach = None if is_doubtful else next_approach(working, self._paths[working], train)
        if approach is None:
            return _Case(train, train)
        if (near := approach.path.times[approach.blocks.start] - NOTICE) > self._situation.now:
            return _Case(train, train, expires=near)
        others = self._traffic.through(approach.line.id, working.course.sections[approach.stop].id)
        due = deadlines(approach, self._situation, ((each, self._paths[each]) for each in others))
        choice = choose(approach, due, self._situation.now, old.choice if old else None)
        advised = replace(train, speed_advice=choice.advice) if choice else train
        if old and old.plain is train and old.advised.speed_advice == advised.speed_advice:
            advised = old.advised
        return _Case(train, advised, approach, due, choice)

    @cached_property
    def _changes(self) -> tuple[list[tuple[Working, Path]], set[RunKey]]:
        """The paths that are new, and the sets whose path is new or gone."""
        before = {working.key: path for working, path in self._old_paths.items()}
        changed = [
            (w, path) for w, path in self._paths.items() if before.pop(w.key, None) is not path
        ]
        return changed, {working.key for working, _ in changed} | before.keys()
