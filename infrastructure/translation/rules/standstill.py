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
            others = [other for other in self.traffic.deadlocked if other is not working]
            text = f"the deadlock with {', '.join(map(_label, others))}"
            yield Cause("train", text, next(map(_name, others), None))

    def alarms(self) -> Iterator[Alarm]:
        if names := self.names():
            course, step = self.traffic.deadlocked[0].course, self.traffic.deadlocked[0].step
            labels = ", ".join(sorted(map(_label, self.traffic.deadlocked)))
            text = f"deadlock of {labels} near {course.place(step)}: one must set back"
            yield Alarm("deadlock", text, course.sections[step].id, names)

    def names(self) -> tuple[str, ...]:
        return tuple(sorted(map(_name, self.traffic.deadlocked)))


def _label(working: Working) -> str:
    return working.course.label_at(working.step + 1)


def _name(working: Working) -> str:
    return working.course.name_at(working.step + 1)
