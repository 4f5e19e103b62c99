"""Follows the sensor log, and says which train each mover is."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from dispatcher.state import State
from dispatcher.state.detections import Detection, SensorLog
from dispatcher.state.record import Record, Report
from dispatcher.state.retirement import SWEEP_EVERY, UNFINISHED_KEPT, is_over
from dispatcher.tracking.sensors.candidates import Candidates, Passing, Turn
from dispatcher.tracking.sensors.fits import Fit, Judge, last_step, next_step
from dispatcher.tracking.sensors.movers import Move, Mover, Movers, Occupation
from dispatcher.tracking.sensors.naming import Naming
from dispatcher.tracking.thresholds import Thresholds
from infrastructure.traffic import Advice, BlockedTrack, Run, RunKey

MOST_ROUNDS = 20


@dataclass(slots=True)
class _Progress:
    """How much of a mover its fits take in, and what was known when it appeared."""

    turn: Turn | None
    occupations: int = 0
    corrections: int = -1


class Describer:
    """Names are revised at each report, so they do not depend on when plans are made."""

    def __init__(self, state: State, thresholds: Thresholds) -> None:
        self.finished: dict[RunKey, int] = {}
        """The runs that sensors have seen to their end long ago, each with its planned end."""
        self._thresholds, self._state = thresholds, state
        self._movers = Movers(state.area.network, thresholds)
        self._naming = Naming()
        self._progress: dict[Mover, _Progress] = {}
        self._holders: dict[RunKey, list[tuple[Mover, Fit]]] = {}
        self._settled: dict[RunKey, list[tuple[Mover, Fit]]] = {}
        self._records: dict[RunKey, Record] = {}
        self._outdated: set[RunKey] = set()
        self._judge = Judge(thresholds, self._is_reported)
        self.began = state.sensors.forgotten
        """It knows nothing of what the sensors saw before this."""
        since = max(state.since or 0, self.began)
        self._candidates = Candidates(
            self._judge,
            state,
            self._movers,
            Passing(state.calendar),
            self._known,
            self._holders,
            since,
        )
        self._named: Mapping[RunKey, Record] = {}
        self._log = SensorLog(retractions=state.sensors.retractions)
        self._advice = Advice()
        self._time = 0

    def follows(self, state: State) -> bool:
        """False if its log is not the one heard so far, as after a retraction."""
        log, heard = state.sensors, self._log
        if log is heard or not heard.count:
            return True
        if log.retractions != heard.retractions or log.count < heard.count:
            return False
        tail = log.latest(log.count - heard.count + 1)
        return log.forgotten > heard.forgotten or tail[:1] == heard.latest(1)

    def hear(self, state: State, advice: Advice) -> None:
        self._state = self._candidates.state = state
        self._advice = advice
        if state.records is not self._named:
            self._note_records(state.records)
        news = state.sensors.count - self._log.count
        self._log = state.sensors
        for detection in state.sensors.latest(news) if news else ():
            self._take(detection)

    def records(self) -> Mapping[RunKey, Record]:
        """Of each train that sensors have seen, with their reports beside its others."""
        for key in self._outdated:
            pieces = [*self._settled.get(key, ()), *self._holders.get(key, ())]
            record = self._state.record(key)
            if record and (pieces := [p for p in pieces if p[1].record.run is record.run]):
                self._records[key] = self._with_reports(record, pieces)
            else:
                self._records.pop(key, None)
        self._outdated.clear()
        return self._records

    def strangers(self, now: int) -> Iterator[BlockedTrack]:
        """The tracks of the movers that are no train of the timetable."""
        for mover, options in self._naming.options.items():
            if options.chosen is None and mover.holds_track and not mover.train:
                head = mover.head
                yield BlockedTrack(head.event, *head.place, head.enter, self._clears(mover, now))

    def _clears(self, mover: Mover, now: int) -> int | None:
        """One that moves is expected to clear its section at the pace that it has kept."""
        limits, head, moves = self._thresholds, mover.head, len(mover.occupations) - 1
        section = self._state.area.network.section[head.place.section]
        is_new = now - head.enter <= self._movers.tolerance and self._movers.is_approached(mover)
        is_train = moves or is_new or getattr(section, "boundary", False)
        if not is_train or now - head.enter >= limits.stranger_stands:
            return None
        pace = (head.enter - mover.occupations[0].enter) // moves if moves else limits.longest_tail
        blocks = getattr(section, "blocks", 1)
        passed = sum(each.place.section == section.id for each in mover.occupations[-blocks:]) - 1
        return max(head.enter + pace * (blocks - passed), now + limits.punctual)

    def _take(self, detection: Detection) -> None:
        time = detection.time
        if self._is_back_from_an_outage(time):
            self._settle(list(self._progress))
            self._candidates.since = time
        if time // SWEEP_EVERY > self._time // SWEEP_EVERY:
            self._sweep(time)
        self._time = max(self._time, time)
        turn = self._turn_on(detection)
        changed, moves = self._movers.take(detection)
        for mover in changed:
            if mover.head.event == detection.event and detection.kind == "occupy":
                mover.head.advised = dict(_advised(self._advice, detection))
            self._progress.setdefault(mover, _Progress(turn))
        move = next((move for move in moves if self._is_foreseen(move)), None)
        if move is None:
            self._revise(changed)
            likely = (m for m in self._movers.still(moves) if not self._is_doubtful(m, detection))
            move, changed = next(likely, None), []
        if move:
            self._movers.make(move)
            self._revise([*changed, *move])

    def _is_foreseen(self, move: Move) -> bool:
        """Whether it is along one line, or the new mover is already taken for the other's train."""
        here, there = move.mover.head.place, move.onward.occupations[0].place
        if here.section == there.section:
            return here != there
        fit = self._chosen(move.onward)
        return fit is not None and fit.after is move.mover

    def _is_doubtful(self, move: Move, detection: Detection) -> bool:
        """Whether the naming has a better account of either mover than that they are one."""
        fit, rivals = self._chosen(move.onward), self._naming.wanted_by.get(move.mover, ())
        has_gone_on = any((f := self._chosen(each)) and f.after is move.mover for each in rivals)
        # Behind a track that has only just been occupied, another may be about to clear.
        limit = self._thresholds.lost_report if detection.kind == "release" else float("inf")
        return has_gone_on or (fit is not None and fit.doubt < limit)

    def _revise(self, movers: Iterable[Mover]) -> None:
        queue = list(movers)
        queue += [each for mover in queue for each in self._followers(mover)]
        # A new name changes what the movers that may carry it on can be.
        for _ in range(MOST_ROUNDS):
            for mover in dict.fromkeys(queue):
                self._fit(mover)
            queue = [each for pair in self._naming.decide() for each in self._rename(*pair)]
            if not queue:
                return

    def _fit(self, mover: Mover) -> None:
        progress = self._progress.get(mover)
        if progress is None:
            return
        if mover.is_void:
            self._drop(mover)
            return
        if chosen := self._chosen(mover):
            self._outdated.add(chosen.record.run.key)
        elif progress.occupations < len(mover.occupations) > 2 and self._finds_lost_train(mover):
            del mover.occupations[:-2]
            mover.corrections += 1
        count = len(mover.occupations)
        if progress.corrections != mover.corrections:
            fits, done = self._first_fits(mover, progress), 1
        elif progress.occupations < count:
            fits, done = list(self._naming.options[mover].fits.values()), progress.occupations
        else:
            return
        for index in range(done, count):
            fits = self._moved(fits, mover, index)
        progress.occupations, progress.corrections = count, mover.corrections
        nameless = float("inf") if mover.train and fits else self._judge.nameless(mover)
        self._naming.offer(mover, fits, min(nameless, 1e5))

    def _finds_lost_train(self, mover: Mover) -> bool:
        """Whether a mover with no name has just moved as a train would whose mover has gone."""
        if mover.train or mover.is_foreign:
            return False
        limits, before = self._thresholds, mover.occupations[-2]
        return any(
            fit.after
            and (
                not fit.after.holds_track
                or before.enter - fit.after.head.enter > limits.stale_after
            )
            and fit.doubt < limits.not_timetabled
            and next_step(fit.record.run, mover.head, fit.steps[0], has_gap=False) is not None
            for fit in self._candidates.carrying_on(mover, before)
        )

    def _first_fits(self, mover: Mover, progress: _Progress) -> list[Fit]:
        if mover.train is None:
            first = mover.occupations[0]
            return [] if mover.is_foreign else self._candidates.of(mover, first, progress.turn)
        record = self._state.record(mover.train)
        while record and (step := _reported_step(record, mover.occupations[0])) is None:
            if len(mover.occupations) == 1:
                return []
            del mover.occupations[0]  # It came that way as another train.
        return [Fit(record, (step,), 0, None)] if record and step is not None else []

    def _moved(self, fits: list[Fit], mover: Mover, index: int) -> list[Fit]:
        """A train that does not go that way has ended, and something else has run on."""
        limits, here, moved = self._thresholds, mover.occupations[index], []
        has_gap = bool(mover.train) or not self._movers.adjoins(mover.occupations[index - 1], here)
        onward: float | None = None
        for fit in fits:
            record, last = fit.record, fit.steps[-1]
            if len(fit.steps) < index:
                moved.append(fit._replace(doubt=fit.doubt + limits.lost_report))
                continue
            step = next_step(record.run, here, last, has_gap)
            ends = last >= last_step(record)
            if step is not None and not (ends and record.span.forms):
                moved.append(self._judge.moved(fit, here, step))
            elif ends and record.span.forms:
                moved.append(fit._replace())  # A new fit, so that the mover is split.
            else:
                onward = self._doubt_of_running_on(mover, index) if onward is None else onward
                moved.append(fit._replace(doubt=fit.doubt + onward + limits.off_route * (not ends)))
        least = min((fit.doubt for fit in moved), default=0)
        return [fit for fit in moved if fit.doubt <= least + limits.hopeless]

    def _doubt_of_running_on(self, mover: Mover, index: int) -> float:
        """That a train starts from where this one ends, though the timetable links no sets."""
        end, here = mover.occupations[index - 1 : index + 1]
        start = Occupation(end.place, here.enter, end.event, is_seen=False)
        doubts = (
            fit.doubt
            for fit in self._candidates.of(mover, start, None)
            if not fit.after and next_step(fit.record.run, here, fit.steps[0], False) is not None
        )
        limits = self._thresholds
        return limits.lost_report + min(limits.not_timetabled, max(min(doubts, default=1e5), 0))

    def _rename(self, mover: Mover, old: Fit | None) -> list[Mover]:
        """Note a mover's new fit. Returns the movers to be fitted again."""
        if mover.is_void:
            return []
        fit = self._chosen(mover)
        self._release_name(mover, old)
        again = self._followers(mover) if _key(old) != _key(fit) else []
        if fit is None:
            return again
        key = fit.record.run.key
        self._outdated.add(key)
        held = [*self._holders.get(key, ()), (mover, fit)]
        self._holders[key] = sorted(held, key=lambda each: (each[1].steps[0], each[0].number))
        if len(fit.steps) < len(mover.occupations):
            onward = self._movers.split(mover, len(fit.steps) - 1)
            self._progress[onward] = _Progress(None)
            return [*self._followers(mover), mover, onward]
        before = fit.after
        # Until its old track has cleared, the train may yet turn out to be there.
        has_gone = (
            before in self._progress and before and not (before.is_void or before.holds_track)
        )
        if before and has_gone and len(mover.occupations) > 1:
            self._movers.join(before, mover)
            return [*self._followers(mover), *self._followers(before), mover, before]
        return again

    def _release_name(self, mover: Mover, fit: Fit | None) -> None:
        if key := _key(fit):
            self._outdated.add(key)
            if others := [each for each in self._holders.pop(key, ()) if each[0] is not mover]:
                self._holders[key] = others

    def _followers(self, mover: Mover) -> list[Mover]:
        """The movers that may carry this one on, marked to be fitted from their start."""
        followers = list(self._naming.wanted_by.get(mover, ()))
        for follower in followers:
            self._progress[follower].corrections = -1
        return followers

    def _drop(self, mover: Mover) -> None:
        self._release_name(mover, self._chosen(mover))
        self._naming.withdraw(mover)
        del self._progress[mover]

    def _chosen(self, mover: Mover) -> Fit | None:
        options = self._naming.options.get(mover)
        return options.chosen if options else None

    def _turn_on(self, detection: Detection) -> Turn | None:
        before = self._movers.last_on(detection.place)
        fit = self._chosen(before) if before else None
        if before and fit:
            for index in reversed(range(min(len(fit.steps), len(before.occupations)))):
                if (occupation := before.occupations[index]).place == detection.place:
                    booked = fit.record.run.steps[fit.steps[index]].planned
                    return Turn(booked, occupation.left or detection.time)
        return None

    def _note_records(self, records: Mapping[RunKey, Record]) -> None:
        """A report that names a train, or a change to its run, bears on the movers near it."""
        old, self._named = self._named, records
        changed = [key for key, record in records.items() if old.get(key) is not record]
        extra, again = self._candidates.altered, []
        for key in (*changed, *(old.keys() - records.keys())):
            self._outdated.add(key)
            record = records.get(key)
            if record and (record.added_by or record.booked or record.cuts or record.timetabled):
                extra[key] = record.run
            else:
                extra.pop(key, None)
            again += self._concerned(key, record, old.get(key))
        for mover in again:
            self._progress[mover].corrections = -1
        if again:
            self._revise(again)

    def _concerned(self, key: RunKey, record: Record | None, old: Record | None) -> list[Mover]:
        wanting = list(self._naming.wanted_by.get(key, ()))
        if record and old and record.run is old.run and record.cuts is old.cuts:
            wanting = [mover for mover in wanting if not mover.train]
        if record is None or record.place is None or any(mover.train for mover in wanting):
            return wanting
        near = (m for m in self._progress if not m.train and m not in wanting)
        spots = [(m, (o.place.section, o.place.block)) for m in near for o in m.occupations[-2:]]
        return wanting + [mover for mover, spot in spots if spot == record.place]

    def _is_back_from_an_outage(self, time: int) -> bool:
        """Whether so many trains have long been due to move that the sensors must have failed."""
        limits = self._thresholds
        if time - self._time < limits.stale_after:
            return False
        steps = (
            (mover.head, fit.record.run.steps[fit.steps[-1]])
            for *_, (mover, fit) in self._holders.values()
            if mover.holds_track
        )
        due = (head.enter + step.min_time for head, step in steps if step.block is not None)
        return sum(self._time < each < time for each in due) >= limits.fewest_missing

    def _sweep(self, now: int) -> None:
        old = now - self._thresholds.settled_after
        gone = [m for m in self._progress if self._has_gone(m) and m.head.enter < old]
        for mover in gone:
            gone += (
                [fit.after]
                if (fit := self._chosen(mover)) and fit.after and fit.after not in gone
                else []
            )
        self._settle([mover for mover in dict.fromkeys(reversed(gone)) if mover in self._progress])
        for key in list(self._settled):
            record = self.records().get(key)
            if key not in self._holders and (record is None or is_over(self._state, record, now)):
                self.finished[key] = self._settled.pop(key)[-1][1].record.run.end
                self._records.pop(key, None)
        self.finished = {k: end for k, end in self.finished.items() if end > now - UNFINISHED_KEPT}

    def _has_gone(self, mover: Mover) -> bool:
        if mover in self._naming.wanted_by:
            return False
        fit = self._chosen(mover)
        ends = fit and fit.steps[-1] >= last_step(fit.record) and not fit.record.span.forms
        return bool(ends) or not mover.holds_track

    def _settle(self, movers: list[Mover]) -> None:
        """Their names are final, so the other movers do without them."""
        rivals: list[Mover] = []
        for mover in movers:
            if fit := self._chosen(mover):
                self._settled.setdefault(fit.record.run.key, []).append((mover, fit))
                rivals += self._naming.wanted_by.get(fit.record.run.key, ())
        keys = {_key(self._chosen(mover)) for mover in movers}
        for mover in movers:
            self._drop(mover)
            self._movers.forget(mover)
        for rival in dict.fromkeys(rivals):
            if options := self._naming.options.get(rival):
                fits = [fit for name, fit in options.fits.items() if name not in keys]
                self._naming.offer(rival, fits, options.nameless)
        self._revise([])

    def _known(self, key: RunKey) -> Record | None:
        record = None if key in self.finished else self._state.record(key)
        pieces = self._settled.get(key)
        if record and pieces and pieces[0][1].record.run is record.run:
            return self._with_reports(record, pieces)
        return record

    def _with_reports(self, record: Record, pieces: list[tuple[Mover, Fit]]) -> Record:
        merged = _merged(record, pieces)
        is_missed = merged.position not in merged.entries and merged.place in self._log.watched
        return replace(merged, vanished=True) if is_missed else merged

    def _is_reported(self, run: Run, step: int) -> bool:
        log = self._log
        is_learnt = self._time - (log.first or 0) > self._thresholds.sensors_learnt
        return not is_learnt or run.steps[step][:2] in log.watched


