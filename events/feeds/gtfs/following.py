"""Follows one train from message to message, and gives the events that are news."""

from collections.abc import Iterator, Sequence
from typing import Any

from events.feeds.differences import Slot, news
from events.feeds.gtfs.messages import LeaveOut, is_cancelled, relationship
from events.feeds.gtfs.progress import Clock, Progress, Statement, progress_of, read_statement
from events.feeds.gtfs.references import References
from events.feeds.gtfs.runs import Point, TripRun
from events.schemas import (
    AddTrain,
    Arrival,
    Cancel,
    Departure,
    Event,
    Forecast,
    Lift,
    Lock,
    TrainRow,
)

NEW_DELAY = 60
"""A later stop gets a forecast of its own if the delay has grown this much by then."""
LAST_STOPS = 2
"""A trip that leaves the feed with at most so many stops to go has simply come to its end."""

Facts = Iterator[tuple[Slot, Event]]


class FollowedTrain:
    """`rows` are those of a train to add. With `replaces`, it takes a timetabled train's place."""

    def __init__(
        self,
        run: TripRun,
        references: References,
        rows: Sequence[TrainRow] = (),
        replaces: bool = False,
    ) -> None:
        self.run, self.is_added = run, bool(rows)
        self._references, self._rows, self._replaces = references, tuple(rows), replaces
        self._progress = Progress()
        self._skipped: set[int] = set()
        self._is_cancelled = False
        self._sent: dict[Slot, Event] = {}
        self._adding: list[Event] = []
        self._now = 0

    @property
    def has_set_out(self) -> bool:
        return self._last_moment_here() is not None

    def follow(self, update: Any, clock: Clock, leave_out: LeaveOut) -> list[Event]:
        """The news in the train's TripUpdate."""
        self._now, old_moments = clock.now, self._moments()
        said = read_statement(self.run, update, self._references, leave_out)
        self._is_cancelled = is_cancelled(update)
        self._skipped = self._skipped_after(said, relationship(update) == "REPLACEMENT")
        events, moments = self._addition(), self._moments()
        if not moments or moments.start > old_moments.start:
            events += self._back_to_the_start()
        if not moments:
            self._progress = Progress()
        elif said.times or said.delay is not None or moments != old_moments:
            self._progress = progress_of(self.run, said, moments, self._progress, clock)
        facts = dict([*self._cancellations(), *self._movements(said, leave_out)])
        return events + self._news(facts | dict(self._platforms(said, leave_out)), said)

    def missing(self, now: int) -> list[Event]:
        """The news in there being no TripUpdate. That is no data, so a delay stands."""
        self._now, points = now, self.run.points
        if self.is_added and not self.has_set_out:
            return self.withdraw(now)
        moments, position = self._moments(), self._progress.position
        to_go = [index for index in self.run.stops if position < 2 * index and 2 * index in moments]
        if self.has_set_out and (self.is_added or len(to_go) <= LAST_STOPS):
            self._progress = self._progress.run_on(now)
        elif now < points[-1].arrival:
            # Publishers purge what lies in the past, which withdraws nothing.
            self._is_cancelled = False
            self._skipped = {i for i in self._skipped if points[i].departure <= now}
        facts = dict([*self._cancellations(), *self._estimate(Statement())])
        return self._news(facts, None)

    def withdraw(self, now: int) -> list[Event]:
        """Takes back what was said of a train that has not set out."""
        self._now = now
        lifts = [Lift(id=f"{e.id}:lift", time=now, event=e.id) for e in reversed(self._adding)]
        events = [*self._back_to_the_start(), *news({}, self._sent, now), *lifts]
        self._adding, self._progress = [], Progress()
        return events

    def _news(self, facts: dict[Slot, Event], said: Statement | None) -> list[Event]:
        gone = self._sent.keys() - facts.keys()
        standing = {self._sent[slot].id for slot in gone if self._stands(slot, said)}
        return list(news(facts, self._sent, self._now, lambda event: event.id in standing))

    def _stands(self, slot: Slot, said: Statement | None) -> bool:
        """What the source no longer says is withdrawn only if it now says otherwise."""
        kind, moment, progress = *slot[:2], self._progress
        if not isinstance(moment, int):
            return False
        if said is None or moment <= progress.position:
            return True
        if kind == "track":
            return moment // 2 not in said.listed
        if kind == "report":
            return moment not in progress.stated
        return moment not in progress.times and moment in self._moments()

    def _fields(self, *parts: object, time: int | None = None) -> dict[str, Any]:
        name, day = self.run.run.key
        time = self._now if time is None else time
        id = ":".join(map(str, ("gtfs", day, name, *parts, time)))
        return {"id": id, "time": time, "train": name, "date": day}

    def _addition(self) -> list[Event]:
        if self._adding or not self.is_added:
            return []
        self._adding = [Cancel(**self._fields("replace"))] if self._replaces else []
        self._adding.append(AddTrain(**self._fields("add"), rows=self._rows))
        return list(self._adding)

    def _back_to_the_start(self) -> list[Event]:
        """A train that is known to run cannot be cancelled, so a mere estimate is taken back."""
        moment = self._last_moment_here()
        if moment is None or moment in self._progress.observed:
            return []
        for slot, event in list(self._sent.items()):
            if isinstance(event, Forecast) and event.passed:
                del self._sent[slot]
        self._progress, run = Progress(), self.run.run
        start = {"station": run.calls[0].station, "arrival": run.arrival(0)}
        return [Forecast(**self._fields("back"), **start)]

    def _skipped_after(self, said: Statement, lists_all: bool) -> set[int]:
        """A skipped stop stays so when it drops out of the feed, like any other that is past."""
        first, position = min(said.listed, default=0), self._progress.position
        past = {
            index
            for index in range(first)
            if self.run.points[index].departure <= self._now or 2 * index <= position
        }
        unlisted = set(self.run.stops) - said.listed - past if lists_all and said.listed else set()
        return said.skipped | unlisted | (self._skipped & past)

    def _moments(self) -> range:
        """From the departure at its first stop served to the arrival at its last."""
        points, stops = self.run.points, self.run.stops
        served = [index for index in stops if index not in self._skipped]
        if self._is_cancelled or (self._skipped and len(served) < 2):
            return range(0)
        first = served[0] if served[:1] != stops[:1] else 0
        last = served[-1] if served[-1:] != stops[-1:] else len(points) - 1
        if self._skipped and sum(p.call is not None for p in points[first : last + 1]) < 2:
            return range(0)
        return range(2 * first + 1, max(2 * last + 1, 2 * first + 2))

    def _cancellations(self) -> Facts:
        moments, points = self._moments(), self.run.points
        if not moments:
            yield ("cancel", "all"), Cancel(**self._fields("cancel"))
            return
        here = [index for index, point in enumerate(points) if point.call is not None]
        made = [index for index in here if moments.start // 2 <= index <= moments[-1] // 2]
        for end, key in ((0, "to"), (-1, "start")):
            if made[end] != here[end]:
                fields = self._fields("cancel", key, made[end]) | {key: points[made[end]].station}
                yield ("cancel", key, made[end]), Cancel(**fields)
        for index in sorted(self._skipped.intersection(made)):
            fields = self._fields("skip", index) | {"stops": (points[index].station,)}
            yield ("cancel", "stop", index), Cancel(**fields)

    def _last_moment_here(self) -> int | None:
        """The last moment that has passed at one of the train's calls."""
        passed = (m for m in self._progress.times if m <= self._progress.position)
        return max((m for m in passed if self.run.points[m // 2].call is not None), default=None)

    def _movements(self, said: Statement, leave_out: LeaveOut) -> Facts:
        yield from self._reports(said)
        yield from self._estimate(said)
        yield from self._forecasts(said, leave_out)

    def _reports(self, said: Statement) -> Facts:
        for moment in sorted(self._progress.observed):
            point, kind = self.run.points[moment // 2], (Arrival, Departure)[moment % 2]
            if point.station is not None:
                time, track = self._progress.times[moment], self._track(point, said, moment // 2)
                fields = self._fields(kind.__name__.lower(), moment // 2, time=time)
                yield ("report", moment), kind(**fields, station=point.station, track=track)

    def _estimate(self, said: Statement) -> Facts:
        """Where the train is by the source's times, unless that was observed."""
        moment = self._last_moment_here()
        if moment is not None and moment not in self._progress.observed:
            yield self._forecast(moment // 2, passed=("arrival", "departure")[moment % 2])

    def _forecasts(self, said: Statement, leave_out: LeaveOut) -> Facts:
        """The plan carries a delay on by itself, so only news of further delay is a forecast.

        A forecast that names a station is about the train's next call there.
        """
        progress, points = self._progress, self.run.points
        ahead = [m for m in progress.times if m > progress.position and points[m // 2].station]
        placed = self._last_moment_here()
        delay_so_far, stations = None, set()
        for index in dict.fromkeys(moment // 2 for moment in ahead):
            point, own = points[index], {2 * index, 2 * index + 1}.intersection(ahead)
            delays = [progress.times[m] - point.times[m % 2] for m in own & progress.stated]
            is_news = delays and (delay_so_far is None or max(delays) > delay_so_far + NEW_DELAY)
            if index == ahead[0] // 2 or (is_news and point.station not in stations):
                if placed != 2 * index or placed in progress.observed:
                    yield self._forecast(index, takes_track=self._takes_track(said, index))
                if delays and 2 * index in own:
                    delay_so_far = max(*delays, 0)
            elif delays:
                leave_out("a prediction that adds no delay to the one before it")
            stations.add(point.station)

    def _takes_track(self, said: Statement, index: int) -> int | None:
        """A train that is late to its first platform does not keep others from it meanwhile."""
        stated = said.times.get(2 * index) if index == self._moments().start // 2 else None
        if stated is None:
            return None
        return min(stated.time, self._progress.times[2 * index + 1] - self._dwell(index))

    def _dwell(self, index: int) -> int:
        return self.run.run.calls[self.run.points[index].call or 0].min_dwell

    def _forecast(
        self, index: int, passed: str | None = None, takes_track: int | None = None
    ) -> tuple[Slot, Forecast]:
        progress, (came, left) = self._progress, (2 * index, 2 * index + 1)
        arrival = None if came in progress.observed else progress.times.get(came, takes_track)
        # A late arrival need not delay the departure: that is for the plan to work out.
        is_known = (
            left in progress.stated or came <= progress.position or came not in progress.times
        )
        departure = progress.times.get(left) if is_known else None
        fields = self._fields("forecast", index, arrival, departure, passed) | {
            "station": self.run.points[index].station,
            "arrival": arrival,
            "departure": departure,
            "passed": passed,
        }
        return ("forecast", came if came in progress.times else left), Forecast(**fields)

    def _platforms(self, said: Statement, leave_out: LeaveOut) -> Facts:
        """The operator has announced the platform to passengers, so the plan must keep to it."""
        points, position = self.run.points, self._progress.position
        for index in sorted(said.platforms.keys() - self._skipped):
            point = points[index]
            if point.station is None or not (moments := self._moments()):
                continue
            track, moment = self._track(point, said, index), max(2 * index, moments.start)
            on_the_way = [p.station for p in points[max(position + 2, 0) // 2 : index]]
            if track is None:
                leave_out("another platform, which is no known track of the station")
            elif moment > position and point.station not in on_the_way:
                fields = self._fields("track", index)
                yield ("track", moment, track), Lock(**fields, section=point.station, track=track)

    def _track(self, point: Point, said: Statement, index: int) -> str | None:
        track = self._references.platforms.get(said.platforms.get(index, ""))
        station = self.run.run.area.network.station[point.station or ""]
        return track if track in station.platforms else None
