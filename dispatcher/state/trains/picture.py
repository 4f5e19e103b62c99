"""Draws the `Situation` at a moment, and decides what a train's silence means."""

import datetime as dt
from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from dispatcher.state.trains.absences import cancelled_runs, early_runs
from dispatcher.state.trains.excuses import Excuses
from dispatcher.state.trains.gaps import ALARMING_GAP, SILENT_FEED, Gap, gap_between
from dispatcher.state.trains.outlook import outlook_of
from dispatcher.state.trains.record import Record
from dispatcher.state.trains.sketch import Sketch, plain_state
from infrastructure.area.limits import DAY
from infrastructure.traffic import (
    Alarm,
    ClosedTrack,
    OrderLock,
    RunKey,
    Situation,
    TrackLock,
    TrainState,
    Waits,
)

if TYPE_CHECKING:
    from dispatcher.state.model import State

MINUTE = 60
STALE_AFTER = 3 * MINUTE
# How long overdue a train is when it is lost, by how sure we are of where it is.
LOST_IF_DISPLACED = 10 * MINUTE
LOST_IF_UNSEEN = 30 * MINUTE
LOST_ON_LINE = 60 * MINUTE
LOST_AT_STATION = 120 * MINUTE
# When a lost train leaves the plan. Any report brings it back.
DROPPED_IF_NEVER_SEEN = 90 * MINUTE
DROPPED = 240 * MINUTE
FINISHED_KEPT = 15 * MINUTE
ALARM_KEPT = 60 * MINUTE


