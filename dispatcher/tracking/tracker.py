"""From what has been reported, and the plan in force, to where every train is."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from dispatcher.state import State
from dispatcher.state.model import Silence
from dispatcher.state.record import Record
from dispatcher.tracking import alarms, gaps
from dispatcher.tracking.absences import cancelled_runs, early_runs
from dispatcher.tracking.deadlocks import settle
from dispatcher.tracking.due import DueTimes
from dispatcher.tracking.outlook import Feed, Outlook
from dispatcher.tracking.positions import Position, Way
from dispatcher.tracking.sensors.describer import Describer
from dispatcher.tracking.silence import Overdue
from dispatcher.tracking.thresholds import Thresholds
from infrastructure.area.limits import DAY
from infrastructure.traffic import (
    Advice,
    BlockedTrack,
    ClosedTrack,
    Itinerary,
    OrderLock,
    Reservation,
    Run,
    RunKey,
    Situation,
    TrackLock,
    TrainState,
)

LOOKAHEAD = 3 * 3600


class Tracker:
    """Give it the states in order. It keeps whatever has not changed since the last one."""

    def __init__(self, thresholds: Thresholds | None = None) -> None:
        self._limits = thresholds or Thresholds()
        self._describer: Describer | None = None
        self._feed: Feed | None = None
        self._outlooks: dict[RunKey, Outlook] = {}
        self._window: object = None
        self._runs: dict[RunKey, Run] = {}
        """Those that the timetable has in that window of time."""
        self._ways: dict[RunKey, Way] = {}
        self._gaps: dict[Silence, bool] = {}
        self._reservations: dict[Reservation, int | None] = {}
        """Each with when its train was last seen, as a new report ends the doubt."""

    def hear(self, state: State, advice: Advice | None = None) -> None:
        """Follow the sensors. Call it after each event, so that `advice` is that of the time."""
        if not state.sensors.count:
            self._describer = None
            return
        if self._describer is None or not self._describer.follows(state):
            self._describer = Describer(state, self._limits)
        self._describer.hear(state, advice or Advice())

    def records(self, state: State) -> Mapping[RunKey, Record]:
        """Of each train that has been reported, by name or by sensors."""
        self.hear(state) if self._describer is None else None
        return {**state.records, **self._describer.records()} if self._describer else state.records

    def situation(
        self,
        state: State,
        wall_now: int | None = None,
        advice: Advice | None = None,
        lookahead: int = LOOKAHEAD,
        jams: Sequence[frozenset[RunKey]] = (),
    ) -> Situation:
        """The traffic now, with the trains that start within `lookahead` seconds.

        `jams` are trains that the planner could not get past each other from where they were put.
        """
        now, advice = state.time(wall_now), advice or Advice()
        self.hear(state, advice)
        records, blocked = self.records(state), self.strangers(now)
        shut = (ClosedTrack(b.event, b.section, b.track, b.start, b.end) for b in blocked)
        due = DueTimes(state, now, (*state.closures, *shut), advice.waits)
        outlooks, formed_from = self._awaited(state, records, due, now + lookahead)
        gap = self._bridge_gaps(state, outlooks, due)
        trains = Overdue(outlooks, formed_from, due, self._limits).trains()
        found = [*alarms.about_events(state, now)]
        if gap and gap.end - gap.start >= self._limits.alarming_gap:
            found.append(alarms.about_gap(state, gap))
        found += (
            *alarms.about_strangers(state, blocked),
            *alarms.about_trains(state, trains, outlooks),
        )
        locks = [lock for lock in state.locks if _binds(lock, trains)]
        as_reported = Situation(
            area=state.area,
            now=now,
            trains=trains,
            events_applied=state.events_applied,
            closures=tuple(c for c in state.closures if c.end is None or c.end > now),
            closed_switches=tuple(c for c in state.closed_switches if c.end is None or c.end > now),
            slow_zones=tuple(z for z in state.slow_zones if z.end is None or z.end > now),
            blocked=blocked,
            order_locks=tuple(lock for lock in locks if isinstance(lock, OrderLock)),
            track_locks=tuple(lock for lock in locks if isinstance(lock, TrackLock)),
            alarms=tuple(found),
            answers=state.answers,
            senders=state.senders,
            cancelled=tuple(cancelled_runs(state, records, trains, now)),
            ended_early=tuple(early_runs(records.values(), now)),
        )
        return self._placed(as_reported, advice, due.closures, jams, state.routes_since)

    def _placed(
        self,
        situation: Situation,
        advice: Advice,
        closures: Sequence[ClosedTrack],
        jams: Sequence[frozenset[RunKey]],
        routes_since: int,
    ) -> Situation:
        now, trains = situation.now, dict(situation.trains)
        in_force = [c for c in closures if c.end is None or c.end > now]
        self._ways = dict(self._ways_of(situation, advice))
        positions = [
            Position(way, now, in_force, situation.closed_switches) for way in self._ways.values()
        ]
        running = [position for position in positions if position.way.trains[0].left is None]
        deadlocked = settle(
            running, situation.order_locks, jams, self._limits.fastest_share, routes_since
        )
        for position in positions:
            placed = position.trains()
            if position.is_out_of_sight:
                for train in position.way.trains[: len(position.way.trains) - len(placed)]:
                    del trains[train.key]
            for train in placed:
                trains[train.key] = train
        return replace(
            situation,
            trains=trains,
            alarms=(*situation.alarms, *alarms.about_misrouted(running, routes_since)),
            deadlocked=tuple(p.way.legs[p.index].run.key for p in deadlocked),
            reservations=self._reserve(situation, running),
            order_locks=tuple(x for x in situation.order_locks if _is_open(x, trains)),
            track_locks=tuple(x for x in situation.track_locks if x.train in trains),
        )

    def _ways_of(self, situation: Situation, advice: Advice) -> Iterator[tuple[RunKey, Way]]:
        """Of each set that can be on the track."""
        trains, now, locks = situation.trains, situation.now, situation.track_locks
        formed, itinerary = {train.forms for train in trains.values()}, advice.itineraries.get
        for key, train in trains.items():
            if key in formed or train.lost or not (train.past or train.run.start < now):
                continue
            chain: tuple[TrainState, ...] = (train,)
            advised: tuple[Itinerary | None, ...] = (itinerary(key),)
            while (forms := chain[-1].forms) and forms in trains and train.left is None:
                chain, advised = (*chain, trains[forms]), (*advised, itinerary(forms))
            own = locks and tuple(x for x in locks if any(x.train == t.key for t in chain))
            way = self._ways.get(key)
            if way is None or way.trains != chain or way.advised != advised or way.locks != own:
                way = Way(chain, advised, own, way)
            yield key, way

    def _reserve(self, situation: Situation, positions: list[Position]) -> tuple[Reservation, ...]:
        trains, held = situation.trains, {lock.second for lock in situation.order_locks}
        grace = self._limits.stale_after
        for position in positions:
            for new in position.reservations(grace) if position.way.recalled else ():
                self._reservations.setdefault(new, trains[new.train].reported)
        self._reservations = {
            each: reported
            for each, reported in self._reservations.items()
            if each.end > situation.now
            and each.train in trains
            and trains[each.train].reported == reported
        }
        return tuple(each for each in self._reservations if each.train not in held)

    def _awaited(
        self, state: State, records: Mapping[RunKey, Record], due: DueTimes, until: int
    ) -> tuple[dict[RunKey, Outlook], dict[RunKey, RunKey]]:
        """The trains that may be running by `until`, and per formed run the one that forms it."""
        feed, old, outlooks = self._feed_of(state, due.now), self._outlooks, {}
        since = max(due.now if state.since is None else state.since, self._deaf_until(state))

        def add(record: Record) -> None:
            run = record.run
            known = old.get(run.key)
            if known and (was := known.record) is not record and was.run is run:
                record = was if was.blank and record.blank else record
            unheard = since if record.position is None and run.start < since else 0
            outlooks[run.key] = Outlook.of(record, feed, unheard, known)

        for record in self._records_until(state, records, due, since, until):
            add(record)
        formed_from: dict[RunKey, RunKey] = {}
        finished, formers = self._finished, [each for each in outlooks.values() if each.forms]
        # A short turn outranks the timetable.
        for outlook in sorted(formers, key=lambda outlook: bool(outlook.record.cuts)):
            if formed := _formed_by(state, outlook):
                key = formed.run.key
                if key not in finished:
                    if key not in outlooks and outlook.record.position is not None:
                        add(records.get(key, formed))
                    if key in outlooks:
                        formed_from[key] = outlook.train.key
        self._outlooks = dict(outlooks)
        return outlooks, formed_from

    def _records_until(
        self, state: State, records: Mapping[RunKey, Record], due: DueTimes, since: int, until: int
    ) -> Iterable[Record]:
        now, calendar, finished = due.now, state.calendar, self._finished
        # Trains that a closure has kept from setting out are still waiting, however late.
        starts = [c.start for c in due.closures] + [c.start for c in state.closed_switches]
        held_since = min(starts, default=now)
        earliest = max(min(held_since, now) - self._limits.dropped_if_unseen, now - DAY)
        window = calendar, earliest, max(earliest, since), until
        if self._window != window:
            recent = calendar.starting(earliest - calendar.longest_run, until)
            self._window, self._runs = window, {r.key: r for r in recent if r.end >= window[2]}
        runs = dict(self._runs)
        for key in due.waits.keys() - runs.keys() - records.keys():
            if (kept_back := calendar.run(key)) and kept_back.start <= until:
                runs[key] = kept_back
        found = [r for r in records.values() if r.position is not None or r.run.start <= until]
        for key, run in runs.items():
            if key not in records and key not in state.retired:
                known = self._outlooks.get(key)
                is_same = known and known.record.run is run and known.record.blank
                found.append(known.record if known and is_same else Record(run))
        found = [record for record in found if not record.cuts or not record.cancelled]
        return [r for r in found if r.run.key not in finished] if finished else found

    @property
    def _finished(self) -> Mapping[RunKey, int]:
        return self._describer.finished if self._describer else {}

    def _deaf_until(self, state: State) -> int:
        return self._describer.began if self._describer else 0

    def _feed_of(self, state: State, now: int) -> Feed:
        log, coverage, old = state.sensors, state.coverage, self._feed
        is_learnt = log.first is not None and now - log.first > self._limits.sensors_learnt
        only_sensors = is_learnt and not any(section for _, section, _ in coverage.verdicts)
        same = old and old.coverage.verdicts is coverage.verdicts and old.watched is log.watched
        if old and same and old.has_only_sensors == only_sensors:
            return old
        feed = self._feed = Feed(coverage, log.watched, only_sensors)
        if old and (changed := feed.changes_since(old)) is not None:
            for outlook in self._outlooks.values():
                if outlook.feed is old and not outlook.depends_on(changed):
                    outlook.feed = feed
        return feed

    def _bridge_gaps(
        self, state: State, outlooks: dict[RunKey, Outlook], due: DueTimes
    ) -> Silence | None:
        """Let trains run on unseen where the feed has failed. Returns the gap still open."""
        limits, verdicts = self._limits, {}
        for silence in state.silences:
            known = self._gaps.get(silence)
            verdicts[silence] = (
                gaps.is_gap(silence, outlooks.values(), due, limits) if known is None else known
            )
            if verdicts[silence]:
                gaps.bridge(silence, outlooks, due, limits)
        self._gaps = verdicts
        latest = Silence(state.heard or state.since or due.now, due.now)
        if state.clock != "wall" or not gaps.is_gap(latest, outlooks.values(), due, limits):
            return None
        gaps.bridge(latest, outlooks, due, limits)
        return latest

    def strangers(self, now: int) -> tuple[BlockedTrack, ...]:
        """What sensors show on the track that is no train of the timetable."""
        return tuple(self._describer.strangers(now)) if self._describer else ()


def _formed_by(state: State, outlook: Outlook) -> Record | None:
    if outlook.forms in state.records or outlook.forms in state.retired:
        return state.formed_by(outlook.record)
    outlook.booked_next = outlook.booked_next or (state.formed_by(outlook.record),)
    return outlook.booked_next[0]


def _binds(lock: OrderLock | TrackLock, trains: Mapping[RunKey, TrainState]) -> bool:
    """Whether the reports leave the decision still to be carried out."""
    if isinstance(lock, TrackLock):
        return _heads_for(trains.get(lock.train), lock.section)
    keys = lock.first, lock.second
    return _is_open(lock, trains) and all(_heads_for(trains.get(k), lock.section) for k in keys)


def _is_open(lock: OrderLock, trains: Mapping[RunKey, TrainState]) -> bool:
    first, second = trains.get(lock.first), trains.get(lock.second)
    return bool(first and second and first.left is None and second.left is None and not first.lost)


def _heads_for(train: TrainState | None, section: str) -> bool:
    if train is None:
        return False
    ahead = train.first + train.known
    return any(ahead <= step <= train.last for step in train.run.entry_steps.get(section, ()))
