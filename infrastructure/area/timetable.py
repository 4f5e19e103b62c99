"""The planned traffic. Clock times are seconds on the local clock since the train's date began."""

import datetime as dt
from functools import cached_property
from typing import Annotated

from pydantic import Field

from infrastructure.area.limits import (
    MAX_CALLS,
    MAX_CONNECTIONS,
    MAX_PRICE,
    MAX_TRAINS,
    Clock,
    Metres,
    Name,
    Seconds,
    Weight,
)
from infrastructure.area.sections import Record


class Call(Record):
    """A train at a station, stopping or passing, with every default resolved.

    The first call's `arrival` is when the train takes its track, and the last call's `departure`
    when it leaves its track.
    """

    station: str
    arrival: Clock
    departure: Clock
    stop: bool = True
    """A timetabled stop: it needs a platform, and the train may not leave early."""
    track: str | None = None
    min_dwell: Seconds = 0
    min_run: Seconds = 0
    """From the call before; 0 at the first."""
    line: str | None = None
    """The id of the line from the call before; None at the first."""
    line_track: str | None = None
    """The timetabled track on that line, if there is one."""
    listed: bool = True
    """False for a station that was filled in from the network. No report is expected from it."""

    @property
    def passes(self) -> bool:
        """It is booked neither to stop nor to wait here."""
        return not self.stop and self.departure - self.arrival <= self.min_dwell

    def shifted(self, seconds: int) -> "Call":
        times = {"arrival": self.arrival + seconds, "departure": self.departure + seconds}
        return self.model_copy(update=times)


class Train(Record):
    id: Name
    calls: Annotated[tuple[Call, ...], Field(min_length=1, max_length=MAX_CALLS)]
    """Every station on its way, so that a line joins each call to the next."""
    date: dt.date | None = None
    """None for a train that runs daily."""
    weight: Weight = 1
    length: Metres | None = None
    next_train: Name | None = None
    """The train that its set forms, at the station where it ends."""
    category: Name | None = None
    # Left out of a dump when unset, since stored studies know an area by the hash of its dump.
    utc_offset: Annotated[int | None, Field(exclude_if=lambda offset: offset is None)] = None
    """For a night when the clocks change: all its times are this many seconds ahead of UTC."""
    public_name: Annotated[Name | None, Field(exclude_if=lambda name: name is None)] = None
    """What people call it, where the id is a feed's own. Several trains may have the same."""
    rolling_stock: Annotated[Name | None, Field(exclude_if=lambda name: name is None)] = None
    """The id of one of the network's."""
    joins: Annotated[Name | None, Field(exclude_if=lambda name: name is None)] = None
    """The train that it is coupled to, at the station where it ends."""
    splits_from: Annotated[Name | None, Field(exclude_if=lambda name: name is None)] = None
    """The train that brings it, as a portion, to the station where it starts."""

    @property
    def label(self) -> str:
        return self.public_name or self.id


class Connection(Record):
    """Passengers change trains at a station. The second train waits, or the price is paid."""

    from_train: Name
    to_train: Name
    station: Name
    min_transfer: Seconds = 180
    price: Annotated[int, Field(ge=0, le=MAX_PRICE)] = 600
    """The cost of dropping it, in the objective's unit: weighted seconds of delay."""
    date: dt.date | None = None


class Timetable(Record):
    trains: Annotated[tuple[Train, ...], Field(max_length=MAX_TRAINS)] = ()
    connections: Annotated[tuple[Connection, ...], Field(max_length=MAX_CONNECTIONS)] = ()

    @cached_property
    def by_date(self) -> dict[dt.date | None, dict[str, Train]]:
        index: dict[dt.date | None, dict[str, Train]] = {}
        for train in self.trains:
            index.setdefault(train.date, {})[train.id] = train
        return index

    @cached_property
    def running_times(self) -> dict[str | None, list[int]]:
        """Per line, the `min_run` of each train that is booked over it."""
        times: dict[str | None, list[int]] = {}
        for train in self.trains:
            for call in train.calls[1:]:
                times.setdefault(call.line, []).append(call.min_run)
        return times

    @cached_property
    def connections_to(self) -> dict[str, list[Connection]]:
        """By the name of the train that would wait."""
        index: dict[str, list[Connection]] = {}
        for connection in self.connections:
            index.setdefault(connection.to_train, []).append(connection)
        return index

    @cached_property
    def portions_of(self) -> dict[str, set[str]]:
        """By the name of a train, those that join it or split from it on some day."""
        index: dict[str, set[str]] = {}
        for train in self.trains:
            for main in filter(None, (train.joins, train.splits_from)):
                index.setdefault(main, set()).add(train.id)
        return index

    def train(self, train_id: str, day: dt.date | None) -> Train | None:
        """A train with that very date takes the place of a daily one with the same id."""
        dated = self.by_date.get(day, {}).get(train_id)
        return dated or self.by_date.get(None, {}).get(train_id)

    def trains_on(self, day: dt.date | None) -> list[Train]:
        return list((self.by_date.get(None, {}) | self.by_date.get(day, {})).values())

    def formed_by(self, train: Train, day: dt.date | None) -> tuple[Train, int] | None:
        """The train that this one's set forms, and how many days later its date is (0 or 1)."""
        if train.next_train is None:
            return None
        for days in (0, 1):
            formed = self.train(train.next_train, day and day + dt.timedelta(days))
            if formed and wait_between(train, formed) + days * 86_400 >= 0:
                return formed, days
        return None


def wait_between(train: Train, formed: Train) -> int:
    """From the end of one train to the start of another of the same date."""
    wait = formed.calls[0].departure - train.calls[-1].arrival
    if train.utc_offset is None or formed.utc_offset is None:
        return wait
    return wait + train.utc_offset - formed.utc_offset
