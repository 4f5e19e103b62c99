"""Links the trips that one vehicle runs in turn, by transfers.txt or else by block_id."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from events.feeds.gtfs.days import Days, Departure, Wait
from events.feeds.gtfs.trains import Builder
from infrastructure.area import Train
from infrastructure.area.completion import DEFAULT_DWELL
from infrastructure.area.limits import DAY
from infrastructure.area.timetable import wait_between

LONGEST_TURNAROUND = 2 * 3600
"""A set that has longer to wait is taken to leave the platform."""


class _Run(NamedTuple):
    day: dt.date
    departure: Departure


class Turnarounds:
    def __init__(self, days: Days, builder: Builder, onward: Mapping[str, Iterable[str]]) -> None:
        """`onward` has, by trip, those that transfers.txt says its vehicle goes on as."""
        self.waits: set[Wait] = set()
        """For the links that cannot be turnarounds, as where a train splits in two."""
        self._builder = builder
        self._trains = {
            _Run(day, each): train
            for day, own in days.items()
            for each in sorted(own, key=lambda each: (each.leaves, each.name))
            if (train := builder.train(each, day))
        }
        self._forms: dict[_Run, tuple[str, int]] = {}
        self._formed_after: dict[_Run, int] = {}
        linked = [pair for pair in self._linked_trips(onward) if self._meet(*pair)]
        self.linked = {(one.departure.name, other.departure.name) for one, other in linked}
        for one, other in linked:
            if not self._link(one, other):
                first, second = one.departure, other.departure
                wait = Wait.between(first, first.own[-1], second, second.own[0])
                if one in self._forms:
                    wait = wait._replace(portion="splits_from")
                elif other in self._formed_after:
                    wait = wait._replace(portion="joins")
                self.waits.add(wait)
        feeders, formed = {one for one, _ in linked}, {other for _, other in linked}
        for one, other in self._blocks():
            if one not in feeders and other not in formed:
                self._link(one, other)

    def trains(self) -> Iterator[Train]:
        """A set that has less than the usual dwell between two trips needs no more than it has."""
        for run, usual in self._trains.items():
            name, before_next = self._forms.get(run, (None, DEFAULT_DWELL))
            dwells = self._formed_after.get(run, DEFAULT_DWELL), before_next
            train = usual
            if min(dwells) < DEFAULT_DWELL:
                train = self._builder.train(run.departure, run.day, dwells) or usual
            yield train.model_copy(update={"date": run.day, "next_train": name})

    def _linked_trips(self, onward: Mapping[str, Iterable[str]]) -> Iterator[tuple[_Run, _Run]]:
        """A trip that would leave too soon on the same day is the next day's."""
        runs = {(run.day, run.departure.name): run for run in self._trains} if onward else {}
        for one in runs.values():
            for name in onward.get(one.departure.name, ()):
                others = (runs.get((one.day + dt.timedelta(later), name)) for later in (0, 1))
                for other in [o for o in others if o and o != one and self._wait(one, o) >= 0][:1]:
                    yield one, other

    def _blocks(self) -> Iterator[tuple[_Run, _Run]]:
        blocks: dict[tuple[dt.date, str], list[_Run]] = defaultdict(list)
        for run in self._trains:
            if run.departure.trip.block and not run.departure.start_time:
                blocks[run.day, run.departure.trip.block].append(run)
        return (pair for block in blocks.values() for pair in pairwise(block))

    def _link(self, one: _Run, other: _Run) -> bool:
        wait = self._wait(one, other)
        is_free = one not in self._forms and other not in self._formed_after
        if not (is_free and self._meet(one, other) and 0 <= wait <= LONGEST_TURNAROUND):
            return False
        self._forms[one] = other.departure.name, min(wait, DEFAULT_DWELL)
        self._formed_after[other] = min(wait, DEFAULT_DWELL)
        return True

    def _meet(self, one: _Run, other: _Run) -> bool:
        """Whether one trip ends where the other starts, and both their trains are there."""
        first, second = one.departure, other.departure
        return (
            first.rows[-1].station == second.rows[0].station
            and self._builder.stretch(first)[-1] == len(first.rows) - 1
            and self._builder.stretch(second)[0] == 0
        )

    def _wait(self, one: _Run, other: _Run) -> int:
        later = (other.day - one.day).days
        return wait_between(self._trains[one], self._trains[other]) + later * DAY
