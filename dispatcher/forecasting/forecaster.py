"""Gives each plan its expected arrivals. It learns from the situations that it has seen, only."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import sqrt
from typing import NamedTuple

from dispatcher.forecasting.experience import SHORT_WAIT, Experience, Legs, Waits, fastest
from infrastructure.plan import Expected, Plan, TrainPlan
from infrastructure.traffic import Run, RunKey, Situation, TrainState

REACH = 3600
"""In timetabled seconds from a train's last report."""
# A train that has been slower than its kind, or faster, tends to stay so.
FORM_SHARE, FORM_LEGS, FORM_REACH = 0.3, 8, 60


class _Arrival(NamedTuple):
    step: int
    fastest: int
    usual: int
    """With no wait for other trains beyond the usual ones."""


class _Conditions(NamedTuple):
    plan: Plan
    restricted: set[str]
    """The sections that are closed, slow or blocked."""
    disturbed: bool
    wait_shares: tuple[float, float]


class _Made(NamedTuple):
    """A train's arrivals, and all that they follow from."""

    train: TrainState
    planned: TrainPlan
    conditions: object
    overdue_at: tuple[int, int] | None
    """If a report is overdue: the time, and how often the forecaster had learnt by then."""
    expected: list[Expected]

    def __deepcopy__(self, memo: object) -> "_Made":
        return self


@dataclass
class _Followed:
    position: int
    ahead: list[_Arrival] = field(default_factory=list)
    surprises: list[float] = field(default_factory=list)
    """Per leg so far, how much later than usual it arrived."""
    waits: dict[int, tuple[int, int, bool]] = field(default_factory=dict)
    """Per step, the last usual arrival, the planned wait and whether the area was disturbed."""
    made: _Made | None = None


