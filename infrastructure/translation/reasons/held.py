"""The trains that restrictions hold, directly or in the queue, and the alarms for the worst hit."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from math import inf
from typing import NamedTuple

from infrastructure.plan import Alarm, Held, TrainPlan, Wait
from infrastructure.traffic import RunKey
from infrastructure.translation.rules.holding import Holding
from infrastructure.translation.rules.obstacles import LONG_WAIT
from infrastructure.translation.translation import Translation
from infrastructure.translation.words import duration

WORST_HIT = 1800
"""A train that is held this long is named in an alarm."""
NAMED_IN_TEXT = 3


class _Hold(NamedTuple):
    train: TrainPlan
    wait: Wait
    event: str | None
    """Of the restriction that the wait leads back to."""


class HeldTrains:
    def __init__(self, trains: Sequence[TrainPlan], translation: Translation) -> None:
        self._situation, horizon = translation.situation, translation.traffic.until
        self._restrictions = translation.rule(Holding).restrictions
        waiting = [train for train in trains if train.waits]
        holds = {train.key: hold for train in waiting if (hold := self._direct(train))}
        latest = list(holds.values())
        while latest := list(self._behind(latest, waiting, horizon, holds)):
            holds |= {hold.train.key: hold for hold in latest}
        for train in waiting:
            if wait := next((wait for wait in train.waits if wait.seconds is None), None):
                holds.setdefault(train.key, _Hold(train, wait, wait.event))
        self._holds = [holds[train.key] for train in waiting if train.key in holds]

    def listed(self) -> Iterator[Held]:
        for train, wait, event in self._holds:
            cause, text = self._restrictions.get(event), wait.text
            if cause and wait.event != event:
                text += f", in the queue for {cause.text}"
            until = cause and cause.end if wait.seconds is None else wait.start + wait.seconds
            yield Held(train.train, train.date, wait.section, text, event, until)

    def alarms(self) -> Iterator[Alarm]:
        by_event = defaultdict(list)
        for hold in sorted(self._holds, key=lambda hold: -_length(hold.wait)):
            if hold.event in self._restrictions:
                by_event[hold.event].append(hold)
                yield from self._stranded(hold)
        for event, holds in by_event.items():
            if worst := [hold for hold in holds if _length(hold.wait) >= WORST_HIT]:
                cause, count = self._restrictions[event], len(holds)
                named = ", ".join(map(self._summary, worst[:NAMED_IN_TEXT]))
                text = f"{cause.text} holds {count} train{'s' * (count > 1)}; worst hit: {named}"
                yield Alarm("long_hold", text, cause.section, tuple(h.train.train for h in worst))

    def _direct(self, train: TrainPlan) -> _Hold | None:
        waits = [w for w in train.waits if w.kind == "closure" and w.event in self._restrictions]
        wait = max(waits, key=_length, default=None)
        return _Hold(train, wait, wait.event) if wait else None

    @staticmethod
    def _behind(
        ahead: list[_Hold], trains: list[TrainPlan], horizon: int, known: Container[object]
    ) -> Iterator[_Hold]:
        by_name = {hold.train.train: hold for hold in ahead}
        for train in (train for train in trains if train.key not in known):
            for wait in sorted(train.waits, key=_length, reverse=True):
                first = by_name.get(wait.train or "")
                is_long = _length(wait) > LONG_WAIT and wait.start < horizon
                if first and is_long and first.wait.start < wait.start + _length(wait):
                    yield _Hold(train, wait, first.event)
                    break

    def _stranded(self, hold: _Hold) -> Iterator[Alarm]:
        train, wait, _ = hold
        there = [m for m in train.movements if m.section == wait.section and m.enter <= wait.start]
        if not there or _length(wait) <= LONG_WAIT or wait.kind == "turnaround":
            return
        station = self._situation.area.network.station.get(wait.section)
        calls = self._situation.trains[RunKey(train.train, train.date)].run.calls
        if station is None:
            place = "on open line"
        elif there[-1].track not in station.platforms and any(call.stop for call in calls):
            place = "with passengers and no platform"
        else:
            return
        yield Alarm("stranded", f"{wait.text}: it stands {place}", wait.section, (train.train,))

    def _summary(self, hold: _Hold) -> str:
        train, wait, _ = hold
        place = self._situation.area.network.label(wait.section)
        length = "no end in sight" if wait.seconds is None else duration(wait.seconds // 60 * 60)
        return f"{train.public_name or train.train} ({place}, {length})"


def _length(wait: Wait) -> float:
    return inf if wait.seconds is None else wait.seconds
