"""Splits the time that each train lost between two reports into primary and knock-on delay.

Time is lost against the fastest run that the timetable allows, and only where the train is late.
What neither an announced disturbance nor another train explains is primary.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.replay.causes.blocking import OtherTrains
from dispatcher.replay.causes.running import Announced, Obstacle, RecordedTrain
from dispatcher.replay.history import History
from infrastructure.traffic import RunKey

LEAST_PRIMARY = 60
"""Less is carried on to the next report, until it adds up to this or is made up."""
LEAST_EXPLAINED = 30
ON_TIME = 60


@dataclass(eq=False)
class Loss:
    train: RunKey
    obstacle: Obstacle
    seconds: int
    began: int
    time: int
    """Of the report that showed it."""
    recovered: int | None = None
    """When the train was next on time."""
    cause: "Loss | None" = field(default=None, repr=False)

    @property
    def is_primary(self) -> bool:
        return self.obstacle.train is None


class Hold(NamedTuple):
    """A primary delay on the day as it would have been with no knock-on delay."""

    train: RunKey
    station: str
    is_entry: bool
    """The train comes late to its first station. Otherwise it leaves this one late."""
    due: int
    until: int


class Causes(NamedTuple):
    losses: list[Loss]
    holds: list[Hold]


def separate(history: History) -> Causes:
    records = history.records.values()
    trains = [RecordedTrain(record) for record in records if record.position is not None]
    announced, others = Announced(history), OtherTrains(history.area.network, trains)
    accounts = {train.key: _Account(train, announced, others) for train in trains}
    losses = sorted((x for a in accounts.values() for x in a.losses), key=lambda loss: loss.time)
    for loss in losses:
        if other := loss.obstacle.train:
            # Behind a train that is on time, a late one has lost its own place in the timetable.
            causes = _behind(loss, accounts[other].losses, loss.obstacle.time) or _behind(
                loss, accounts[loss.train].losses, loss.began
            )
            loss.cause = max(causes, key=lambda cause: cause.seconds, default=None)
    return Causes(losses, [hold for a in accounts.values() for hold in a.holds.values()])


def lineage(loss: Loss | None) -> Iterator[Loss]:
    """The loss, its cause, and so on."""
    while loss:
        yield loss
        loss = loss.cause


def _behind(effect: Loss, losses: list[Loss], time: int) -> list[Loss]:
    """Those that their train still suffered from at a time."""
    return [
        loss
        for loss in losses
        if loss.began < time < (loss.recovered or time + 1) and effect not in lineage(loss)
    ]


class _Account:
    """One train's losses."""

    def __init__(self, train: RecordedTrain, announced: Announced, others: OtherTrains) -> None:
        self.losses: list[Loss] = []
        self.holds: dict[int, Hold] = {}
        self._train, self._announced, self._others = train, announced, others
        step, time = train.first, train.steps[train.first].planned
        self._alone = {step: time}
        """When it would have entered each step with only its primary delays."""
        for report in train.reports:
            time = self._settle(step, time, report)
            step = report

    def _settle(self, step: int, time: int, report: int) -> int:
        """Returns the report's time, less what is carried on."""
        train = self._train
        actual, planned = train.entered(report) or 0, train.steps[report].planned
        began = min(actual - 1, train.entered(step) or time)
        explained = max(planned, train.walk(step, time, report).times[-1])
        for barriers in ((self._announced,), (self._announced, self._others)):
            if actual - explained < LEAST_EXPLAINED:
                break
            times, pushes = train.walk(step, time, report, *barriers)
            seconds = min(actual, times[-1]) - explained
            ours = Counter(
                {o: s for o, s in pushes.items() if bool(o.train) == (len(barriers) > 1)}
            )
            if seconds >= LEAST_EXPLAINED and ours:
                self.losses.append(
                    Loss(train.key, ours.most_common(1)[0][0], seconds, began, actual)
                )
                explained += seconds
        self._run_alone(step, report)
        rest = max(0, actual - explained)
        if rest >= LEAST_PRIMARY:
            self.losses.append(Loss(train.key, self._place(step, report), rest, began, actual))
            self._hold(step, report, rest)
            rest = 0
        if actual - planned < ON_TIME:
            for loss in self.losses:
                loss.recovered = loss.recovered or actual
        return actual - rest

    def _place(self, step: int, report: int) -> Obstacle:
        train = self._train
        if report == train.reports[0]:
            return Obstacle("late_start", train.steps[step].section)
        # With no report of the departure, the stop counts to the line after it.
        return Obstacle("lost_time", train.steps[min(step + 1, report - 1)].section)

    def _run_alone(self, step: int, report: int) -> None:
        walk = self._train.walk(step, self._alone[step], report, self._announced)
        self._alone.update(enumerate(walk.times, step))

    def _hold(self, step: int, report: int, seconds: int) -> None:
        """Keep the train at its last station, so that it makes the report that much later."""
        train = self._train
        station = train.run.station_before(step)
        sets_out = report == train.reports[0] and not self._others.is_formed(train)
        is_entry = report == station or sets_out
        held = station if is_entry else station + 1
        until = max(self._alone[report], train.steps[report].planned) + seconds
        for index in range(report, held, -1):
            slowing = self._announced.slowing(train, index, until) if train.is_entry(index) else ()
            until -= train.steps[index - 1].min_time + sum(extra for extra, _ in slowing)
        due = self.holds[held].due if held in self.holds else self._alone[held]
        self.holds[held] = Hold(train.key, train.steps[station].section, is_entry, due, until)
        self._alone[held] = until
        self._run_alone(held, report)
