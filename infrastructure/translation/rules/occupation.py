"""A station track or a block holds one train. Another may enter the clear time after it left."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count, pairwise

from infrastructure.area import Line, Network, Station
from infrastructure.translation.rules.length import held_behind, held_too
from infrastructure.translation.rules.rule import Bar, Cause, Link, Planned, Rule
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.terms import Sharing
from infrastructure.translation.trains.working import Working
from models.engine.problem import Use

_ALONE = Sharing()


class Occupation(Rule):
    @staticmethod
    def on_track(resources: Resources, section: Station | Line, block: int | None) -> list[Use]:
        return [Use(resources.block(section.id, block), section.clear_time)]

    @staticmethod
    def longest_gap(network: Network) -> int:
        return max(section.clear_time for section in network.section.values())

    def owed(self, working: Working, step: int) -> Iterator[tuple[int, int]]:
        course, past = working.course, working.past
        if step < working.step:
            resource = course.resource[step] + past.track_numbers[step]
            yield resource, past.times[step + 1] + course.sections[step].clear_time

    def bars(self) -> Iterator[Bar]:
        """Others keep off a line that a train may have entered unseen."""
        for reserved in self.situation.reservations:
            track = self.network.section[reserved.section].tracks.index(reserved.track)
            for working in self.traffic.reach:
                for step in working.course.entries.get(reserved.section, ()):
                    if (
                        step > working.step
                        and self.traffic.by_train.get(reserved.train) is not working
                    ):
                        yield Bar(working, step, reserved.end, track)

    def links(self) -> Iterator[Link]:
        """Trains that were reported in the same block leave it in the order in which they came."""
        for group in self.traffic.taken.values():
            if len(group) > 1 and group[0].course.blocks[group[0].step] is not None:
                for first, second in pairwise(sorted(group, key=lambda working: working.entered)):
                    same_way = (
                        first.course.forward[first.step] == second.course.forward[second.step]
                    )
                    if same_way and first not in self.traffic.deadlocked:
                        yield Link("train", first, first.step + 1, second, second.step + 1)

    def sharing(self, working: Working) -> Sharing:
        """Trains reported on one track each hold a copy of it. Any other train needs them all."""
        copies, own = self._copies
        used = working.timing.layout.resources if copies else frozenset()
        is_long = working.step in working.course.too_short
        if not is_long and working not in own and (not used or used.isdisjoint(copies)):
            return _ALONE
        return Sharing(
            tuple(each for each in copies.items() if each[0] in used),
            tuple(own[working].items()) if working in own else (),
            tuple(held_behind(self.resources, working.past, working.step)) if is_long else (),
        )

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        course, resource = working.course, int(planned.paths[working].resources[step])
        section = course.sections[step]
        for other, at in planned.leaving(resource, time - section.clear_time):
            if other is not working:
                name, label = other.course.name_at(at + 1), other.course.label_at(at + 1)
                yield Cause("train", f"{label} to clear {course.place(step)}", name)
        for reserved in self.situation.reservations:
            if (reserved.section, reserved.end) == (section.id, time):
                name = reserved.train.train
                text = f"{name}, which may have entered {course.place(step)} unseen"
                yield Cause("train", text, name)

    @cached_property
    def held(self) -> dict[int, list[Working]]:
        """Per resource, the sets that are on it, or that hold it as they are long."""
        if not self.resources.holds_more:
            return self.traffic.taken
        found = {resource: list(some) for resource, some in self.traffic.taken.items()}
        for some in self.traffic.taken.values():
            for working in some:
                for resource, _ in held_too(self.resources, working.past, working.step):
                    found.setdefault(resource, []).append(working)
        return found

    @cached_property
    def _copies(self) -> tuple[dict[int, tuple[int, ...]], dict[Working, dict[int, int]]]:
        copies: dict[int, tuple[int, ...]] = {}
        own: dict[Working, dict[int, int]] = {}
        numbers = count(self.resources.count)
        for resource, (_, *others) in sorted(x for x in self.held.items() if len(x[1]) > 1):
            for working in others:
                own.setdefault(working, {})[resource] = copy = next(numbers)
                copies[resource] = (*copies.get(resource, ()), copy)
        return copies, own
