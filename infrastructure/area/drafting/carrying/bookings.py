"""When each track is taken, and by which train."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from infrastructure.area.drafting.carrying.paths import Days, TrainPath
from infrastructure.area.limits import DAY

Interval = tuple[int, int]
"""Both ends are included."""


class Booking(NamedTuple):
    """A stay at a call's station, or a passage over the line that leads to the call."""

    enter: int
    leave: int
    days: Days
    path: TrainPath
    call: int

    @property
    def towards(self) -> str:
        return self.path.calls[self.call].station


class Track:
    def __init__(self, clocks: Interval, bookings: Iterable[Booking] = ()) -> None:
        """`clocks` has the earliest and the latest time that will be asked about."""
        self.clocks = clocks
        self.bookings = list(bookings)
        """In order of entry. 25:00 on Monday is there a second time, as 01:00 on Tuesday."""
        self._enters = [booking.enter for booking in self.bookings]
        self._longest = max((b.leave - b.enter for b in self.bookings), default=0)

    def book(self, booking: Booking) -> None:
        enter, leave, days, path, call = booking
        self._longest = max(self._longest, leave - enter)
        for shift in range(-((leave - self.clocks[0]) // DAY), (self.clocks[1] - enter) // DAY + 1):
            copy = booking
            if shift:
                dates = days >> shift if shift > 0 else days << -shift
                copy = Booking(enter + shift * DAY, leave + shift * DAY, dates, path, call)
            index = bisect_right(self._enters, copy.enter)
            self._enters.insert(index, copy.enter)
            self.bookings.insert(index, copy)

    def near(self, wanted: Booking, gap: int) -> list[Booking]:
        """The other trains that are here within `gap` of it, on a date that they share."""
        start, days, path = wanted.enter - gap, wanted.days, wanted.path
        low = bisect_left(self._enters, start - self._longest)
        high = bisect_left(self._enters, wanted.leave + gap, low)
        return [
            other
            for other in self.bookings[low:high]
            if other.leave > start and other.days & days and other.path is not path
        ]

    def pairs(self, gap: int) -> Iterator[tuple[Booking, Booking]]:
        """Trains that are here within `gap` of each other, the earlier first."""
        for second in self.bookings:
            for first in self.near(second, gap):
                if first[:2] <= second[:2]:
                    yield first, second