class Forecaster:
    def __init__(self, experience: Experience | None = None) -> None:
        self.experience = experience or Experience()
        self._legs, self._waits = Legs(self.experience), Waits(self.experience)
        self._learnt_until = self.experience.until
        """The first situation after a restart has arrivals that were learnt from before it."""
        self._followed: dict[RunKey, _Followed] = {}
        self._rounds_learnt = 0

    def with_expected(self, situation: Situation, plan: Plan) -> Plan:
        """Give it the situations in order, each with a plan that was made for it."""
        restricted = {closure.section for closure in situation.closures}
        restricted |= {zone.section for zone in situation.slow_zones}
        restricted |= {blocked.section for blocked in situation.blocked}
        running = {key: train for key, train in situation.trains.items() if train.known}
        self._followed = {key: self._followed[key] for key in running if key in self._followed}
        moved = [train for train in running.values() if self._learn(train, restricted)]
        self._learnt_until = 0
        self._rounds_learnt += bool(moved)
        for train in moved:
            self._followed[train.key].ahead = list(self._ahead(train, 0))
        disturbed = bool(restricted) or any(map(_is_announced, situation.trains.values()))
        conditions = _Conditions(plan, restricted, disturbed, self._waits.shares(disturbed))
        expected: list[Expected] = []
        general = plan.horizon, *conditions[1:]
        for planned in plan.trains:
            if state := running.get(RunKey(planned.train, planned.date)):
                expected += self._kept(state, planned, conditions, general)
        return replace(plan, expected=tuple(expected))

    def _kept(
        self, train: TrainState, planned: TrainPlan, conditions: _Conditions, general: object
    ) -> list[Expected]:
        """The same objects for as long as they stay equal, which is quick to see."""
        followed, now = self._followed[train.key], conditions.plan.now
        is_overdue = followed.ahead and followed.ahead[0].usual < now
        overdue_at, made = (now, self._rounds_learnt) if is_overdue else None, followed.made
        is_same = made and made.train is train and made.planned is planned
        if made and is_same and made.overdue_at == overdue_at and made.conditions == general:
            return made.expected
        ahead = (is_overdue and list(self._ahead(train, now))) or followed.ahead
        found = list(self._expected(train, planned, conditions, ahead))
        found = made.expected if made and made.expected == found else found
        followed.made = _Made(train, planned, general, overdue_at, found)
        return found

    def _expected(
        self, train: TrainState, planned: TrainPlan, conditions: _Conditions, ahead: list[_Arrival]
    ) -> Iterator[Expected]:
        plan, restricted, disturbed, (short_share, long_share) = conditions
        followed, is_sure = self._followed[train.key], _is_restricted(train, restricted)
        latest = 0
        for step, soonest, usual in ahead:
            time = _advised(planned, train, step, plan)
            if not is_sure:
                wait = max(0, time - soonest)
                followed.waits.setdefault(step, (usual, wait, disturbed))
                short = min(wait, SHORT_WAIT)
                time = round(usual + short_share * short + long_share * (wait - short))
            here, latest = train.run.steps[step], max(latest, time)
            yield Expected(*train.key, here.section, here.planned, latest)

    def _learn(self, train: TrainState, restricted: set[str]) -> bool:
        """Returns whether the train has moved."""
        run, position = train.run, train.last_seen or 0
        followed = self._followed.get(train.key)
        if followed is None:
            followed = self._followed[train.key] = _Followed(-1)
        if followed.position == position:
            return False
        starts: list[tuple[int, int]] = []
        for step, stay in enumerate(train.past[: train.known], train.first):
            if _is_listed(run, step):
                if stay.reported and step > followed.position:
                    usable = [] if _is_restricted(train, restricted) else starts
                    self._learn_arrival(followed, run, usable, step, stay.enter)
                starts = []
            if stay.reported:
                starts.append((step, stay.enter))
        followed.position, followed.waits = position, {}
        return True

    def _learn_arrival(
        self, followed: _Followed, run: Run, starts: list[tuple[int, int]], end: int, arrival: int
    ) -> None:
        if starts:
            followed.surprises.append(arrival - self._legs.arrival(run, *starts[0], end))
        for step, time in starts if arrival > self._learnt_until else ():
            self._legs.learn(run, step, time, end, arrival)
        if end in followed.waits:
            usual, wait, disturbed = followed.waits[end]
            self._waits.learn(wait, arrival - usual, disturbed, arrival)

    def _ahead(self, train: TrainState, now: int) -> Iterator[_Arrival]:
        run, step = train.run, train.last_seen or 0
        time = soonest = train.past[train.known - 1].enter
        planned = run.steps[step].planned
        recent = self._followed[train.key].surprises[-FORM_LEGS:]
        surprise = sum(max(-FORM_REACH, min(each, FORM_REACH)) for each in recent)
        form = FORM_SHARE * surprise / (len(recent) + 2)
        ends = [s for s in run.call_steps if step < s <= train.last and _is_listed(run, s)]
        for legs, end in enumerate(ends, 1):
            if legs > 1 and run.steps[end].planned > planned + REACH:
                return
            floor = now if end >= train.next_report else 0
            time = max(floor, self._legs.arrival(run, step, time, end))
            soonest, step = max(floor, fastest(run, step, soonest, end)), end
            yield _Arrival(end, soonest, max(floor, round(time + form * sqrt(legs))))


def _advised(planned: TrainPlan, train: TrainState, step: int, plan: Plan) -> int:
    """The plan's own arrival. Beyond the horizon, the train runs freely from where it is cut."""
    shown = train.first + len(planned.movements) - 1
    if step <= shown:
        return planned.movements[step - train.first].enter
    leaves = fastest(train.run, shown, planned.movements[-1].enter, shown + 1)
    return fastest(train.run, shown + 1, max(leaves, plan.horizon or 0), step)


def _is_listed(run: Run, step: int) -> bool:
    here = run.steps[step]
    return here.block is None and run.calls[here.call].listed


def _is_announced(train: TrainState) -> bool:
    return bool(train.holds or train.slow_percent)


def _is_restricted(train: TrainState, restricted: set[str]) -> bool:
    """Then the plan knows more than experience does, and the train is no example to others."""
    return _is_announced(train) or not restricted.isdisjoint(train.run.entry_steps)
