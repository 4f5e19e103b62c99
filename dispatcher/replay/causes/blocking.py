"""Which other trains were in a recorded train's way."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dispatcher.replay.causes.running import Obstacle, RecordedTrain
from infrastructure.area import Line, Network
from infrastructure.traffic import RunKey

LONGEST_GAP = 1800
"""A train that left a section longer ago than this is in nobody's way."""


class Use(NamedTuple):
    """A train's passage through a section."""

    leave: int
    enter: int
    planned: int
    least: int
    train: RunKey
    track: str | None
    towards: str


class OtherTrains:
    """A barrier. A train waits for one that went before it, if the timetable has that order or
    if there was no room to go first. A train that let a gap pass was held by something else."""

    def __init__(self, network: Network, trains: Iterable[RecordedTrain]) -> None:
        self._network = network
        self._uses: dict[str, list[Use]] = defaultdict(list)
        self._formed_from: dict[RunKey, RecordedTrain] = {}
        for train in trains:
            for step in train.entries():
                self._uses[train.steps[step].section].append(_use(train, step))
            _, last, forms = train.record.span
            if forms and train.entered(last) is not None:
                self._formed_from[forms] = train
        for uses in self._uses.values():
            uses.sort(key=lambda use: use.leave)

    def is_formed(self, train: RecordedTrain) -> bool:
        return train.key in self._formed_from

    def __call__(
        self, train: RecordedTrain, step: int, time: int
    ) -> Iterator[tuple[int, Obstacle]]:
        if step == train.first + 1 and (before := self._formed_from.get(train.key)):
            last = before.record.span.last
            arrived = before.entered(last) or 0
            ready = arrived + max(before.steps[last].min_time, train.steps[step - 1].min_time)
            if ready > time:
                station = train.steps[step - 1].section
                yield (time := ready), Obstacle("turnaround", station, before.key, arrived)
        section, own = train.steps[step].section, _use(train, step)
        uses = self._uses[section]
        start = bisect_left(uses, time - LONGEST_GAP, key=lambda use: use.leave)
        for other in uses[start : bisect_left(uses, own.leave, key=lambda use: use.leave)]:
            if other.train != train.key and (rule := self._rule(section, own, other)):
                kind, goes_first_by, follows_from = rule
                if follows_from > time and (time > goes_first_by or other.planned < own.planned):
                    yield (time := follows_from), Obstacle(kind, section, other.train, other.leave)

    def _rule(self, name: str, own: Use, other: Use) -> tuple[str, int, int] | None:
        """The kind of conflict, the last entry that goes first, and the first that follows."""
        section = self._network.section[name]
        same_track = own.track is not None and own.track == other.track
        alone = other.enter - own.least - section.clear_time, other.leave + section.clear_time
        if not isinstance(section, Line):
            return ("platform", *alone) if same_track and other.enter < own.enter else None
        if own.towards != other.towards:
            return ("meet", *alone) if same_track else None
        unknown = None in (own.track, other.track)
        if same_track or (unknown and len(section.usual_tracks_towards(own.towards)) <= 1):
            gap = max(section.headway, own.least // section.blocks + section.clear_time)
            leaving = other.leave - own.least
            return "following", min(other.enter, leaving) - gap, leaving + gap
        return None


def _use(train: RecordedTrain, step: int) -> Use:
    here, enter = train.steps[step], train.entered(step) or 0
    call = train.run.calls[here.call]
    least = call.min_dwell if here.block is None else call.min_run
    leave = train.entered(train.after_section(step)) or enter + least
    return Use(leave, enter, here.planned, least, train.key, train.track(step), call.station)
