"""A proposal's id spells out its events, so that an `accept` can be applied with no planner.

    proposal:closed,Ce-Da,1772431740;on,2026-03-02;cancel,103,Ce,Da,104;cancel,104,Da,Ce,103

Journals hold these ids, so a clause never changes its meaning. A new meaning gets a new word.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple
from urllib.parse import unquote

from pydantic import ValidationError

from events.schemas import Cancel, Divert, EventError, Lift

PREFIX = "proposal:"
_ESCAPES = {ord(mark): f"%{ord(mark):02X}" for mark in "%,;"}

Order = Cancel | Divert | Lift


class Closed(NamedTuple):
    """A section is closed until `time` at least."""

    section: str
    time: int


class Late(NamedTuple):
    """A train is known to be at least this late."""

    train: str
    date: dt.date
    seconds: int


class Clause(NamedTuple):
    """One event of a proposal, but for its id and time."""

    word: str
    date: dt.date | None
    values: tuple[str, ...]

    @classmethod
    def cancel(
        cls,
        train: tuple[str, dt.date],
        start: str = "",
        to: str = "",
        next_train: str = "",
        spare_for: str = "",
    ) -> "Clause":
        values = [train[0], start, to, next_train, spare_for]
        while not values[-1]:
            values.pop()
        return cls("cancel", train[1], tuple(values))

    def event(self, id: str, time: int) -> Order:
        fields: dict[str, Any] = {"id": id, "time": time}
        match self.word, self.values:
            case "lift", (event,):
                return Lift(**fields, event=event)
            case "skip", (train, *stops) if stops:
                return Cancel(**fields, train=train, date=self.date, stops=tuple(stops))
            case "divert", (train, start, to, *via):
                fields |= {"from": start, "to": to, "via": via}
                return Divert(**fields, train=train, date=self.date)
            case "cancel", (train, *rest) if len(rest) <= len(_CANCEL_FIELDS):
                fields |= {k: v for k, v in zip(_CANCEL_FIELDS, rest, strict=False) if v}
                return Cancel(**fields, train=train, date=self.date)
        raise ValueError(self.word)


_CANCEL_FIELDS = "from", "to", "next_train", "spare_for"


@dataclass(frozen=True)
class Terms:
    """What a proposal does, and the causes that it presumes."""

    causes: tuple[Closed | Late, ...]
    clauses: tuple[Clause, ...]

    @cached_property
    def id(self) -> str:
        rows = (",".join(str(value).translate(_ESCAPES) for value in row) for row in self._rows())
        return PREFIX + ";".join(rows)

    @cached_property
    def event_ids(self) -> tuple[str, ...]:
        """Each event has its own, so that it can be lifted alone."""
        stem = blake2b(self.id.encode(), digest_size=5).hexdigest()
        return tuple(f"proposal-{stem}-{number + 1}" for number in range(len(self.clauses)))

    def events(self, time: int) -> list[Order]:
        named = zip(self.clauses, self.event_ids, strict=True)
        return [clause.event(id, time) for clause, id in named]

    def _rows(self) -> Iterator[tuple[object, ...]]:
        for cause in self.causes:
            yield "closed" if isinstance(cause, Closed) else "late", *cause
        date = None
        for clause in self.clauses:
            if clause.date not in (None, date):
                date = clause.date
                yield "on", date
            yield clause.word, *clause.values


@lru_cache(maxsize=64)
def read_terms(id: str) -> Terms:
    """Raises `EventError` for an id that no plan can have had."""
    causes: list[Closed | Late] = []
    clauses, date = [], None
    for row in id.removeprefix(PREFIX).split(";"):
        word, *values = map(unquote, row.split(","))
        try:
            match word, values:
                case "on", (day,):
                    date = dt.date.fromisoformat(day)
                case "closed", (section, time):
                    causes.append(Closed(section, int(time)))
                case "late", (train, day, seconds):
                    causes.append(Late(train, dt.date.fromisoformat(day), int(seconds)))
                case _:
                    clauses.append(Clause(word, None if word == "lift" else date, tuple(values)))
                    clauses[-1].event("check", _ANY_TIME)
        except (ValueError, ValidationError):
            raise EventError(f"no proposal has that id: {row[:60]!r} means nothing") from None
    if not clauses:
        raise EventError("no proposal has that id: it orders nothing")
    return Terms(tuple(causes), tuple(clauses))


_ANY_TIME = 1_000_000_000
