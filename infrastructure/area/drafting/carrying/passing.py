"""Finds times at the stations that a train passes, so that it fits between the other trains.

The source fixes only the ends of such a run. Going forward, this works out all the times at which
the train can reach and leave each station. Going back, it picks those nearest to an even speed.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from infrastructure.area.drafting.carrying.bookings import Interval
from infrastructure.area.drafting.carrying.lines import Slot

FASTEST, SLOWEST = 0.8, 1.5
"""How long a train may take over one line, as a share of its time at an even speed."""


class Leg(NamedTuple):
    """A line, and the station that it leads to. Each function is given the window to look in."""

    even_time: int
    slots: Callable[[int, int, int], Iterable[Slot]]
    """It is also given the train's longest running time."""
    free_times: Callable[[int, int], Iterable[Interval]]

    @property
    def least(self) -> int:
        return round(self.even_time * FASTEST)

    @property
    def most(self) -> int:
        return round(self.even_time * SLOWEST)


class _Reach(NamedTuple):
    leg: Leg
    entries: list[Interval]
    slots: list[Slot]
    arrivals: list[Interval]
    free: list[Interval]


class Blocked(Exception):
    """No times get the train through the leg with this index."""

    def __init__(self, leg: int) -> None:
        self.leg = leg


def passing_times(legs: Sequence[Leg], start: int, end: int) -> list[Interval]:
    """The arrival and the departure at each station between the ends."""
    reaches = _forward(legs, start, end)
    elapsed = list(accumulate((leg.even_time for leg in legs), initial=0))
    times, arrival = [], end
    for index in range(len(legs) - 1, 0, -1):
        even = start + (arrival - start) * elapsed[index] // max(elapsed[index + 1], 1)
        departure = _nearest(even, _entries_for(reaches[index], arrival))
        before = reaches[index - 1]
        stays = [(low, departure) for low, high in before.free if low <= departure <= high]
        arrival = _nearest(departure, _common(before.arrivals, stays))
        times.append((arrival, departure))
    return times[::-1]


def _forward(legs: Sequence[Leg], start: int, end: int) -> list[_Reach]:
    reaches, entries = [], [(start, start)]
    latest = end - sum(leg.least for leg in legs)
    for index, leg in enumerate(legs):
        latest += leg.least
        slots = list(leg.slots(entries[0][0], latest, leg.most))
        arrivals = _merged(
            (max(low + leg.least, slot.leave[0]), min(high + leg.most, slot.leave[1]))
            for slot in slots
            for low, high in _common(entries, [slot.enter])
        )
        if index == len(legs) - 1:
            free = [(end, end)]
        else:
            free = list(leg.free_times(arrivals[0][0], latest)) if arrivals else []
        reaches.append(_Reach(leg, entries, slots, arrivals, free))
        entries = _merged((low, f[1]) for f in free for low, _ in _common(arrivals, [f]))
        if not entries:
            raise Blocked(index)
    return reaches


def _entries_for(reach: _Reach, arrival: int) -> list[Interval]:
    slots = [slot.enter for slot in reach.slots if slot.leave[0] <= arrival <= slot.leave[1]]
    in_time = [(arrival - reach.leg.most, arrival - reach.leg.least)]
    return _common(_common(reach.entries, in_time), slots)


def _common(some: Sequence[Interval], others: Sequence[Interval]) -> list[Interval]:
    return [
        (max(low, start), min(high, end))
        for low, high in some
        for start, end in others
        if low <= end and start <= high
    ]


def _merged(intervals: Iterable[Interval]) -> list[Interval]:
    """In order, and without the empty ones."""
    merged: list[Interval] = []
    for low, high in sorted(each for each in intervals if each[0] <= each[1]):
        if merged and low <= merged[-1][1] + 1:
            merged[-1] = merged[-1][0], max(high, merged[-1][1])
        else:
            merged.append((low, high))
    return merged


def _nearest(time: int, intervals: Iterable[Interval]) -> int:
    closest = (min(max(time, low), high) for low, high in intervals)
    return min(closest, key=lambda each: abs(each - time))
