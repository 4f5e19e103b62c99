"""A recorded train's path, and how soon it could have covered a part of it."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from dispatcher.replay.history import History
from dispatcher.state.record import Record
from dispatcher.tracking.past import past_of
from infrastructure.traffic import ClosedSwitch, RunKey


class Obstacle(NamedTuple):
    kind: str
    section: str
    train: RunKey | None = None
    time: int = 0
    """When that train got out of the way."""


Barrier = Callable[["RecordedTrain", int, int], Iterator[tuple[int, Obstacle]]]
"""Given a train, a step and when it could enter that: ever later entries, each with its reason."""


class Walk(NamedTuple):
    times: list[int]
    """Of entering each step, from the one that it began on."""
    pushes: Counter[Obstacle]
    """The seconds that each obstacle cost."""


class RecordedTrain:
    def __init__(self, record: Record) -> None:
        self.record, self.run, self.key = record, record.run, record.run.key
        self.steps = record.run.steps
        self.first = min(record.span.first, max((cut.first for cut in record.cuts), default=0))
        """Where it set out, which may be well before its first report."""
        self._past = dict(enumerate(past_of(record), record.span.first))
        self.reports = [
            step
            for step, stay in self._past.items()
            if stay.reported and None in (self.steps[step].block, self.steps[step - 1].block)
        ]
        """The steps that it was seen to enter by an arrival or a departure."""

    def entered(self, step: int) -> int | None:
        return self._past[step].enter if step in self._past else None

    def track(self, step: int) -> str | None:
        return self._past[step].track if step in self._past else None

    def entries(self) -> Iterator[int]:
        """The steps by which it entered a section."""
        return (s for s in self._past if s == self.first or self.is_entry(s))

    def is_entry(self, step: int) -> bool:
        return self.steps[step].section != self.steps[step - 1].section

    def after_section(self, step: int) -> int:
        here = self.steps[step]
        return step + 1 if here.block is None else self.run.call_steps[here.call]

    def walk(self, step: int, time: int, end: int, *barriers: Barrier) -> Walk:
        """From entering a step at a time, as fast as the timetable and the barriers allow."""
        walk = Walk([time], Counter())
        for index in range(step + 1, end + 1):
            time = max(time + self.steps[index - 1].min_time, self.steps[index].earliest)
            for barrier in barriers if self.is_entry(index) else ():
                for later, obstacle in barrier(self, index, time):
                    walk.pushes[obstacle] += later - time
                    time = later
            walk.times.append(time)
        return walk


class Announced:
    """The disturbances that the recording names, as a barrier."""

    def __init__(self, history: History) -> None:
        self._closures = sorted(history.closures.values(), key=lambda closure: closure.start)
        self._switches = sorted(history.closed_switches.values(), key=lambda switch: switch.start)
        self._zones = list(history.slow_zones.values())

    def __call__(
        self, train: RecordedTrain, step: int, time: int
    ) -> Iterator[tuple[int, Obstacle]]:
        for seconds, obstacle in self.slowing(train, step, time):
            time += seconds
            yield time, obstacle
        behind, ahead = train.steps[step - 1], train.steps[step]
        for estimate in train.record.estimates:
            if estimate.kind == "delay" and estimate.step == step and estimate.value:
                ready = train.run.departure(behind.call) + estimate.value
                if ready > time:
                    yield (time := ready), Obstacle("delay", behind.section)
        for closure in self._closures:
            if closure.section == ahead.section and closure.start <= time < (closure.end or 0):
                no_other = closure.track is None or train.run.tracks(step) == (closure.track,)
                if no_other and closure.end:
                    yield (time := closure.end), Obstacle("closure", ahead.section)
        for switch in self._switches:
            if switch.end and self._leaves_no_route(switch, train, step, time):
                yield (time := switch.end), Obstacle("closure", switch.section)

    def _leaves_no_route(
        self, switch: ClosedSwitch, train: RecordedTrain, step: int, time: int
    ) -> bool:
        """From the track that the train was on, or from any if that is not known."""
        run, came = train.run, train.track(step - 1)
        if not train.is_entry(step):
            return False
        station, routes = run.routes_into(
            step, [came] if came else run.tracks(step - 1), run.tracks(step)
        )
        return any(switch.shuts(station, route, time) for route in routes) and all(
            any(each.shuts(station, route, time) for each in self._switches) for route in routes
        )

    def slowing(self, train: RecordedTrain, step: int, time: int) -> Iterator[tuple[int, Obstacle]]:
        """What the section before a step took beyond its minimum, if that ended at a time."""
        behind, fault = train.steps[step - 1], train.record.slowing
        call = train.run.calls[behind.call]
        began = time - (call.min_dwell if behind.block is None else call.min_run)
        if fault and behind.block is not None and fault.time <= began:
            yield round(call.min_run * fault.percent / 100), Obstacle("slow_train", behind.section)
        for zone in self._zones:
            here = zone.section == behind.section and zone.track in (None, train.track(step - 1))
            if here and zone.start <= began < (zone.end or time + 1):
                yield zone.time_lost(train.run, step - 1), Obstacle("slow_section", behind.section)
