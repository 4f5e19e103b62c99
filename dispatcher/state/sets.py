"""Which trains the changes to the timetable have left without a set."""

import datetime as dt
from collections.abc import Iterator
from functools import cached_property

from dispatcher.state.model import State
from dispatcher.state.record import Record
from infrastructure.traffic import RunKey
from infrastructure.traffic.portions import Coupled, coupled


class Sets:
    """A train that the timetable has no other form is taken to find a set at its first station."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._changed = [r for r in state.records.values() if r.cuts or r.booked or r.added_by]
        self._has_portions = bool(state.area.timetable.portions_of)

    def lacks_set(self, record: Record) -> bool:
        """Whether the set that it was to get does not come, and no other has been named."""
        if self._changed and (verdict := self._by_its_portions(record)) is not None:
            return verdict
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
                and self._by_its_portions(record) is None
            )
        }

    def bringer(self, record: Record) -> Record | None:
        """The train that it was to split from, or a portion that was to join it where it starts."""
        return next((other for other, _ in self._bringers(record)), None)

    def _by_its_portions(self, record: Record) -> bool | None:
        """Whether it lacks a set, where a coupling or a splitting decides that."""
        if not self._has_portions or record.position is not None or record.cancelled:
            return None
        comes = [does for _, does in self._bringers(record)]
        if not comes:
            return None
        if any(comes) or record.run.key in self._provided:
            return False
        return True if record.span.first or record.run.train.splits_from else None

    def _bringers(self, record: Record) -> Iterator[tuple[Record, bool]]:
        """Each with whether it still comes."""
        first, last, _ = record.span
        for each in coupled(record.run) if not first else ():
            if not each.joins and (main := self._state.record(each.main)):
                step = None if main.cancelled else each.main_step(main.run, *main.span[:2])
                yield main, step is not None or (main.position is not None and not main.cuts)
        for portion, each in self._portions(record):
            if each.joins and each.main_step(record.run, first, last) == first:
                step = each.portion_step(portion.run, *portion.span[:2])
                yield portion, step is not None and not portion.cancelled

    def _portions(self, main: Record) -> Iterator[tuple[Record, Coupled]]:
        name, date = main.run.key
        for other in sorted(self._state.area.timetable.portions_of.get(name, ())):
            for days in (-1, 0, 1):
                portion = self._state.record(RunKey(other, date + dt.timedelta(days)))
                for each in coupled(portion.run) if portion else ():
                    if portion and each.main == main.run.key:
                        yield portion, each

    def _concerned(self) -> Iterator[Record]:
        for record in self._changed:
            yield record
            if record.run.forms and (formed := self._state.record(record.run.forms)):
                yield formed
            yield from (portion for portion, _ in self._portions(record))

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
