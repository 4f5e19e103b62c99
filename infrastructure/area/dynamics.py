"""How each kind of rolling stock runs over an area's lines.

A train runs from one standstill to the next without regard to the stations that it passes. Each
such leg is worked out once, when the timetable is read, and all trains that make it share it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil

import numpy as np

from infrastructure.area.sections import DEFAULT_SPEED, Line, Sections
from infrastructure.area.timetable import Call, Train
from infrastructure.running import Profile, RollingStock, Stall
from infrastructure.running.driving import Drive
from infrastructure.running.profile import joined

STRANDED = 3600
"""The seconds lost by a train that cannot get up a gradient without a run at it, and needs help."""


@dataclass(frozen=True, eq=False)
class LineRun:
    """A train's fastest run over one line. Blocks are in the order that it passes them."""

    drive: Drive
    """Of the whole leg."""
    line: Line
    forward: bool
    """It runs from the line's `start` to its `end`."""
    marks: tuple[float, ...]
    """The metres along the leg at which it enters each block, and leaves the last."""
    times: tuple[float, ...]
    """The seconds from entering the line to each mark."""
    speeds: tuple[float, ...]
    """At each mark, in m/s."""
    stop_losses: tuple[int, ...]
    """Per block: the seconds lost by a stop at its end. The last is at the station ahead."""
    _limit_losses: dict[tuple[float, float, float], int] = field(default_factory=dict)

    @property
    def seconds(self) -> int:
        return ceil(round(self.times[-1], 6))

    def block_times(self, seconds: int) -> list[int]:
        """A running time shared among the blocks as this run shares it, with nothing lost."""
        marks = [round(seconds * time / self.times[-1]) for time in self.times]
        return [after - before for before, after in pairwise(marks)]

    def limit_loss(self, kmh: float, start: float, end: float) -> int:
        """The seconds lost to a speed limit between two positions, from the line's `start`.

        That includes braking before it and gaining speed after it, also beyond this line.
        """
        if (key := (kmh, start, end)) not in self._limit_losses:
            drive, entry, exit_ = self.drive, self.marks[0], self.marks[-1]
            ends = (entry + start, entry + end) if self.forward else (exit_ - end, exit_ - start)
            slower = Drive(
                drive.stock, drive.profile.limited(*ends, kmh), drive.starts, drive.stops
            )
            try:
                loss = max(round(slower.fastest.seconds - drive.fastest.seconds), 0)
            except Stall:
                loss = STRANDED
            self._limit_losses[key] = loss
        return self._limit_losses[key]


class TooSteep(Exception):
    """`call` is the index of the call that a train cannot reach."""

    def __init__(self, call: int, phrase: str) -> None:
        super().__init__(phrase)
        self.call = call


_Way = tuple[tuple[str, bool], ...]
"""Lines, each with whether it is run forward."""


class Dynamics:
    def __init__(self, network: Sections, stock: Mapping[str, RollingStock]) -> None:
        self._network, self._stock = network, stock
        self._legs: dict[tuple[str, float | None, _Way, bool, bool], list[LineRun]] = {}

    def of(self, train: Train) -> tuple[LineRun, ...]:
        """A run for each call but the first. None at all if its stock is unknown, or unfit."""
        stock = self._stock.get(train.rolling_stock or "")
        try:
            return self.line_runs(stock, train.length, train.calls) if stock else ()
        except TooSteep:
            # Only a diversion gets here, as a timetable with such a train is refused.
            return ()

    def paces(self, train: Train) -> Sequence[LineRun | Line]:
        """For each line on its way, what shares a running time among the blocks."""
        runs = self.of(train) if train.rolling_stock else ()
        return runs or [self._network.line[call.line or ""] for call in train.calls[1:]]

    def line_runs(
        self, stock: RollingStock, length: float | None, calls: Sequence[Call]
    ) -> tuple[LineRun, ...]:
        lines, last = self._network.line, len(calls) - 1
        rests = [self._rests(calls, index) for index in range(len(calls))]
        runs: list[LineRun] = []
        for first, end in pairwise(i for i, rest in enumerate(rests) if rest or i in (0, last)):
            way = tuple(
                (call.line or "", lines[call.line or ""].end == call.station)
                for call in calls[first + 1 : end + 1]
            )
            key = stock.id, length, way, rests[first], rests[end]
            if key not in self._legs:
                sized = stock.model_copy(update={"length": length or stock.length})
                self._legs[key] = list(self._leg(sized, way, rests[first], rests[end], first))
            runs += self._legs[key]
        return tuple(runs)

    def profile(self, line: Line, forward: bool = True) -> Profile:
        """As a train finds it. Where the line states none, it is level, at the line's `speed`."""
        metres = 1000 * self._network.line_km[line.id]
        whole = Profile(line.profile or ((0.0, line.speed or DEFAULT_SPEED, 0.0),), metres)
        return whole.between(0, metres) if forward else whole.between(metres, 0)

    def _rests(self, calls: Sequence[Call], index: int) -> bool:
        """It is booked to stand there, or turns back, or starts or ends inside the area."""
        call = calls[index]
        if not call.passes:
            return True
        if index in (0, len(calls) - 1):
            return not self._network.station[call.station].boundary
        return call.line == calls[index + 1].line

    def _leg(
        self, stock: RollingStock, way: _Way, starts: bool, stops: bool, first: int
    ) -> Iterator[LineRun]:
        lines = [(self._network.line[name], forward) for name, forward in way]
        profiles = [self.profile(*each) for each in lines]
        drive = Drive(stock, joined(profiles), starts, stops)
        entries = np.cumsum([0.0, *(profile.length for profile in profiles)]).tolist()
        try:
            run = drive.fastest
        except Stall as stall:
            index = int(np.searchsorted(entries[1:-1], stall.metres, "right"))
            line, forward = lines[index]
            origin = line.start if forward else line.end
            raise TooSteep(
                first + index + 1,
                f'stalls with rolling stock "{stock.id}" on {line.id}, '
                f"{stall.metres - entries[index]:,.0f} m after {origin}, "
                f"where the gradient is {stall.gradient:.1f}‰",
            ) from None
        for (line, forward), ends in zip(lines, pairwise(entries), strict=True):
            marks = np.linspace(ends[0], ends[1], line.blocks + 1)
            times = run.time_at(marks)
            yield LineRun(
                drive,
                line,
                forward,
                marks=tuple(marks.tolist()),
                times=tuple((times - times[0]).tolist()),
                speeds=tuple(run.speed_at(marks).tolist()),
                stop_losses=tuple(_stop_loss(drive, mark) for mark in marks[1:].tolist()),
            )


def _stop_loss(drive: Drive, at: float) -> int:
    try:
        return min(round(drive.stop_loss(at)), STRANDED)
    except Stall:
        return STRANDED