def _advised(advice: Advice, detection: Detection) -> Iterator[tuple[RunKey, int]]:
    section, track, block = detection.place
    for key, itinerary in advice.itineraries.items():
        for step in itinerary.run.steps_at.get((section, block), ()):
            time, advised = itinerary.at(itinerary.run, step)
            if time is not None and advised == track and key not in advice.overdue:
                yield key, time


def _key(fit: Fit | None) -> RunKey | None:
    return fit.record.run.key if fit else None


def _reported_step(record: Record, here: Occupation) -> int | None:
    steps = record.run.steps_at.get((here.place.section, here.place.block), ())
    return min(steps, key=lambda s: abs((record.entered(s) or 0) - here.enter), default=None)


def _merged(record: Record, pieces: list[tuple[Mover, Fit]]) -> Record:
    entries: dict[int, Report] = {}
    exits: dict[int, Report] = {}
    for mover, fit in pieces:
        for here, step in zip(mover.occupations, fit.steps, strict=False):
            track = here.place.track
            if here.is_seen:
                entries.setdefault(step, Report(here.enter, track, here.event, "anonymous"))
            exits.pop(step, None)
            if here.left is not None:
                exits[step] = Report(here.left, track, here.event, "anonymous")
    observed = {s: r for s, r in record.entries.items() if r.source != "forecast"}
    merged = replace(record, entries=entries | observed, exits=exits | dict(record.exits))
    mover, fit = pieces[-1]
    displaced = mover.is_displaced and merged.position == fit.steps[-1]
    return replace(
        merged, displaced=displaced or (record.displaced and merged.position == record.position)
    )
