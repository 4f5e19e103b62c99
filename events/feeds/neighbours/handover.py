"""Reads from a neighbour's plans when it will hand each train over.

A forecast changes our plan, which may change the neighbour's, and so its forecast. Two rules end
this: a small change is not passed on, and a train gets only a few forecasts without fresh news.
"""

import datetime as dt
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from events.schemas import Forecast
from infrastructure.area import Area

ID_PREFIX = "neighbour:"
LEAST_CHANGE = 30
"""In seconds."""
MOST_ROUNDS = 3
"""Of forecasts for one train, until the neighbour has news that is not a neighbour's forecast."""
ROUNDS_LAST = 60
"""In seconds on the neighbour's clock. That much time passing is news too."""

_Key = tuple[dt.date, str]


@dataclass(frozen=True)
class _Handover:
    station: str
    planned: int
    expected: int


class Neighbour:
    def __init__(self, name: str) -> None:
        self.name = name
        self._sent: dict[_Key, int] = {}
        self._rounds: dict[_Key, set[int]] = defaultdict(set)
        """For each train: the neighbour's counts of events at which it was forecast."""
        self._rounds_began = 0
        self._events_applied: int | None = None
        self._echoes = 0

    def note_echo(self) -> None:
        """The neighbour has been sent a forecast, which its plan will count as an event."""
        self._echoes += 1

    def forecasts(self, plan: dict[str, Any], area: Area) -> list[Forecast]:
        """`plan` is the JSON as it is, since building a whole `Plan` would take far longer."""
        now, applied = _instant(plan["now"]), int(plan["events_applied"])
        if not applied:
            return []  # on the events clock, such a plan is for no real time
        # What was forecast before a restart is unknown, so the first plan settles every train.
        is_first = self._events_applied is None
        self._note_news(now, applied)
        handovers = dict(self._handovers(plan, area))
        self._sent = {key: time for key, time in self._sent.items() if key in handovers}
        forecasts = []
        for key, handover in handovers.items():
            # A train that comes early waits outside, so only a delay matters here.
            expected = max(handover.expected, handover.planned)
            change = abs(expected - self._sent.get(key, handover.planned))
            # The search's improvements on one state end by themselves, and are one round.
            has_turn = len(self._rounds[key] | {applied}) <= MOST_ROUNDS
            if is_first or (change >= LEAST_CHANGE and has_turn):
                self._sent[key] = expected
                self._rounds[key].add(applied)
                fact = zlib.crc32(repr((self.name, key, expected)).encode())
                forecast = Forecast(
                    id=f"{ID_PREFIX}{now}:{plan['revision']}:{key[1]}:{fact:08x}",
                    time=now,
                    note=f"from the plan of {self.name}",
                    train=key[1],
                    date=key[0],
                    station=handover.station,
                    arrival=expected if expected > handover.planned else None,
                )
                forecasts.append(forecast)
        return forecasts

    def _note_news(self, now: int, applied: int) -> None:
        fresh = applied - (self._events_applied or 0)
        if fresh > self._echoes or abs(now - self._rounds_began) >= ROUNDS_LAST:
            self._rounds.clear()
            self._rounds_began = now
        self._events_applied, self._echoes = applied, max(0, self._echoes - max(fresh, 0))

    def _handovers(self, plan: dict[str, Any], area: Area) -> Iterator[tuple[_Key, _Handover]]:
        # The rest of a train that is cut in two crosses the border under the train's number.
        numbers = {
            rest["train"]: cut["train"]
            for cut in plan.get("cancelled", ())
            for rest in cut.get("rests", ())
        }
        for theirs in plan["trains"]:
            day, movements = dt.date.fromisoformat(theirs["date"]), theirs["movements"]
            ours = area.timetable.train(numbers.get(theirs["train"], theirs["train"]), day)
            if ours is None or len(ours.calls) < 2 or not movements:
                continue
            entry, last = ours.calls[0], movements[-1]
            if area.network.station[entry.station].neighbour != self.name:
                continue
            planned = area.time_of(ours, day, entry.arrival)
            if last["section"] == entry.station:
                expected = _instant(last["enter"])
            elif theirs["train"] in numbers.values():
                continue
            elif last["leave"] is None and _starts_before(movements, entry.station):
                expected = planned + int(theirs["delay"])
            else:
                continue
            yield (day, ours.id), _Handover(entry.station, planned, expected)


def _starts_before(movements: list[dict[str, Any]], border: str) -> bool:
    """Whether it is on its way to the border, and has not come from there."""
    return all(movement["section"] != border for movement in movements)


def _instant(text: str) -> int:
    return int(dt.datetime.fromisoformat(text).timestamp())
