"""A train's path: its times and tracks, which are the same on all the dates that it runs."""

import datetime as dt
from collections.abc import Container, Iterator
from itertools import pairwise

from infrastructure.area.limits import DAY, MAX_CLOCK
from infrastructure.area.timetable import Call, Timetable, Train

Days = int
"""A set of dates, with a bit for each. Trains that share no date cannot be in each other's way."""

_SPARE_BITS = MAX_CLOCK // DAY + 3


class TrainPath:
    def __init__(self, train: Train) -> None:
        self.name, self.calls, self.length = train.id, train.calls, train.length
        self.days: Days = 0
        self.arrivals = [call.arrival for call in train.calls]
        self.departures = [call.departure for call in train.calls]
        self.tracks = [call.track for call in train.calls]
        self.line_tracks = [call.line_track for call in train.calls]

    def runs(self) -> Iterator[range]:
        """For each run from one listed call to the next, the calls that it reaches."""
        listed = [index for index, call in enumerate(self.calls) if call.listed]
        return (range(first + 1, last + 1) for first, last in pairwise(listed))

    def neighbours(self, call: int) -> tuple[str | None, str | None]:
        """The lines by which it comes to a call, and leaves."""
        onward = self.calls[call + 1].line if call + 1 < len(self.calls) else None
        return self.calls[call].line, onward

    def as_calls(self) -> tuple[Call, ...]:
        return tuple(map(self._as_call, range(len(self.calls))))

    def _as_call(self, index: int) -> Call:
        call, min_run = self.calls[index], 0
        if index:
            was = call.arrival - self.calls[index - 1].departure
            takes = self.arrivals[index] - self.departures[index - 1]
            min_run = call.min_run * takes // was if was else call.min_run
        changes = {
            "arrival": self.arrivals[index],
            "departure": self.departures[index],
            "track": self.tracks[index],
            "line_track": self.line_tracks[index],
            "min_run": min_run,
        }
        return call.model_copy(update=changes)


class Paths:
    """The dates of a train that share their calls share a path, so that they still do after."""

    def __init__(self, timetable: Timetable, idle: Container[tuple[dt.date | None, str]]) -> None:
        self._first = min((day for day in timetable.by_date if day), default=dt.date.min)
        self._timetable, self._idle = timetable, idle
        self._paths: dict[tuple[str, int], TrainPath] = {}
        for train in timetable.trains:
            if (key := (train.id, id(train.calls))) not in self._paths:
                self._paths[key] = TrainPath(train)
            self._paths[key].days |= self._days(train)
        self.all = list(self._paths.values())

    def turnarounds(self) -> dict[tuple[TrainPath, TrainPath, int], Days]:
        """The dates on which one's set forms the other, 0 or 1 days later."""
        found: dict[tuple[TrainPath, TrainPath, int], Days] = {}
        for train in self._timetable.trains:
            if formed := self._timetable.formed_by(train, train.date):
                key = self._of(train), self._of(formed[0]), formed[1]
                found[key] = found.get(key, 0) | self._days(train)
        return found

    def as_timetable(self) -> Timetable:
        calls = {path: path.as_calls() for path in self.all}
        trains = (
            t.model_copy(update={"calls": calls[self._of(t)]}) for t in self._timetable.trains
        )
        return Timetable(trains=tuple(trains), connections=self._timetable.connections)

    def _of(self, train: Train) -> TrainPath:
        return self._paths[train.id, id(train.calls)]

    def _days(self, train: Train) -> Days:
        if (train.date, train.id) in self._idle:
            return 0
        return 1 << (train.date - self._first).days + _SPARE_BITS if train.date else -1
