"""Trains that are in a deadlock stay where they are, until a report has one set back."""

from collections.abc import Iterator

from infrastructure.plan import Alarm
from infrastructure.translation.rules.rule import Bar, Cause, Planned, Rule
from infrastructure.translation.trains.working import Working


class Standstills(Rule):
    def ends(self) -> Iterator[tuple[Working, int]]:
        return ((working, working.step) for working in self.traffic.deadlocked)

    def bars(self) -> Iterator[Bar]:
        return (Bar(each, each.step + 1, self.traffic.far) for each in self.traffic.deadlocked)

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        if working in self.traffic.deadlocked:
            names = [_name(other) for other in self.traffic.deadlocked if other is not working]
            yield Cause("train", f"the deadlock with {', '.join(names)}", next(iter(names), None))

    def alarms(self) -> Iterator[Alarm]:
        if names := self.names():
            course, step = self.traffic.deadlocked[0].course, self.traffic.deadlocked[0].step
            text = f"deadlock of {', '.join(names)} near {course.place(step)}: one must set back"
            yield Alarm("deadlock", text, course.sections[step].id, names)

    def names(self) -> tuple[str, ...]:
        return tuple(sorted(map(_name, self.traffic.deadlocked)))


def _name(working: Working) -> str:
    return working.course.name_at(working.step + 1)
