"""Finds the runs of a timetable by name or by time."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from infrastructure.area import Area, Train
from infrastructure.area.limits import DAY
from infrastructure.traffic.run import Run, RunKey

# Dates beyond those that a run can span: yesterday, tomorrow, and some to spare.
SPARE_DAYS = 4


class _Day(NamedTuple):
    runs: dict[str, Run]
    in_order: list[Run]
    starts: list[int]
    formed_from: dict[RunKey, Run]


class Calendar:
    """Keeps the runs of the dates in use, so that each is built once and keeps its identity."""

    def __init__(self, area: Area) -> None:
        self.area = area
        self._days: dict[dt.date, _Day] = {}

    def date_at(self, time: int) -> dt.date:
        return dt.datetime.fromtimestamp(time, self.area.network.zone).date()

    def run(self, key: RunKey) -> Run | None:
        if self.area.timetable.train(*key) is None:
            return None
        return self._day(key.date).runs[key.train]

    def formed_from(self, key: RunKey) -> Run | None:
        """The run whose set the timetable has form this one."""
        if key.train not in self._formed:
            return None
        today = self._day(key.date).formed_from.get(key)
        return today or self._day(key.date - dt.timedelta(1)).formed_from.get(key)

    def named(self, train: str, time: int) -> list[Run]:
        """The runs of a train on the dates around a time."""
        runs = (self.run(RunKey(train, date)) for date in self._dates(time - DAY, time + DAY))
        return [run for run in runs if run]

    def starting(self, earliest: int, latest: int) -> Iterator[Run]:
        for date in self._dates(earliest, latest):
            day = self._day(date)
            yield from day.in_order[
                bisect_left(day.starts, earliest) : bisect_right(day.starts, latest)
            ]

    @cached_property
    def longest_run(self) -> int:
        """No run takes more seconds, even over a change of the clocks."""
        calls = (train.calls for train in self.area.timetable.trains)
        return max((c[-1].departure - c[0].arrival for c in calls), default=0) + 3600

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(train.id for train in self.area.timetable.trains)

    @cached_property
    def dates(self) -> list[dt.date]:
        """Those that have trains of their own, in order."""
        return sorted(date for date in self.area.timetable.by_date if date)

    @cached_property
    def _formed(self) -> frozenset[str | None]:
        return frozenset(train.next_train for train in self.area.timetable.trains)

    @cached_property
    def _last_clock(self) -> int:
        return max((train.calls[-1].departure for train in self.area.timetable.trains), default=0)

    def _dates(self, earliest: int, latest: int) -> Iterator[dt.date]:
        """Those whose runs can be under way between two times."""
        # A train with a `utc_offset` can be an hour from the local clock, either way.
        first = self.date_at(earliest) - dt.timedelta((self._last_clock + 3600) // DAY)
        # A train that departs just after midnight takes its track on the day before.
        last = self.date_at(latest + 2 * 3600)
        return map(dt.date.fromordinal, range(first.toordinal(), last.toordinal() + 1))

    def _day(self, date: dt.date) -> _Day:
        day = self._days.get(date)
        if day is None:
            runs = [self._run(train, date) for train in self.area.timetable.trains_on(date)]
            runs.sort(key=lambda run: (run.start, run.key))
            day = _Day(
                runs={run.key.train: run for run in runs},
                in_order=runs,
                starts=[run.start for run in runs],
                formed_from={run.forms: run for run in runs if run.forms},
            )
            # A new dict, as another thread may be reading the old one.
            kept = list(self._days.items())[-(self._last_clock // DAY + SPARE_DAYS) :]
            self._days = dict(kept) | {date: day}
            # Tomorrow is asked for about when yesterday is over, and steps are most of its memory.
            for earlier, old in kept:
                for run in old.in_order if (date - earlier).days >= 2 else ():
                    run.shed_steps()
        return day

    def _run(self, train: Train, date: dt.date) -> Run:
        formed = self.area.timetable.formed_by(train, date)
        forms = RunKey(formed[0].id, date + dt.timedelta(formed[1])) if formed else None
        return Run(RunKey(train.id, date), train, self.area, forms)
