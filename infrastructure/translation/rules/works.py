"""A closure that is announced in advance needs its track clear when it starts.

In such a section a train holds a permit for each block as well as the block, and the works take
all the permits. A train that is in the section already needs none: it runs on.
"""

from collections.abc import Hashable, Iterator
from functools import cached_property

from infrastructure.area import Line, Network, Station
from infrastructure.plan import Alarm
from infrastructure.plan.times import clock
from infrastructure.traffic import ClosedTrack
from infrastructure.translation.rules.rule import Planned, Rule
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.working import Working
from infrastructure.translation.words import closed_name
from models.engine.problem import Closure, Use


class Works(Rule):
    @staticmethod
    def rows(network: Network) -> Iterator[tuple[Hashable, int]]:
        for section in network.section.values():
            yield ("permit", section.id), _blocks(section) * len(section.tracks)

    @staticmethod
    def on_closable_track(
        resources: Resources, section: Station | Line, block: int | None
    ) -> list[Use]:
        return [Use(resources["permit", section.id] + ((block or 1) - 1) * len(section.tracks))]

    def closures(self) -> Iterator[Closure]:
        far = self.traffic.far
        for works in self.situation.closures:
            if works.announced and works.start < (end := min(works.end or far, far)):
                permits = self._permits(works.section, works.track)
                yield from (Closure(permit, works.start, end) for permit in permits)

    @cached_property
    def spared(self) -> dict[Working, tuple[int, ...]]:
        """The permits that each set does without, as it is in their section already."""
        return {working: self._permits(closed.section) for working, closed in self._on_closable}

    def findings(self, planned: Planned) -> Iterator[Alarm]:
        zone = self.network.timezone
        for working, works in self._on_closable:
            course = working.course
            leaves = planned.paths[working].times[course.visits[working.step].stop]
            is_on_it = works.track in (None, working.past.track_name(working.step))
            if works.announced and is_on_it and leaves > works.start:
                step = working.step + 1
                until = f" until {clock(leaves, zone)}" if leaves < self.traffic.far else ""
                text = (
                    f"{course.label_at(step)} is on {closed_name(self.network, works)}{until}, "
                    f"so the works there cannot start at {clock(works.start, zone)}"
                )
                yield Alarm("works_not_clear", text, works.section, (course.name_at(step),))

    @cached_property
    def _on_closable(self) -> list[tuple[Working, ClosedTrack]]:
        return [
            (working, closure)
            for closure in self.situation.closures
            for working in self.traffic.reach
            if working.on_track and working.course.sections[working.step].id == closure.section
        ]

    def _permits(self, name: str, only: str | None = None) -> tuple[int, ...]:
        section = self.network.section[name]
        tracks = enumerate(section.tracks * _blocks(section), self.resources["permit", name])
        return tuple(permit for permit, track in tracks if only in (None, track))


def _blocks(section: Station | Line) -> int:
    return section.blocks if isinstance(section, Line) else 1
