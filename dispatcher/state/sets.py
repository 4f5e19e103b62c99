"""Which trains the changes to the timetable have left without a set."""

from collections.abc import Iterator
from functools import cached_property

from dispatcher.state.model import State
from dispatcher.state.record import Record
from infrastructure.traffic import RunKey


class Sets:
    """A train that the timetable has no other form is taken to find a set at its first station."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._changed = [r for r in state.records.values() if r.cuts or r.booked or r.added_by]

    def lacks_set(self, record: Record) -> bool:
        """Whether the set that it was to get does not come, and no other has been named."""
        if not (self._changed and (record.run.key in self._touched or record.run.continues)):
            return False
        if record.position is not None or record.cancelled:
            return False
        if record.run.key in self._provided:
            return False
        former = self.booked_former(record)
        if former is None:
            return record.run.continues is not None
        if not (record.cuts or former.cuts or former.booked):
            return False
        formed = self._state.formed_by(former)
        return formed is None or formed.run.key != record.run.key

    def booked_former(self, record: Record) -> Record | None:
        booked = self._state.calendar.formed_from(record.run.key)
        return self._state.record(booked.key) if booked else None

    def stranded(self) -> set[RunKey]:
        """Each train that lacks a set, or starts on its way where none is known to stand."""
        return {
            record.run.key
            for record in self._concerned()
            if self.lacks_set(record)
            or (
                record.position is None
                and not record.cancelled
                and record.span.first
                and record.run.key not in self._provided
            )
        }

    def _concerned(self) -> Iterator[Record]:
        for record in self._changed:
            yield record
            if record.run.forms and (formed := self._state.record(record.run.forms)):
                yield formed

    @cached_property
    def _touched(self) -> set[RunKey | None]:
        """The changed runs, and those that the timetable has them form."""
        keys = {record.run.key for record in self._changed}
        return keys | {run.forms for run in map(self._state.calendar.run, keys) if run}

    @cached_property
    def _provided(self) -> set[RunKey]:
        state, provided = self._state, set()
        for record in self._changed:
            if formed := state.formed_by(record):
                provided.add(formed.run.key)
            if record.spare:
                former = self.booked_former(record)
                if former is None or state.formed_by(former):
                    provided.add(record.spare)
        return provided