class Picture:
    def __init__(self, state: "State", now: int, lookahead: int, waits: Waits) -> None:
        self.waits = waits
        self.state, self.now, self.until = state, now, now + lookahead
        self.since = now if state.since is None else state.since
        self.closures = (*state.closures, *self._blockages())
        self.excuses = Excuses(state, now, self.closures, waits)
        self.sketches: dict[RunKey, Sketch] = {}
        self.trains: dict[RunKey, TrainState] = {}
        self.forming: set[RunKey] = set()
        for record in self._records():
            self._sketch(record)
        self.formed_from = self._turnarounds()
        state.sketches.clear()
        state.sketches.update(self.sketches)
        for gap in state.gaps:
            self._bridge(gap)
        self.open_gap = self._open_gap()
        if self.open_gap:
            self._bridge(self.open_gap)

    def situation(self) -> Situation:
        self._draw_trains()
        state, now = self.state, self.now
        order = sorted(self.trains, key=lambda key: (self.trains[key].run.start, key))
        locks = [lock for lock in state.locks if self._binds(lock)]
        return Situation(
            area=state.area,
            now=now,
            trains={key: self.trains[key] for key in order},
            events_applied=state.events_applied,
            closures=tuple(c for c in state.closures if c.end is None or c.end > now),
            slow_zones=tuple(z for z in state.slow_zones if z.end is None or z.end > now),
            blocked=state.blocked,
            order_locks=tuple(lock for lock in locks if isinstance(lock, OrderLock)),
            track_locks=tuple(lock for lock in locks if isinstance(lock, TrackLock)),
            alarms=self._alarms(),
            cancelled=tuple(cancelled_runs(state.records, self.trains, now)),
            ended_early=tuple(early_runs(state.records.values(), now)),
        )

    def _draw_trains(self) -> None:
        formed_from = self.formed_from
        # A set's first train is judged first, as the one that it forms cannot leave without it.
        for key in sorted(self.sketches, key=lambda key: self._ends(self.sketches[key].record)):
            before = self.trains.get(formed_from[key]) if key in formed_from else None
            if train := self._judge(self.sketches[key], before):
                self.trains[key] = train
        for formed, key in formed_from.items():
            if key in self.trains and not self.trains[key].lost:
                self._link(self.sketches[key], self.trains.get(formed))
        self.trains = {
            key: train
            for key, train in self.trains.items()
            if train.left is None or train.left > self.now - FINISHED_KEPT
        }

    @staticmethod
    def _ends(record: Record) -> int:
        return record.run.steps[record.span.last].planned

    def _records(self) -> list[Record]:
        state = self.state
        # Trains that a closure has kept from setting out are still waiting, however late.
        held_since = min((closure.start for closure in self.closures), default=self.now)
        earliest = max(min(held_since, self.now) - DROPPED_IF_NEVER_SEEN, self.now - DAY)
        records = [
            record
            for record in state.records.values()
            if record.position is not None or record.run.start <= self.until
        ]
        recent = state.calendar.starting(earliest - state.calendar.longest_run, self.until)
        runs = {run.key: run for run in recent if run.end >= max(earliest, self.since)}
        for key in self.waits.keys() - runs.keys() - state.records.keys():
            if (kept_back := state.calendar.run(key)) and kept_back.start <= self.until:
                runs[key] = kept_back
        for run in runs.values():
            if run.key not in state.records and run.key not in state.retired:
                sketch = state.sketches.get(run.key)
                known = sketch and sketch.record.run is run and sketch.record.blank
                records.append(sketch.record if sketch and known else Record(run))
        return [record for record in records if not record.cancelled]

    def _sketch(self, record: Record) -> None:
        key, habits = record.run.key, self.state.habits
        sketch = self.state.sketches.get(key)
        since = self.since if record.position is None and record.run.start < self.since else 0
        if sketch is None or sketch.record is not record:
            outlook = outlook_of(record, habits, since)
            sketch = Sketch(record, habits.verdicts, since, outlook, plain_state(record, outlook))
        elif sketch.verdicts is not habits.verdicts or sketch.since != since:
            outlook = outlook_of(record, habits, since)
            sketch = replace(sketch, verdicts=habits.verdicts, since=since, outlook=outlook)
            if outlook.next_report != sketch.plain.next_report:
                sketch.plain = replace(sketch.plain, next_report=outlook.next_report)
                sketch.variant = None
        self.sketches[key] = sketch

    def _turnarounds(self) -> dict[RunKey, RunKey]:
        """Per formed run, the run that forms it. A short turn outranks the timetable."""
        formed_from: dict[RunKey, RunKey] = {}
        for sketch in sorted(self.sketches.values(), key=lambda sketch: bool(sketch.record.cuts)):
            record = sketch.record
            formed = self.state.formed_by(record)
            if formed is None:
                continue
            if formed.run.key not in self.sketches and record.position is not None:
                known = self.state.sketches.get(formed.run.key)
                self._sketch(
                    known.record if known and known.record.blank and formed.blank else formed
                )
            if formed.run.key in self.sketches:
                formed_from[formed.run.key] = record.run.key
        self.forming = set(formed_from.values())
        return formed_from

    def _open_gap(self) -> Gap | None:
        if self.state.clock != "wall":
            return None
        awaited = (s for s in self.sketches.values() if s.outlook.next_report <= s.plain.last)
        dues = (self.excuses.due(sketch)[0] for sketch in awaited if sketch.outlook.due <= self.now)
        return gap_between(self.state.heard or self.since, self.now, dues)

    def _bridge(self, gap: Gap) -> None:
        """Expect no report from the gap, except of a train that was overdue before it."""
        for key, sketch in self.sketches.items():
            if sketch.plain.left is not None or sketch.outlook.due >= gap.end:
                continue
            # In a backlog, no plan has told it to wait where its timetable has time to spare.
            due = max(self.excuses.due(sketch)[0], sketch.due_at_timetabled_pace)
            if due >= gap.start - STALE_AFTER:
                self.sketches[key] = sketch.unheard_until(gap.end, self.state.habits)

    def _judge(self, sketch: Sketch, before: TrainState | None) -> TrainState | None:
        """None for a train that is out of the picture."""
        record, (next_report, due), plain = sketch.record, sketch.outlook, sketch.plain
        if plain.left is not None or due > self.now:
            return plain
        ends_unseen = next_report > plain.last
        if ends_unseen and record.run.key in self.forming and plain.position == plain.last:
            return plain
        if plain.position == plain.last:
            return sketch.drawn(left=due)
        waits_for_set = before is not None and not before.lost and not plain.past
        if waits_for_set and before and before.position != before.last:
            return plain
        ready = before.past[-1].enter if waits_for_set and before else 0
        due, holds = self.excuses.due(sketch, ready)
        overdue = self.now - due
        if overdue <= STALE_AFTER:
            return sketch.drawn(holds=holds) if holds != plain.holds else plain
        if ends_unseen:
            return None
        if overdue <= self._patience(sketch) or self._queues(plain, overdue):
            return sketch.drawn(holds=holds, stale=True)
        if overdue > (DROPPED if plain.past else DROPPED_IF_NEVER_SEEN):
            return None
        first = (
            record.station_after(next_report) if plain.past else record.station_before(next_report)
        )
        holds = tuple(hold for hold in holds if hold.step >= first)
        return sketch.drawn(
            first=first, next_report=first, past=(), holds=holds, stale=True, lost=True
        )

    def _patience(self, sketch: Sketch) -> int:
        record, position = sketch.record, sketch.plain.position
        if position is None:
            return LOST_IF_UNSEEN
        at_station = record.run.steps[position].block is None
        # Where blocks are not reported, a follower in its block shows only that it has moved up.
        moves_unseen = not at_station and sketch.outlook.next_report > position + 1
        if record.displaced and not moves_unseen:
            return LOST_IF_DISPLACED
        standing = at_station and sketch.outlook.next_report == position + 1
        return LOST_AT_STATION if standing else LOST_ON_LINE

    def _queues(self, train: TrainState, overdue: int) -> bool:
        """Whether other trains are seen to hold every track of its next step."""
        if train.position is None or train.next_report != train.position + 1 or overdue > DROPPED:
            return False
        ahead = train.run.steps[train.next_report]
        return self._standing[ahead.section, ahead.block] >= len(
            train.run.tracks(train.next_report)
        )

    @cached_property
    def _standing(self) -> Counter[tuple[str, int | None]]:
        trains = (s.plain for s in self.sketches.values() if not s.record.displaced)
        steps = (t.run.steps[t.position] for t in trains if t.position not in (None, t.last))
        return Counter((step.section, step.block) for step in steps)

    def _link(self, sketch: Sketch, formed: TrainState | None) -> None:
        key, train = sketch.record.run.key, self.trains[sketch.record.run.key]
        if train.left is not None:
            return
        if formed is not None and not formed.past and not formed.lost:
            self.trains[key] = sketch.drawn(holds=train.holds, stale=train.stale, forms=formed.key)
        elif train.position == train.last:
            left = formed.past[0].enter if formed and formed.past else sketch.outlook.due
            if left <= self.now:
                self.trains[key] = sketch.drawn(left=max(left, train.past[-1].enter))

    def _blockages(self) -> list[ClosedTrack]:
        return [ClosedTrack(b.event, b.section, b.track, b.start, None) for b in self.state.blocked]

    def _binds(self, lock: OrderLock | TrackLock) -> bool:
        """Whether the decision is still to be carried out."""
        if isinstance(lock, TrackLock):
            return self._heads_for(lock.train, lock.section)
        first = self.trains.get(lock.first)
        present = first is not None and first.left is None and not first.lost
        return (
            present
            and self._heads_for(lock.second, lock.section)
            and (self._heads_for(lock.first, lock.section))
        )

    def _heads_for(self, key: RunKey, section: str) -> bool:
        train = self.trains.get(key)
        if train is None:
            return False
        ahead = train.first + len(train.past)
        return any(ahead <= step <= train.last for step in train.run.entry_steps.get(section, ()))

    def _alarms(self) -> tuple[Alarm, ...]:
        alarms = [alarm for alarm in self.state.alarms if alarm.time > self.now - ALARM_KEPT]
        if (gap := self.open_gap) and gap.end - gap.start >= ALARMING_GAP:
            since = dt.datetime.fromtimestamp(gap.start, self.state.area.network.zone)
            text = f"no report is newer than {since:%H:%M}, so trains are taken to run as planned"
            alarms.append(Alarm(SILENT_FEED, text, gap.start))
        for blocked in self.state.blocked:
            block = "" if blocked.block is None else f", block {blocked.block},"
            text = f"{blocked.section} track {blocked.track}{block} is occupied by no known train"
            alarms.append(Alarm("unexplained_occupation", text, blocked.start, blocked.section))
        for key, train in self.trains.items():
            if train.lost and train.reported is not None:
                text = f"train {key.train} has long been silent; its track is taken to be free"
                alarms.append(Alarm("lost_train", text, train.reported, trains=(key,)))
        return tuple(alarms)
