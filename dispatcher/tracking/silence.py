"""What a train's silence means: that it runs as told, is overdue, is lost, or has finished."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

from dispatcher.tracking.due import DueTimes
from dispatcher.tracking.outlook import Outlook
from dispatcher.tracking.thresholds import Thresholds
from infrastructure.traffic import RunKey, TrainState
from infrastructure.traffic.portions import coupled


@dataclass(frozen=True)
class Overdue:
    outlooks: Mapping[RunKey, Outlook]
    formed_from: Mapping[RunKey, RunKey]
    """Per formed run, the run that forms it."""
    due: DueTimes
    limits: Thresholds

    def trains(self) -> dict[RunKey, TrainState]:
        """Each where it was last seen, by planned start. Some are left out, as long gone."""
        outlooks, formed_from, now = self.outlooks, self.formed_from, self.due.now
        trains: dict[RunKey, TrainState] = {}
        # A set's first train is judged first, as the one that it forms cannot leave without it.
        for outlook in sorted(outlooks.values(), key=attrgetter("ends")):
            key = outlook.train.key
            if outlook.due > now or outlook.train.left is not None:
                trains[key] = outlook.train
                continue
            before = trains.get(formed_from[key]) if key in formed_from else None
            if train := self._judge(outlook, before):
                trains[key] = train
        for formed, key in formed_from.items():
            if key in trains and not trains[key].lost and trains[key].left is None:
                trains[key] = self._forming(outlooks[key], trains[key], trains.get(formed))
        gone = now - self.limits.finished_kept
        listed = [outlooks[key] for key, t in trains.items() if t.left is None or t.left > gone]
        listed.sort(key=attrgetter("order"))
        return {outlook.train.key: trains[outlook.train.key] for outlook in listed}

    def _judge(self, outlook: Outlook, before: TrainState | None) -> TrainState | None:
        train, now, limits = outlook.train, self.due.now, self.limits
        if train.position == train.last:
            stays = train.key in self._formers or self._awaits_main_train(train)
            return train if stays else outlook.train_with(left=outlook.due)
        waits_for_set = before is not None and not before.lost and not train.past
        if waits_for_set and before and before.position != before.last:
            return train
        due, holds = self.due.of(outlook, before.past[-1].enter if waits_for_set and before else 0)
        overdue = now - due
        if overdue <= limits.stale_after:
            return outlook.train_with(holds=holds)
        if train.next_report > train.last:
            return None
        if overdue <= self._patience(outlook) or self._queues(train, overdue):
            return outlook.train_with(holds=holds, stale=True)
        if overdue > (limits.dropped if train.past else limits.dropped_if_unseen):
            return None
        find = train.run.station_after if train.past else train.run.station_before
        first = find(train.next_report)
        holds = tuple(hold for hold in holds if hold.step >= first)
        return outlook.train_with(
            first=first, next_report=first, past=(), known=0, holds=holds, stale=True, lost=True
        )

    def _awaits_main_train(self, portion: TrainState) -> bool:
        """A portion stands where it is to be coupled until the other train is there."""
        for each in coupled(portion.run):
            if each.joins and (outlook := self.outlooks.get(each.main)):
                main = outlook.train
                step = each.main_step(main.run, main.first, main.last)
                is_awaited = self.due.now - outlook.due <= self.limits.dropped_if_unseen
                return step is not None and main.next_report <= step and is_awaited
        return False

    def _patience(self, outlook: Outlook) -> int:
        train, limits = outlook.train, self.limits
        if train.position is None:
            return limits.lost_if_unseen
        at_station = train.run.steps[train.position].block is None
        is_next = train.next_report == train.position + 1
        # Where blocks are not reported, a follower in its block shows only that it has moved up.
        if outlook.record.displaced and (at_station or is_next):
            return limits.lost_if_displaced
        return limits.lost_at_station if at_station and is_next else limits.lost_on_line

    def _queues(self, train: TrainState, overdue: int) -> bool:
        """Whether other trains are seen to hold every track of its next step."""
        step = train.next_report
        if train.position != step - 1 or overdue > self.limits.dropped:
            return False
        return self._standing[train.run.steps[step][:2]] >= len(train.run.tracks(step))

    def _forming(
        self, outlook: Outlook, train: TrainState, formed: TrainState | None
    ) -> TrainState:
        """A set keeps its track until the train that it forms is seen."""
        if formed is not None and not formed.past and not formed.lost:
            return outlook.train_with(holds=train.holds, stale=train.stale, forms=formed.key)
        left = formed.past[0].enter if formed and formed.past else outlook.due
        if train.position == train.last and left <= self.due.now:
            return outlook.train_with(left=max(left, train.past[-1].enter))
        return train

    @cached_property
    def _formers(self) -> set[RunKey]:
        return set(self.formed_from.values())

    @cached_property
    def _standing(self) -> Counter[tuple[str, int | None]]:
        trains = (o.train for o in self.outlooks.values() if not o.record.displaced)
        return Counter(
            t.run.steps[t.position][:2]
            for t in trains
            if t.position not in (None, t.last) and t.position is not None
        )
