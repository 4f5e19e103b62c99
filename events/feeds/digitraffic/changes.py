"""Keeps what was last said of each train, and turns a new version into the difference."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from events.feeds.differences import train_rows
from events.feeds.digitraffic.happenings import event_id, facts, omissions
from events.feeds.digitraffic.planned import plan_rows, visits_within
from events.feeds.digitraffic.trains import LiveTrain, TrainKey, Visit
from events.feeds.following import FollowedTrain, fingerprint, in_order
from events.feeds.monitor import FeedMonitor
from events.schemas import AddTrain, Event
from infrastructure.area import Area, Train, complete_calls
from infrastructure.area.completion import RowError

LOOKAHEAD = 6 * 3600
"""A train is left alone until this long before it is due."""
LOOKBACK = 12 * 3600
"""And forgotten this long after its last time."""


@dataclass
class Followed(FollowedTrain):
    latest: LiveTrain | None = None
    end: int = 0
    ahead: list[str] = field(default_factory=list)
    """The stations that it has yet to reach, in order."""


class Changes:
    """Ids follow from the trains, so the service ignores what it had before a restart."""

    def __init__(
        self, area: Area, monitor: FeedMonitor, clock: Callable[[], float] = time.time
    ) -> None:
        self.trains: dict[TrainKey, Followed] = {}
        self._area = area
        self._monitor = monitor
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
        return in_order(events)

    def forget_finished(self) -> None:
        oldest = (self._now or 0) - LOOKBACK
        self.trains = {key: train for key, train in self.trains.items() if train.end >= oldest}

    def _news(self, train: LiveTrain, now: int) -> list[Event]:
        followed = self.trains.get(train.key) or Followed()
        train = train.after(followed.latest)
        visits = visits_within(train, self._area.network)
        if reason := self._reason_to_ignore(train, visits, followed, now):
            self._monitor.leave_out(reason, f"train {train.number} of {train.date}")
            return []
        events = []
        if timetabled := self._area.timetable.train(train.number, train.date):
            visits = self._on_its_way(train, visits, timetabled, followed)
        else:
            events = self._addition(train, visits, followed, now)
            if followed.added is None:
                return []
        reached = [i for i, visit in enumerate(visits) if any(row.actual for row in visit.rows)]
        followed.ahead = [visit.station for visit in visits[max(reached, default=0) + 1 :]]
        followed.latest, followed.end = train, train.end
        self.trains[train.key] = followed
        followed.count(omissions(train, visits), self._monitor)
        known = dict(facts(train, visits, self._area.network, now)) if visits else {}
        return events + followed.news(known, now)

    def _reason_to_ignore(
        self, train: LiveTrain, visits: list[Visit], followed: Followed, now: int
    ) -> str | None:
        if followed.latest and train.version < followed.latest.version:
            return "an older version of a train"
        if not visits:
            return "a train that runs outside the network"
        if train.end < now - LOOKBACK:
            return "a train that ended over twelve hours ago"
        is_known = followed.latest or self._area.timetable.train(train.number, train.date)
        if not is_known and visits[0].rows[0].planned > now + LOOKAHEAD and not train.last_seen:
            return "a train that is not due for six hours, until it is"
        return None

    def _on_its_way(
        self, train: LiveTrain, visits: list[Visit], timetabled: Train, followed: Followed
    ) -> list[Visit]:
        """A diverted train is followed where it keeps to its way."""
        way = {call.station for call in timetabled.calls}
        off = (f"train {train.number} at {v.station}" for v in visits if v.station not in way)
        reason = "a call off the train's timetabled way"
        followed.count(((reason, place) for place in off), self._monitor)
        return [visit for visit in visits if visit.station in way]

    def _addition(
        self, train: LiveTrain, visits: list[Visit], followed: Followed, now: int
    ) -> list[Event]:
        rows = plan_rows(train, visits, self._area.network)
        try:
            complete_calls(self._area.network, rows)
        except RowError as error:
            example = f"train {train.number} {error.faults[0][1]}"
            followed.count([("a train that does not fit the network", example)], self._monitor)
            return []
        name = event_id(train, "add", fingerprint(rows))
        return followed.add(
            AddTrain(id=name, time=now, train=train.number, date=train.date, rows=train_rows(rows))
        )
