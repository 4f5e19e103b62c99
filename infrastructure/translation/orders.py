"""Where a solution has two trains take a line in another order than the timetable does."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from infrastructure.translation.passages import Passage
from infrastructure.translation.rules.holding import Holding
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.working import Working
from infrastructure.translation.translation import Translation
from models.engine.problem import NEVER, Ints

# The search changes the order of trains that follow each other closely, so only those get a price.
NEIGHBOURS = 3
NEAR_SECONDS = 1800


class Reordering(NamedTuple):
    """One decision: `ahead` goes before `behind` on a row of lines."""

    ahead: Working
    behind: Working
    lines: tuple[tuple[int, int], ...]
    """In the direction of `ahead`. Each is the step by which it enters, and that of `behind`."""

    @property
    def opposing(self) -> bool:
        mine, theirs = self.lines[0]
        return self.ahead.course.forward[mine] != self.behind.course.forward[theirs]

    @property
    def begun(self) -> bool:
        return self.lines[0][0] <= self.ahead.step

    @property
    def decisive(self) -> tuple[int, int]:
        """The line that leads to the meet, or that starts where one train passes the other."""
        return self.lines[-1 if self.opposing else 0]

    @property
    def is_open(self) -> bool:
        return self.decisive[0] > self.ahead.step

    def lines_after(self, mine: int, theirs: int, by: int = 1) -> tuple[int, int] | None:
        """The next line for `ahead`, or with -1 the one before, if both trains take it."""
        i = self.ahead.course.line_beside(mine, by)
        j = self.behind.course.line_beside(theirs, -by if self.opposing else by)
        if i is None or j is None:
            return None
        return (i, j) if self.ahead.course.sections[i] is self.behind.course.sections[j] else None

    def is_against_timetable(self, mine: int, theirs: int) -> bool:
        return bool(self.ahead.course.planned[mine] > self.behind.course.planned[theirs])


class Orders:
    """Of the trains that keep to their timetabled track of a line, from the last that each took.

    The arrays have an item for each entry of a train into a line, in order of track and time.
    """

    def __init__(self, translation: Translation, paths: Mapping[Working, Path]) -> None:
        self._paths, far = paths, translation.traffic.far
        self._workings = [each for each in translation.active if not each.trains[0].lost]
        tables = [paths[each].booked_lines for each in self._workings] or [np.zeros((6, 0), int)]
        owners = np.repeat(np.arange(len(tables)), [table.shape[1] for table in tables])
        steps, next_lines, spans, tracks, booked, times = np.concatenate(tables, axis=1)
        bounds = [(each.step, translation.job_of[each].cut) for each in self._workings]
        here, cut = np.array(bounds, dtype=np.int64).reshape(-1, 2)[owners].T
        # That others go before a held train is part of holding it, and no decision of its own.
        berths = translation.rule(Holding).berths
        ends = [berths[each].step if each in berths else NEVER for each in self._workings]
        is_free = steps < np.array(ends, dtype=np.int64)[owners]
        items = np.flatnonzero((next_lines > here) & (times < far) & is_free)
        items = items[np.lexsort((times[items], tracks[items]))]
        self._owners, self._steps, self._tracks = owners[items], steps[items], tracks[items]
        self._booked, self._times = booked[items], times[items]
        self._trains = (owners[items] << 8) + spans[items]
        self._to_come, self._in_job = (steps > here)[items], (steps <= cut)[items]

    @cached_property
    def reorderings(self) -> list[Reordering]:
        """Those that someone has yet to bring about."""
        passing_back = (found for each in self._rows if (found := self._passing_back(each)))
        return [each for each in (*self._rows, *passing_back) if each.is_open]

    def standing(self) -> Iterator[tuple[Passage, Passage]]:
        """Per pair of trains, two entries that change places if the pair leaves its order.

        That is the timetabled order, unless one of the two has already passed the other. A change
        of order lasts, and a meet moves outwards, so it shows on the first train's last line.
        """
        firsts, seconds = self._pairs()
        keys = (self._trains[firsts] << 32) + self._trains[seconds]
        order = np.lexsort((-self._steps[firsts], keys))
        _, last_lines = np.unique(keys[order], return_index=True)
        settled = set()
        for row in (each for each in self._rows if each.begun):
            settled.add((row.behind, row.ahead))
            mine, theirs = row.lines[-1]
            if not row.opposing and mine > row.ahead.step:
                yield Passage(row.ahead, mine), Passage(row.behind, theirs)
        for pair in order[last_lines].tolist():
            first, second = self._passage(firsts[pair]), self._passage(seconds[pair])
            if (first.working, second.working) not in settled:
                yield first, second

    def _pairs(self) -> tuple[Ints, Ints]:
        """The items that are near each other or out of order, with the timetable's first first."""
        earlier, later = ([each] for each in self._inversions)
        for apart in range(1, NEIGHBOURS + 1):
            same_track = self._tracks[apart:] == self._tracks[:-apart]
            near = self._times[apart:] - self._times[:-apart] <= NEAR_SECONDS
            earlier.append(np.flatnonzero(same_track & near))
            later.append(earlier[-1] + apart)
        a, b = np.concatenate(earlier), np.concatenate(later)
        is_open = self._to_come & self._in_job
        keep = is_open[a] & is_open[b] & (self._owners[a] != self._owners[b])
        a, b = a[keep], b[keep]
        in_order = self._booked[a] <= self._booked[b]
        return np.where(in_order, a, b), np.where(in_order, b, a)

    @cached_property
    def _inversions(self) -> tuple[Ints, Ints]:
        tracks, booked = self._tracks, self._booked
        mixed = tracks[1:][(np.diff(tracks) == 0) & (np.diff(booked) < 0)]
        firsts = np.flatnonzero(np.isin(tracks, mixed, kind="table") & self._in_job)
        # Each of them, paired with every later item of its track.
        counts = np.searchsorted(tracks, tracks[firsts], "right") - firsts - 1
        ahead = np.repeat(firsts, counts)
        behind = ahead + 1 + np.arange(len(ahead)) - np.repeat(np.cumsum(counts) - counts, counts)
        keep = (booked[ahead] > booked[behind]) & (self._owners[ahead] != self._owners[behind])
        return ahead[keep], behind[keep]

    @cached_property
    def _rows(self) -> list[Reordering]:
        by_pair: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        ahead, behind = self._inversions
        columns = self._owners[ahead], self._owners[behind], self._steps[ahead], self._steps[behind]
        for first, second, mine, theirs in zip(*(each.tolist() for each in columns), strict=True):
            if not self._has_left_first(second, theirs, first, mine):
                by_pair[first, second].append((mine, theirs))
        rows: list[Reordering] = []
        for (first, second), lines in by_pair.items():
            row = None
            for line in sorted(lines):
                if row and row.lines_after(*row.lines[-1]) == line:
                    row = rows[-1] = row._replace(lines=(*row.lines, line))
                else:
                    row = Reordering(self._workings[first], self._workings[second], (line,))
                    rows.append(row)
        longest = {(r.ahead, r.behind, r.lines[0]): r for r in map(self._from_its_start, rows)}
        return list(longest.values())

    def _has_left_first(self, one: int, line: int, other: int, same_line: int) -> bool:
        """Then it also entered first, whatever times are inferred for entries that nobody saw."""
        a, b = self._workings[one], self._workings[other]
        out, other_out = a.course.visits[line].stop, b.course.visits[same_line].stop
        return out <= a.step and self._paths[a].times[out] <= self._paths[b].times[other_out]

    def _from_its_start(self, row: Reordering) -> Reordering:
        """A train that has passed another, and stays ahead on parallel tracks, passes it once."""
        mine, theirs, lines = self._paths[row.ahead], self._paths[row.behind], row.lines
        while not row.opposing and (line := row.lines_after(*lines[0], -1)):
            if mine.times[line[0]] > theirs.times[line[1]] or not row.is_against_timetable(*line):
                break
            lines = (line, *lines)
            is_shared = mine.track_numbers[line[0]] == theirs.track_numbers[line[1]]
            if is_shared and len(row.ahead.course.usual[line[0]]) < 2:
                row = row._replace(lines=lines)
        return row

    def _passing_back(self, row: Reordering) -> Reordering | None:
        """The train that was passed takes its place back, which no timetable has arranged."""
        line = None if row.opposing else row.lines_after(*row.lines[-1])
        if line is None or not row.is_against_timetable(*line):
            return None
        if len(row.ahead.course.usual[line[0]]) > 1:
            return None
        (i, j), mine, theirs = line, self._paths[row.ahead], self._paths[row.behind]
        if mine.track_numbers[i] != theirs.track_numbers[j] or mine.times[i] < theirs.times[j]:
            return None
        return Reordering(row.behind, row.ahead, ((j, i),))

    def _passage(self, item: int) -> Passage:
        return Passage(self._workings[self._owners[item]], int(self._steps[item]))
