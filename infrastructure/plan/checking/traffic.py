"""The rules between trains: one per block, clear times, headways, and no swapping of places."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from infrastructure.area import Line, Network
from infrastructure.plan.checking.lengths import FOREVER, other_stays
from infrastructure.plan.checking.portions import Together
from infrastructure.plan.model import TrainPlan

Table = NDArray[np.int64]

PLACE_BITS = 37


class Footprint(NamedTuple):
    """A train's use of the network, as tables with a row per use."""

    stays: Table
    """Place, entry, exit, clear time, and the place before (or -1)."""
    passages: Table
    """Of whole lines: place of the first block and direction, entry, exit, and headway."""
    sections: int
    """A bit for each section that it uses."""


class Places:
    """Numbers every block of every track."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.names = [
            (section.id, track, block)
            for section in network.section.values()
            for track in section.tracks
            for block in range(1, getattr(section, "blocks", 1) + 1)
        ]
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self._bits = {name: 1 << number for number, name in enumerate(network.section)}
        self._has_parts = any(station.parts for station in network.stations)
        lengths = (length for each in network.stations for length in each.track_length.values())
        self._shortest = min(lengths, default=FOREVER)

    def describe(self, place: int) -> str:
        section, track, block = self.names[place]
        in_blocks = getattr(self.network.section[section], "blocks", 1) > 1
        return f"{section} track {track}" + (f" block {block}" if in_blocks else "")

    def footprint(self, train: TrainPlan, length: float | None) -> Footprint:
        stays: list[int] = []
        passages: list[int] = []
        before, came_from, sections = -1, None, 0
        for name, moves in groupby(train.movements, lambda move: move.section):
            section, first = self.network.section[name], len(stays)
            clear_time = section.clear_time
            for move in moves:
                place = self.numbers[name, move.track, move.block or 1]
                leave = FOREVER if move.leave is None else move.leave
                stays += place, move.enter, leave, clear_time, before
                before = place
            if isinstance(section, Line):
                way = 2 * stays[first] + (came_from == section.start)
                passages += way, stays[first + 1], leave, section.headway
            came_from, sections = name, sections | self._bits[name]
        holds_more = self._has_parts or (length or 0) > self._shortest
        for move in other_stays(train, length, self.network) if holds_more else ():
            place = self.numbers[move.section, move.track, move.block or 1]
            leave = FOREVER if move.leave is None else move.leave
            stays += place, move.enter, leave, self.network.section[move.section].clear_time, -1
            sections |= self._bits[move.section]
        return Footprint(
            np.array(stays, np.int64).reshape(-1, 5),
            np.array(passages, np.int64).reshape(-1, 4),
            sections,
        )


def traffic_faults(
    trains: Sequence[TrainPlan],
    footprints: Sequence[Footprint],
    places: Places,
    now: int,
    together: Together = frozenset(),
) -> Iterator[tuple[TrainPlan, TrainPlan, str]]:
    if not trains:
        return
    stays, owners = by_place([footprint.stays for footprint in footprints])
    for first, second in _overlaps(stays, now):
        a, b = trains[owners[first]], trains[owners[second]]
        # A set that turns round owes itself no clear time.
        turns = a.next_train == b.train and stays[second, 1] >= stays[first, 2]
        couples = (a.train, b.train, places.names[stays[second, 0]][0]) in together
        if a is not b and not (turns or couples):
            yield a, b, f"{b.train} runs into {a.train} on {places.describe(stays[second, 0])}"
    for first, second in _swaps(stays, now):
        a, b = trains[owners[first]], trains[owners[second]]
        if a is not b and a.next_train != b.train and b.next_train != a.train:
            yield a, b, f"{a.train} and {b.train} swap places at {places.describe(stays[first, 0])}"
    passages, owners = by_place([footprint.passages for footprint in footprints])
    for second in _within_headway(passages, now):
        a, b = trains[owners[second - 1]], trains[owners[second]]
        where = places.describe(passages[second, 0] // 2)
        yield a, b, f"{b.train} is within the headway of {a.train} on {where}"


def by_place(tables: list[Table]) -> tuple[Table, Table]:
    """All rows by place, entry and exit, and the number of the table that each came from."""
    rows = np.concatenate(tables)
    owners = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    order = np.lexsort((rows[:, 2], (rows[:, 0] << PLACE_BITS) + rows[:, 1]))
    return rows[order], owners[order]


def _overlaps(stays: Table, now: int) -> Iterator[tuple[int, int]]:
    place, enter, leave, clear, _ = stays.T
    # With the place in the high bits, one running maximum serves all places.
    place, free = place.copy(), leave + clear
    busy_until = np.maximum.accumulate((place << PLACE_BITS) + free)
    too_soon = ((place << PLACE_BITS) + enter)[1:] < busy_until[:-1]
    for second in (1 + np.flatnonzero(too_soon & (enter[1:] > now))).tolist():
        begin = int(np.searchsorted(place, place[second]))
        for first in np.flatnonzero(free[begin:second] > enter[second]).tolist():
            yield begin + first, second


def _swaps(stays: Table, now: int) -> Iterator[tuple[int, int]]:
    """With no clear time, two trains could take each other's place within one second."""
    place, enter, _, clear, before = stays.T
    rows = np.flatnonzero((clear == 0) & (enter > now) & (before >= 0))
    low, high = np.minimum(place, before)[rows], np.maximum(place, before)[rows]
    order = np.lexsort((enter[rows], high, low))
    rows, low, high = rows[order], low[order], high[order]
    same = (np.diff(low) == 0) & (np.diff(high) == 0) & (np.diff(enter[rows]) == 0)
    for index in np.flatnonzero(same & (np.diff(place[rows]) != 0)).tolist():
        yield int(rows[index]), int(rows[index + 1])


def _within_headway(passages: Table, now: int) -> list[int]:
    first, second = passages[:-1], passages[1:]
    close = np.zeros(len(second), dtype=np.bool_)
    for end in (1, 2):
        known = (now < second[:, end]) & (second[:, end] < FOREVER)
        close |= known & (second[:, end] < first[:, end] + first[:, 3])
    found: list[int] = (1 + np.flatnonzero(close & (first[:, 0] == second[:, 0]))).tolist()
    return found
