"""Reads from the trains how many tracks a line is likely to have, and which lead to it."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from infrastructure.area.completion import RowError, complete_calls
from infrastructure.area.drafting.evidence import Itinerary
from infrastructure.area.drafting.guesses import minute_of
from infrastructure.area.limits import DAY
from infrastructure.area.network import Network

ROUNDING = 60
"""Times are often whole minutes, so trains that overlap by no more may not overlap at all."""
_SIDE_BY_SIDE = 30
_RARE = 0.05
"""A share of a line's trains that wrong times, or trains that run coupled, can account for."""


class Stay(NamedTuple):
    enter: int
    leave: int
    train: str
    towards: str


@dataclass(frozen=True)
class Need:
    tracks: int
    why: str


class Traffic:
    """Every train's stay on each line, on one time scale for all days."""

    def __init__(self, network: Network, itineraries: Iterable[Itinerary], exact: bool) -> None:
        """Unless the times are `exact`, what few trains seem to do is no evidence."""
        self._rare = 0 if exact else _RARE
        self.stays: dict[str, list[Stay]] = defaultdict(list)
        self.uses: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
        """Per station and line: how many of the line's trains the source puts on each track."""
        for itinerary in itineraries:
            if itinerary.runs:
                with suppress(RowError):  # the import gives the reason
                    self._add(network, itinerary)
        for stays in self.stays.values():
            stays.sort()

    def on_line(self, line: str) -> Need:
        """A track for each direction if trains meet, and another wherever one overtakes."""
        ways = {stay.towards for stay in self.stays[line]}
        each_way = [self._one_way(line, towards) for towards in sorted(ways)]
        most = max(each_way, key=lambda need: need.tracks, default=Need(1, "no train runs here"))
        meet = self._meet(line)
        if meet is None:
            return most
        tracks = sum(need.tracks for need in each_way)
        return Need(tracks, meet if tracks == 2 else f"{meet}, and {most.why}")

    def busiest_hour(self, line: str) -> int:
        entries = [stay.enter for stay in self.stays[line]]
        return max((bisect_left(entries, t + 3600) - i for i, t in enumerate(entries)), default=0)

    def _add(self, network: Network, itinerary: Itinerary) -> None:
        rows = [replace(row, track=None, min_dwell=0) for row in itinerary.rows]
        calls = complete_calls(network, rows)
        midnight, name = itinerary.date.toordinal() * DAY, itinerary.train
        for before, call in pairwise(calls):
            passage = Stay(midnight + before.departure, midnight + call.arrival, name, call.station)
            self.stays[call.line or ""].append(passage)
        listed = (index for index, call in enumerate(calls) if call.listed)
        for row, index in zip(itinerary.rows, listed, strict=True):
            for line in (call.line for call in calls[index : index + 2]):
                if row.track and line:
                    self.uses[row.station][line][row.track] += 1

    def _meet(self, line: str) -> str | None:
        last: dict[str, Stay] = {}
        meets = []
        for stay in self.stays[line]:
            for other in last.values():
                overlap = min(other.leave, stay.leave + ROUNDING) - stay.enter
                if other.towards != stay.towards and overlap > ROUNDING:
                    meets.append((other, stay))
            if stay.leave >= last.get(stay.towards, stay).leave:
                last[stay.towards] = stay
        if len(meets) <= self._rare * len(self.stays[line]):
            return None
        first, second = meets[0]
        return f"trains {first.train} and {second.train} meet on it at {minute_of(second.enter)}"

    def _one_way(self, line: str, towards: str) -> Need:
        stays = [stay for stay in self.stays[line] if stay.towards == towards]
        tracks: list[list[Stay]] = []
        why = ["no trains meet on it"]
        for stay in stays:
            free = next((track for track in tracks if _follows(stay, track[-1])), None)
            if free is not None:
                free.append(stay)
                continue
            if tracks:
                beside = tracks[0][-1].train
                why.append(f"train {stay.train} runs beside {beside} at {minute_of(stay.enter)}")
            tracks.append([stay])
        needed = max(1, sum(len(track) > self._rare * len(stays) for track in tracks))
        return Need(needed, why[needed - 1])


def _follows(stay: Stay, ahead: Stay) -> bool:
    return min(stay.enter - ahead.enter, stay.leave - ahead.leave) >= _SIDE_BY_SIDE
