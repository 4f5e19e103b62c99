"""What a feed has told the service of one train, for sources that describe whole trains."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from events.feeds.differences import Slot, news
from events.feeds.monitor import FeedMonitor
from events.schemas import AddTrain, Arrival, Departure, Event, Retract

CANCELLED_MIDDLE = "a cancelled middle part, which the train is still planned to run over"

Omission = tuple[str, str]
"""Why something is not passed on, and where it stands in the source."""


@dataclass
class FollowedTrain:
    added: AddTrain | None = None
    """The timetable that the feed gave it, if the area has none."""
    _sent: dict[Slot, Event] = field(default_factory=dict)
    _other_reports: list[Event] = field(default_factory=list)
    _suffix: str = ""
    _uses: Counter[str] = field(default_factory=Counter)
    _omitted: set[Omission] = field(default_factory=set)

    def add(self, addition: AddTrain) -> list[Event]:
        """The events that give the train this timetable, whose id must follow from its content.

        The service takes a new timetable only for a train that has not set out, and forgets all
        else about it. So the reports are taken back first, and `news` tells everything again.
        """
        sent = (*self._sent.values(), *self._other_reports)
        reports = [event for event in sent if isinstance(event, Arrival | Departure)]
        if self.added and (
            self.added.id == addition.id or (reports and route(self.added) == route(addition))
        ):
            return []
        name = _numbered(addition.id, self._uses[addition.id])
        self._uses[addition.id] += 1
        self.added, self._sent, self._other_reports = addition, {}, []
        self._suffix = f":{fingerprint(name)}"
        return [
            *(Retract(id=f"{old.id}:retract", time=addition.time, event=old.id) for old in reports),
            addition.model_copy(update={"id": name}),
        ]

    def news(
        self,
        facts: Mapping[Slot, Event],
        now: int,
        still_holds: Callable[[Event], bool] = lambda _: False,
    ) -> list[Event]:
        """What the facts add to the events returned so far."""
        named = {
            slot: event.model_copy(update={"id": self._fact_id(slot, event.id + self._suffix)})
            for slot, event in facts.items()
        }
        events = list(news(named, self._sent, now, still_holds))
        sent = (slot for slot, event in named.items() if self._sent.get(slot) is event)
        self._uses.update(facts[slot].id + self._suffix for slot in sent)
        return events

    def _fact_id(self, slot: Slot, name: str) -> str:
        standing = self._sent.get(slot)
        if standing and standing.id == _numbered(name, self._uses[name] - 1):
            return standing.id
        return _numbered(name, self._uses[name])

    def note_report(self, report: Arrival) -> None:
        """One that was sent apart from `news`, which `add` must take back too."""
        self._other_reports.append(report)

    def count(self, omissions: Iterable[Omission], monitor: FeedMonitor) -> None:
        """Each only once, though every version of the train has it."""
        for omission in omissions:
            if omission not in self._omitted:
                self._omitted.add(omission)
                monitor.leave_out(*omission)


def _numbered(name: str, uses: int) -> str:
    """A source can go back to what it said before, and the service ignores an id it has seen."""
    return f"{name}.{uses}" if uses else name


def route(addition: AddTrain) -> list[tuple[object, ...]]:
    """Its places and times, without the tracks."""
    return [(row.station, row.arrival, row.departure, row.stop) for row in addition.rows]


def fingerprint(content: object) -> int:
    return zlib.crc32(repr(content).encode())


def in_order(events: Iterable[Event]) -> list[Event]:
    """By time, except that what clears the way for a new timetable, and that itself, go first."""
    return sorted(events, key=lambda e: ({"retract": 0, "add_train": 1}.get(e.type, 2), e.time))
