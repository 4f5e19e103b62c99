"""Finds rows that can each be read, but that no train can run one after the other."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from infrastructure.area.clock import format_clock
from infrastructure.area.completion import Row, way_to
from infrastructure.area.network import Line, Network
from infrastructure.area.reading.faults import Faults

TOP_SPEED = 600
"""In km/h. No train has run faster on rails."""
ROUNDING = 60
"""Timetables give whole minutes, so a run can be this much longer than it looks."""
LONG_PAUSE = 1800
"""A run that takes this much longer than the train's pace needs, and thrice as long, is a pause."""


class Leg(NamedTuple):
    """From one of a train's rows to the next."""

    here: Row
    there: Row
    way: tuple[Line, ...]
    seconds: int


def legs_of(network: Network, rows: Sequence[Row]) -> dict[int, Leg]:
    """By the index of the row that each leads to. Rows with other faults give none."""
    legs, stations = {}, network.station
    for index, (here, there) in enumerate(pairwise(rows), 1):
        left = here.arrival if here.departure is None else here.departure
        came = there.departure if there.arrival is None else there.arrival
        if here.station in stations and there.station in stations:
            way = () if here.station == there.station else way_to(network, here.station, there)
            if left is not None and came is not None and way is not None:
                legs[index] = Leg(here, there, way, came - left)
    return legs


def second_runs(network: Network, legs: dict[int, Leg]) -> Iterator[tuple[int, str]]:
    """The rows where a train's number starts again, each with a phrase whose subject is the train.

    There are three signs: the train ends and starts, it turns back, and the time between does not
    fit its pace. A single run can show any one of them, but not two. A `min_run` rules all out.
    """
    for index, (here, there, way, _) in legs.items():
        if there.min_run:
            continue
        ends_and_starts = here.departure is None and there.arrival is None
        came = legs[index - 1].way[-1:] if index - 1 in legs else ()
        turns_back = bool(way) and way[:1] == came
        if not (ends_and_starts or turns_back):
            continue
        if (ends_and_starts and turns_back) or _is_pause(network, legs, index):
            end = format_clock(here.departure or here.arrival or 0)
            start = format_clock(there.arrival or there.departure or 0)
            one_run = "give this row a min_run" if way else "put both times in one row"
            yield (
                index,
                f"seems to end at {here.station} at {end}, and to start again at {there.station} "
                f"at {start}. Give each run a number of its own; if it is one run, {one_run}",
            )


def _is_pause(network: Network, legs: dict[int, Leg], index: int) -> bool:
    def km(leg: Leg) -> float:
        return sum(network.line_km[line.id] for line in leg.way)

    leg = legs[index]
    beside = [legs[i] for i in (index - 1, index + 1) if i in legs and legs[i].way]
    needed = km(leg) * max((other.seconds / km(other) for other in beside), default=0)
    if leg.way and not beside:
        return False
    starts_earlier = leg.seconds < 0 and leg.here.departure is None and leg.there.arrival is None
    return starts_earlier or leg.seconds > max(3 * needed, needed + LONG_PAUSE)


class Speeds:
    """Takes each leg of a file, and then reports the running times that no train can keep.

    Km posts can be wrong, or start again at a junction. So a time is a fault only where another
    time for the same way shows that the distance is right, and otherwise a warning.
    """

    def __init__(self, network: Network, path: Path) -> None:
        self._network, self._path = network, path
        self._least: dict[tuple[str, ...], tuple[float, float]] = {}
        self._confirmed: set[frozenset[str]] = set()
        self._min_runs: list[tuple[int, str]] = []
        self._times: list[tuple[int, Leg, str]] = []
        self._like_minutes: list[tuple[int, Leg]] = []
        self._like_seconds = False
        self._sound: set[tuple[object, ...]] = set()
        """The legs that need not be judged again."""

    def add(self, line: int, train: str, leg: Leg) -> None:
        facts = leg.here.station, leg.there.station, leg.there.line, leg.seconds, leg.there.min_run
        if facts not in self._sound:
            doubts = len(self._times), len(self._min_runs), len(self._like_minutes)
            self._judge(line, train, leg)
            if doubts == (len(self._times), len(self._min_runs), len(self._like_minutes)):
                self._sound.add(facts)

    def _judge(self, line: int, train: str, leg: Leg) -> None:
        km, least = self._distance(leg.way)
        min_run, way = leg.there.min_run, f"from {leg.here.station} to {leg.there.station}"
        if leg.seconds + ROUNDING < least:
            self._times.append(
                (line, leg, f"train {train} has {leg.seconds} s for {km:g} km {way}")
            )
            return
        self._confirmed.add(_ends(leg))
        if min_run is None:
            return
        if min_run < least and leg.seconds > 2 * min_run + ROUNDING:
            problem = f"train {train} has min_run {min_run}, but cannot run {km:g} km {way}"
            self._min_runs.append((line, f"{problem} in {min_run} seconds"))
        if min_run and leg.seconds / 2 <= 60 * min_run <= 2 * leg.seconds:
            self._like_minutes.append((line, leg))
        elif 60 * min_run > 2 * leg.seconds:
            self._like_seconds = True

    def report(self, faults: Faults) -> None:
        for line, leg, problem in self._times:
            if leg.there.min_run is None and _ends(leg) in self._confirmed:
                faults.error(self._path, line, f"{problem}, which is over {TOP_SPEED} km/h")
            else:
                faults.warn(self._path, line, f"{problem}; check the times, and the network's km")
        if self._like_minutes and not self._like_seconds:
            line, leg = self._like_minutes[0]
            faults.error(
                self._path,
                line,
                f"min_run {leg.there.min_run} is read as seconds, for a run that is timetabled to "
                f'take {leg.seconds} s. If the column is in minutes, head it "min_run (min)"',
            )
            return
        if self._like_minutes and not self._min_runs:
            line, leg = self._like_minutes[0]
            problem = f"min_run {leg.there.min_run} is read as seconds, but looks like minutes"
            faults.warn(self._path, line, problem)
        for line, problem in self._min_runs:
            faults.error(self._path, line, f'{problem}. For minutes, write it like "8 min"')

    def _distance(self, way: tuple[Line, ...]) -> tuple[float, float]:
        """The km that the network states, and the seconds that they take at top speed."""
        key = tuple(line.id for line in way)
        if key not in self._least:
            km = sum(self._network.line_km[line.id] for line in way if self._is_measured(line))
            self._least[key] = round(km, 1), 3600 * km / TOP_SPEED
        return self._least[key]

    def _is_measured(self, line: Line) -> bool:
        posts = (self._network.station[end].km for end in (line.start, line.end))
        return line.km is not None or None not in posts


def _ends(leg: Leg) -> frozenset[str]:
    return frozenset((leg.here.station, leg.there.station))
