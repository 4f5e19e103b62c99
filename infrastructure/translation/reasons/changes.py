"""Says how the orders and tracks of one solution differ from those before it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from infrastructure.plan import Change
from infrastructure.traffic import ClosedSwitch, RunKey
from infrastructure.translation.passages import Passage, Passages
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.roster import last_planned
from infrastructure.translation.trains.working import Working
from infrastructure.translation.words import closed_name, duration, place_name


class Comparison:
    """`planned` has the earlier paths, which were published up to `horizon`.

    A train that has none there is compared with its timetable.
    """

    def __init__(self, solution: Solution, planned: Mapping[RunKey, Path], horizon: int) -> None:
        self.translation, self.new, self.planned = solution.translation, solution.paths, planned
        self.now, self.horizon = self.translation.traffic.now, horizon
        self.old = {p: last_planned(p.course, planned) for p in self.translation.active}
        self.moved = [p for p, old in self.old.items() if old is not self.new[p]]

    def changes(self) -> list[Change]:
        if not self.moved:
            return []
        orders = [self._order_change(flips) for flips in self._flips().values()]
        tracks = [change for working in self.moved for change in self._track_changes(working)]
        return [*orders, *self._connection_changes(), *tracks]

    def _flips(self) -> dict[tuple[RunKey, RunKey], list[tuple[Passage, Passage]]]:
        """Per pair of trains, the lines on which the first now goes before the second."""
        flips, both = defaultdict(list), Passages(self.old, self.new)
        undecided = (both.new_times >= self.now) & (both.old_times < self.horizon)
        for was_first, is_first in both.inversions(undecided & both.on_line):
            if self._has_flipped(is_first, was_first):
                keys = [p.course.span_at(step).run.key for p, step in (is_first, was_first)]
                flips[keys[0], keys[1]].append((is_first, was_first))
        return flips

    def _has_flipped(self, first: Passage, second: Passage) -> bool:
        (a, i), (b, j) = first, second
        if a is b or self.new[a].times[i] >= min(
            self.new[b].times[j], self.translation.traffic.until
        ):
            return False
        same_way = a.course.forward[i] == b.course.forward[j]
        return same_way or self.new[a].track_numbers[i] == self.new[b].track_numbers[j]

    def _order_change(self, flips: list[tuple[Passage, Passage]]) -> Change:
        flips.sort(key=lambda flip: flip[0].step)
        (a, i), (b, j) = flips[0]
        course, start, end = a.course, i - 1, a.course.visits[flips[-1][0].step].stop
        first, second = course.name_at(i), b.course.name_at(j)
        here, there = course.sections[start].id, course.sections[end].id
        names, reason = (first, second), self._lateness(b, j)
        if course.forward[i] != b.course.forward[j]:
            names = (min(names), max(names))
            move = f"from {course.place(start)} to {course.place(end)}"
            text = f"meet of {names[0]} and {names[1]} moved {move}"
            return Change("meet", text, names, there, here, there, reason, self.now)
        arrives_later = (
            start and j > 1 and course.sections[i - 2] is b.course.sections[j - 2]
        ) and self.new[a].times[start] > self.new[b].times[j - 1]
        if arrives_later:
            text = f"{first} now overtakes {second} at {course.place(start)}"
            return Change("overtake", text, names, here, second, first, reason, self.now)
        text = (
            f"{first} now runs ahead of {second} from {course.place(start)} to {course.place(end)}"
        )
        return Change("order", text, names, here, second, first, reason, self.now)

    def _lateness(self, working: Working, step: int) -> str | None:
        job, name = self.translation.job_of[working], working.course.name_at(step)
        if job.soonest[step] >= self.translation.traffic.far:
            return f"{name} is held"
        minutes = int(job.soonest[step] - working.course.planned[step]) // 60
        return f"{name} is {duration(60 * minutes)} late" if minutes > 0 else None

    def _track_changes(self, working: Working) -> Iterator[Change]:
        course, old, new = working.course, self.old[working], self.new[working]
        for step in np.flatnonzero(old.tracks[:-1] != new.tracks[:-1]).tolist():
            decided = working.step < step == course.visits[step].start
            shown = (
                old.times[step] < self.horizon and new.times[step] < self.translation.traffic.until
            )
            was_planned = course.span_at(step).run.key in self.planned
            usual = not course.usual[step] or new.track_numbers[step] in course.usual[step]
            if decided and shown and (was_planned or not usual):
                name, before, after = (
                    course.name_at(step),
                    old.track_name(step),
                    new.track_name(step),
                )
                where = "at" if course.blocks[step] is None else "on"
                text = (
                    f"{name} takes track {after} instead of {before} {where} {course.place(step)}"
                )
                section, reason = course.sections[step].id, self._track_reason(working, step)
                yield Change("track", text, (name,), section, before, after, reason, self.now)

    def _track_reason(self, working: Working, step: int) -> str | None:
        situation, old, new = self.translation.situation, self.old[working], self.new[working]
        section, track = working.course.sections[step].id, old.track_name(step)
        place = place_name(situation.area.network, section, track)
        if step in working.timing.locked:
            return "the track is locked"
        if any(c.section == section and c.track == track for c in situation.closures):
            return f"{place} is closed"
        if switch := self._closed_switch_on(old, step):
            return f"{closed_name(situation.area.network, switch)} is closed"
        if any(b.section == section and b.track == track for b in situation.blocked):
            return f"{place} is occupied by no known train"
        wanted = int(self.translation.job_of[working].soonest[step])
        until = new.times[working.course.visits[step].stop]
        for other, path in self.new.items():
            for entry in other.course.entries.get(section, ()) if other is not working else ():
                leaves = path.times[other.course.visits[entry].stop]
                clear = leaves + other.course.sections[entry].clear_time
                if (
                    path.track_name(entry) == track
                    and path.times[entry] <= until
                    and clear > wanted
                ):
                    return f"{other.course.name_at(entry)} needs track {track}"
        return None

    def _closed_switch_on(self, path: Path, step: int) -> ClosedSwitch | None:
        """One on a route by which a path enters or leaves the section of a step."""
        course, closed = path.course, self.translation.situation.closed_switches
        for entry in (step, course.visits[step].stop) if closed else ():
            if 0 < entry < course.length:
                span = course.span_at(entry)
                tracks = [path.track_name(entry - 1)], [path.track_name(entry)]
                station, routes = span.run.routes_into(entry - span.shift, *tracks)
                for switch in closed:
                    if any(switch.shuts(station, route, path.times[entry]) for route in routes):
                        return switch
        return None

    def _connection_changes(self) -> Iterator[Change]:
        for link in self.translation.links:
            if link.kind != "connection" or link.first not in self.old:
                continue
            was, is_ = (
                paths[link.second].times[link.second_step]
                >= paths[link.first].times[link.first_step] + link.gap
                for paths in (self.old, self.new)
            )
            if was != is_:
                course, step = link.first.course, link.first_step
                names = course.name_at(step), link.second.course.name_at(link.second_step)
                before, after = ("dropped", "held") if is_ else ("held", "dropped")
                text = (
                    f"connection from {names[0]} to {names[1]} at {course.place(step)} is {after}"
                )
                reason = self._lateness(link.first, step) if step > link.first.step else None
                section = course.sections[step].id
                yield Change("connection", text, names, section, before, after, reason, self.now)
