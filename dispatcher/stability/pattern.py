"""The trains of one period of a timetable, which are taken to repeat in every period."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Hashable, Iterator
from typing import NamedTuple

from infrastructure.area import Area, Connection, Train
from infrastructure.area.clock import format_clock
from infrastructure.area.limits import DAY
from models.errors import InputError


class Repeat(NamedTuple):
    """A train of the pattern, some periods later."""

    train: int
    periods: int


class Pattern:
    def __init__(
        self,
        area: Area,
        day: dt.date | None,
        period: int,
        start: int | None,
        without: Collection[str] = (),
    ) -> None:
        """By default, the date and the period in which most trains set out."""
        self.area, self.period = area, period
        self.day = day or _busiest_day(area)
        self.day_trains = {train.id: train for train in area.timetable.trains_on(self.day)}
        departures = {name: train.calls[0].departure for name, train in self.day_trains.items()}
        counts = Counter(time // period for time in sorted(departures.values()))
        busiest = max(counts, key=counts.__getitem__, default=0)
        self.start = busiest * period if start is None else start
        offsets = {name: (time - self.start) // period for name, time in departures.items()}
        self.trains = [
            train
            for name, train in self.day_trains.items()
            if offsets[name] == 0 and name not in without
        ]
        if not self.trains:
            span = f"{format_clock(self.start)} and {format_clock(self.start + period)}"
            raise InputError(f"no train sets out between {span}{f' on {day}' if day else ''}")

        alike = {self._shape(train, 0): index for index, train in enumerate(self.trains)}
        self.repeats = {
            name: Repeat(alike[shape], offsets[name])
            for name, train in self.day_trains.items()
            if (shape := self._shape(train, offsets[name])) in alike
        }
        """The day's trains that follow the pattern."""
        self.repeats |= {train.id: Repeat(index, 0) for index, train in enumerate(self.trains)}
        self._names = {repeat: name for name, repeat in self.repeats.items()}

    def name(self, train: int, periods: int) -> str:
        """A repeat that the real timetable lacks is named after the pattern's train: 1007+2."""
        return self._names.get(Repeat(train, periods), f"{self.trains[train].id}{periods:+}")

    def irregular(self) -> list[str]:
        """The trains that really run neither one period earlier nor one later."""
        return [
            train.id
            for index, train in enumerate(self.trains)
            if Repeat(index, -1) not in self._names and Repeat(index, 1) not in self._names
        ]

    def turnarounds(self) -> dict[int, Repeat]:
        """By train, the one that its set forms, where that is in the pattern."""
        formers: dict[int, tuple[int, Repeat]] = {}
        for index, train in enumerate(self.trains):
            formed, days = self.area.timetable.formed_by(train, self.day) or (None, 0)
            moves = formed and len(train.calls) > 1 and len(formed.calls) > 1
            if formed and moves and formed.id in self.repeats and days * DAY % self.period == 0:
                other, periods = self.repeats[formed.id]
                formers.setdefault(
                    other, (index, Repeat(other, periods + days * DAY // self.period))
                )
        return dict(formers.values())

    def connections(self) -> Iterator[tuple[int, Repeat, Connection]]:
        """Those fed by the pattern's own trains: the feeder, and the train that waits."""
        for connection in self.area.timetable.connections:
            feeder, onward = map(self.repeats.get, (connection.from_train, connection.to_train))
            if feeder and onward and not feeder.periods and connection.date in (None, self.day):
                yield feeder.train, onward, connection

    def _shape(self, train: Train, periods: int) -> Hashable:
        shift = periods * self.period
        ends = train.calls[-1].arrival - shift
        return ends, *((call.station, call.departure - shift) for call in train.calls[:-1])


def _busiest_day(area: Area) -> dt.date | None:
    dated = sorted(day for day in area.timetable.by_date if day is not None)
    return max(dated, key=lambda day: len(area.timetable.by_date[day]), default=None)
