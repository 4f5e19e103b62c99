"""Trains that follow each other on a line track are the headway apart, at both of its ends.

Each end has a gate per track and direction. A train holds it for an instant, and it is free again
a headway later.
"""

from collections.abc import Hashable, Iterator

from infrastructure.area import Line, Network
from infrastructure.translation.rules.rule import Cause, Planned, Rule
from infrastructure.translation.trains.operations import Crossing
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.working import Working
from models.engine.problem import Use

ENTRY, EXIT = "entry gate", "exit gate"


class Headways(Rule):
    @staticmethod
    def rows(network: Network) -> Iterator[tuple[Hashable, int]]:
        for line in network.lines:
            for end in (ENTRY, EXIT) if line.headway else ():
                yield from (((end, line.id, way), len(line.tracks)) for way in (False, True))

    @staticmethod
    def on_entering(resources: Resources, crossing: Crossing, is_closable: bool) -> list[Use]:
        return _gate(resources, ENTRY, crossing)

    @staticmethod
    def on_leaving(resources: Resources, crossing: Crossing) -> list[Use]:
        return _gate(resources, EXIT, crossing)

    @staticmethod
    def longest_gap(network: Network) -> int:
        return max((line.headway for line in network.lines), default=0)

    def owed(self, working: Working, step: int) -> Iterator[tuple[int, int]]:
        course, past = working.course, working.past
        line, visit, track = course.sections[step], course.visits[step], past.track_numbers[step]
        if isinstance(line, Line) and line.headway:
            way = line.id, course.forward[step]
            if step == visit.start:
                yield self.resources[ENTRY, *way] + track, past.times[step] + line.headway
            if step == visit[-1] < working.step:
                yield self.resources[EXIT, *way] + track, past.times[step + 1] + line.headway

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        sections, resources = working.course.sections, planned.paths[working].resources
        for at, passing in ((step, planned.entering), (step - 1, planned.leaving)):
            if at >= 0 and isinstance(line := sections[at], Line) and line.headway:
                for other, there in passing(int(resources[at]), time - line.headway):
                    if other is not working:
                        name, label = (
                            other.course.name_at(there + 1),
                            other.course.label_at(there + 1),
                        )
                        yield Cause("train", f"the headway behind {label}", name)


def _gate(resources: Resources, end: str, crossing: Crossing) -> list[Use]:
    line = resources.network.line.get(crossing.section)
    return [Use(resources[end, *crossing[:2]], line.headway)] if line and line.headway else []
