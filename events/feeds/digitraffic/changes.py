"""Keeps what was last said of each train, and turns a new version into the difference."""

import time
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import structlog

from events.feeds.differences import Slot, news, train_rows
from events.feeds.digitraffic.happenings import event_id, facts
from events.feeds.digitraffic.planned import plan_rows, visits_within
from events.feeds.digitraffic.trains import LiveTrain, TrainKey, Visit
from events.schemas import AddTrain, Event
from infrastructure.area import Area, complete_calls
from infrastructure.area.completion import RowError

log = structlog.get_logger()

LOOKAHEAD = 6 * 3600
"""A train is left alone until this long before it is due."""
LOOKBACK = 12 * 3600
"""And forgotten this long after its last time."""


@dataclass
class Followed:
    version: int = -1
    end: int = 0
    ahead: list[str] = field(default_factory=list)
    """The stations that it has yet to reach, in order."""
    sent: dict[Slot, Event] = field(default_factory=dict)


class Changes:
    """Ids follow from the trains, so the service ignores what it had before a restart."""

    def __init__(self, area: Area, clock: Callable[[], float] = time.time) -> None:
        self.trains: dict[TrainKey, Followed] = {}
        self._area = area
        self._clock = clock
        self._now: int | None = None

    def events(self, trains: Iterable[LiveTrain]) -> list[Event]:
        """What these add to the events returned so far."""
        trains = list(trains)
        wall = int(self._clock())
        # The source's own times are the clock, so that a recording plays as the live feed does.
        seen = [min(last, wall) for train in trains if (last := train.last_seen)]
        self._now = max([*seen, self._now or 0]) or None
        events: list[Event] = []
        for train in trains:
            events += self._news(train, self._now or min(wall, train.rows[0].planned - LOOKAHEAD))
        return sorted(events, key=lambda event: (not isinstance(event, AddTrain), event.time))

    def forget_finished(self) -> None:
        oldest = (self._now or 0) - LOOKBACK
        self.trains = {key: train for key, train in self.trains.items() if train.end >= oldest}

    def _news(self, train: LiveTrain, now: int) -> list[Event]:
        followed = self.trains.get(train.key) or Followed()
        if train.version < followed.version:
            return []
        visits = visits_within(train, self._area.network)
        end = max(train.rows[-1].planned, train.last_seen or 0)
        if not visits or end < now - LOOKBACK:
            return []
        known: dict[Slot, Event] = {}
        if timetabled := self._area.timetable.train(train.number, train.date):
            # A diverted train is followed where it keeps to its way.
            way = {call.station for call in timetabled.calls}
            visits = [visit for visit in visits if visit.station in way]
        elif visits[0].rows[0].planned > now + LOOKAHEAD and train.last_seen is None:
            return []
        elif added := self._addition(train, visits, followed, now):
            known["added",] = added
        else:
            return []
        if visits:
            known |= dict(facts(train, visits, self._area.network, now))
        reached = [i for i, visit in enumerate(visits) if any(row.actual for row in visit.rows)]
        followed.ahead = [visit.station for visit in visits[max(reached, default=0) + 1 :]]
        followed.version, followed.end = train.version, end
        self.trains[train.key] = followed
        return list(news(known, followed.sent, now))

    def _addition(
        self, train: LiveTrain, visits: list[Visit], followed: Followed, now: int
    ) -> Event | None:
        earlier = followed.sent.get(("added",))
        if earlier and train.last_seen is not None:
            return earlier  # the service takes no new timetable for a train that has set out
        rows = plan_rows(train, visits, self._area.network)
        try:
            complete_calls(self._area.network, rows)
        except RowError as error:
            log.warning("train left out", train=train.number, cause=str(error))
            return earlier
        name = event_id(train, "add", zlib.crc32(repr(rows).encode()))
        return AddTrain(
            id=name, time=now, train=train.number, date=train.date, rows=train_rows(rows)
        )
