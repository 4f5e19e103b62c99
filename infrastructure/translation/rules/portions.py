"""A joined train waits for both its portions, and both portions wait for the train that splits.

Two that are booked on one track, or have no other, stand on it together. The portion then holds
stand-ins for the track, which every other train needs too, but not its own main train.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from infrastructure.traffic import RunKey
from infrastructure.traffic.portions import Coupled, still_coupled
from infrastructure.translation.rules.rule import Bar, Cause, Link, Planned, Rule
from infrastructure.translation.trains.terms import StandIn
from infrastructure.translation.trains.working import Working

# The stand-ins are numbered from this far above the other resources, past `Occupation`'s copies.
ABOVE_COPIES = 1000


class Stay(NamedTuple):
    working: Working
    step: int

    @property
    def has_begun(self) -> bool:
        return self.step <= self.working.step


class Pair(NamedTuple):
    coupled: Coupled
    portion: Stay
    main: Stay


class Portions(Rule):
    def links(self) -> Iterator[Link]:
        for pair in self._pairs:
            for first, second, gap in _precedences(pair):
                if not second.has_begun and second.working in self.traffic.reach:
                    yield Link("portion", *first, *second, gap)

    def bars(self) -> Iterator[Bar]:
        yield from self._for_trains_beyond_the_horizon()
        for pair, track in self._shared.items():
            for working, step in (stay for stay in pair[1:] if not stay.has_begun):
                others = (other for other in working.timing.options[step] if other != track)
                yield from (Bar(working, step, self.traffic.far, other) for other in others)
            if not pair.portion.has_begun:
                yield Bar(*pair.portion, self._clear_at(pair, track))

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        for pair in self._pairs:
            for (first, at), second, gap in _precedences(pair):
                if second == (working, step) and planned.paths[first].times[at] + gap >= time:
                    name, label = first.course.name_at(at), first.course.label_at(at)
                    if first is pair.portion.working:
                        yield Cause("turnaround", f"its portion {label}", name)
                    else:
                        yield Cause("turnaround", f"its set, which {label} brings", name)

    def stand_ins(self, working: Working) -> tuple[StandIn, ...]:
        found: list[StandIn] = []
        for resource, (common, own) in self._stand_ins.items():
            if resource in working.timing.layout.resources:
                for pair, mark in own.items():
                    if pair.portion.working is working:
                        station, step = pair.coupled.station, pair.portion.step
                        permit = self.resources["permit", station] + self._shared[pair]
                        found += StandIn(step, resource, (common, mark)), StandIn(step, permit, ())
                for step in dict.fromkeys(p.main.step for p in own if p.main.working is working):
                    others = (mark for pair, mark in own.items() if pair.main != (working, step))
                    found.append(StandIn(step, resource, (resource, *others)))
                found.append(StandIn(None, resource, (resource, *own.values())))
        return tuple(found)

    @cached_property
    def _couplings(self) -> list[tuple[Coupled, int, int]]:
        return list(still_coupled(self.situation.trains))

    @cached_property
    def _pairs(self) -> list[Pair]:
        pairs, by_train = [], self.traffic.by_train
        for coupled, own, theirs in self._couplings:
            if coupled.portion in by_train and coupled.main in by_train:
                portion, main = by_train[coupled.portion], by_train[coupled.main]
                if portion is not main:
                    stays = _stay(portion, coupled.portion, own), _stay(main, coupled.main, theirs)
                    pairs.append(Pair(coupled, *stays))
        return pairs

    def _for_trains_beyond_the_horizon(self) -> Iterator[Bar]:
        by_train, trains = self.traffic.by_train, self.situation.trains
        for coupled, own, theirs in self._couplings:
            awaited, waiting, step = (coupled.main, coupled.portion, own)
            if coupled.joins:
                awaited, waiting, step = coupled.portion, coupled.main, theirs + 1
            if awaited not in by_train and not trains[awaited].past and waiting in by_train:
                stay = _stay(by_train[waiting], waiting, step)
                if not stay.has_begun:
                    yield Bar(*stay, self.traffic.until + 1)

    @cached_property
    def _shared(self) -> dict[Pair, int]:
        """The pairs that are to stand on one track, each with that track."""
        tracks = ((pair, self._shared_track(pair)) for pair in self._pairs)
        return {pair: track for pair, track in tracks if track is not None}

    def _shared_track(self, pair: Pair) -> int | None:
        station, stays = self.network.station[pair.coupled.station], (pair.portion, pair.main)
        if any(stay.step < stay.working.step for stay in stays):
            return None
        mine, theirs = (
            (w.past.track_numbers[step],) if step == w.step else w.timing.options[step]
            for w, step in stays
        )
        common = [t for t in mine if t in theirs and station.tracks[t] not in station.parts]
        booked, main_booked = (working.course.usual[step] for working, step in stays)
        has_no_other = len({*mine, *theirs}) == 1
        if not (common and (has_no_other or (booked and booked == main_booked))):
            return None
        closed = {each.track for each in self.situation.closures if each.section == station.id}
        closed |= {each.track for each in self.situation.blocked if each.section == station.id}
        return min(common, key=lambda track: (station.tracks[track] in closed, track not in booked))

    @cached_property
    def _stand_ins(self) -> dict[int, tuple[int, dict[Pair, int]]]:
        """Per shared track: what all portions on it hold, and what each holds alone."""
        found: dict[int, tuple[int, dict[Pair, int]]] = {}
        for index, (pair, track) in enumerate(self._shared.items()):
            number = self.resources.count + ABOVE_COPIES + 2 * index
            resource = self.resources[pair.coupled.station] + track
            found.setdefault(resource, (number, {}))[1][pair] = number + 1
        return found

    def _clear_at(self, pair: Pair, track: int) -> int:
        """A portion does not hold the track itself, so it would miss the clear time on it."""
        station = self.network.station[pair.coupled.station]
        left = (
            working.past.times[step + 1] + station.clear_time
            for working in self.traffic.workings
            for step in working.course.entries.get(station.id, ())
            if step < working.step and working.past.track_numbers[step] == track
        )
        return max(left, default=0)


def _stay(working: Working, train: RunKey, step: int) -> Stay:
    """For a step of one of its trains' runs."""
    span = next(span for span in working.course.spans if span.run.key == train)
    return Stay(working, step + span.shift)


def _precedences(pair: Pair) -> Iterator[tuple[Stay, Stay, int]]:
    """The second step is entered no sooner than the seconds after the first."""
    coupled, portion, main = pair
    portion_leaves, main_leaves = (Stay(working, step + 1) for working, step in (portion, main))
    if coupled.joins:
        yield portion, main_leaves, coupled.seconds
        yield main, portion_leaves, 0
    else:
        yield main, portion, 0
        yield main, portion_leaves, coupled.seconds
        if portion.working.course.planned[0] <= main.working.course.planned[main.step + 1]:
            yield portion, main_leaves, 0
