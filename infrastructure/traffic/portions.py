"""The couplings and splittings that the trains of a situation are to make."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from infrastructure.area.portions import couplings_of
from infrastructure.traffic.run import Run, RunKey
from infrastructure.traffic.situation import TrainState


class Coupled(NamedTuple):
    """A portion's run joins its main train's at a station, or splits from it."""

    joins: bool
    portion: RunKey
    main: RunKey
    station: str
    due: int
    """When the timetable has the main train there."""
    seconds: int

    def portion_step(self, run: Run, first: int, last: int) -> int | None:
        """None if cancellations, which leave the steps `first` to `last`, keep it away."""
        step = len(run.steps) - 1 if self.joins else 0
        return step if first <= step <= last and run.steps[step].section == self.station else None

    def main_step(self, run: Run, first: int, last: int) -> int | None:
        """Likewise. It has to go on from a coupling, and to have come to a splitting."""
        steps = run.entry_steps.get(self.station, ())
        step = min(steps, key=lambda each: abs(run.steps[each].planned - self.due), default=None)
        return step if step in range(first + (not self.joins), last + (not self.joins)) else None


def coupled(run: Run) -> Iterator[Coupled]:
    """Those in which a run is the portion."""
    if run.train.joins or run.train.splits_from:
        for joins, main, days, call, seconds in couplings_of(
            run.area.timetable, run.train, run.key.date
        ):
            key, there = RunKey(main.id, run.key.date + dt.timedelta(days)), main.calls[call]
            due = run.area.time_of(main, key.date, there.arrival)
            yield Coupled(joins, run.key, key, there.station, due, seconds)


def still_coupled(trains: Mapping[RunKey, TrainState]) -> Iterator[tuple[Coupled, int, int]]:
    """Those that both trains still make, each with the portion's step and the main train's.

    Nobody waits for a train that is lost, but a lost train still waits for its set.
    """
    some = next(iter(trains.values()), None)
    for portion in trains.values() if some and some.run.area.timetable.portions_of else ():
        for each in coupled(portion.run):
            main = trains.get(each.main)
            if main is None or (portion if each.joins else main).lost:
                continue
            own = each.portion_step(portion.run, portion.first, portion.last)
            theirs = each.main_step(main.run, main.first, main.last)
            if own is not None and theirs is not None:
                yield each, own, theirs
