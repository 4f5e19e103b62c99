"""Says how the orders and tracks of one solution differ from those before it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from infrastructure.plan import Change
from infrastructure.traffic import RunKey
from infrastructure.translation.passages import Passage, Passages
from infrastructure.translation.reasons.origins import TIMETABLE
from infrastructure.translation.reasons.tracks import Obstacles
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.roster import last_planned
from infrastructure.translation.trains.working import Working


class Comparison:
    """`planned` has the earlier paths, which were published up to `horizon`.

    A train that has none there is compared with its timetable.
    """

    def __init__(
        self,
        solution: Solution,
        obstacles: Obstacles,
        planned: Mapping[RunKey, Path],
        horizon: int,
    ) -> None:
        self.origins, self.obstacles = obstacles.origins, obstacles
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
        sections = {section for working in self.moved for section in working.course.entries}
        near = [each for each in self.translation.traffic.through(*sections) if each in self.old]
        flips, both = defaultdict(list), Passages({each: self.old[each] for each in near}, self.new)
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
        # On a line with several tracks each way, trains run side by side as a matter of course.
        passes = a.course.forward[i] == b.course.forward[j] and len(a.course.usual[i]) < 2
        return passes or self.new[a].track_numbers[i] == self.new[b].track_numbers[j]

    def _order_change(self, flips: list[tuple[Passage, Passage]]) -> Change:
        flips.sort(key=lambda flip: flip[0].step)
        (a, i), (b, j) = flips[0]
        course, start, end = a.course, i - 1, a.course.visits[flips[-1][0].step].stop
        first, second = course.name_at(i), b.course.name_at(j)
        here, there = course.sections[start].id, course.sections[end].id
        names, reason = (first, second), self._order_reason(*flips[0])
        first, second = course.label_at(i), b.course.label_at(j)
        if course.forward[i] != b.course.forward[j]:
            names = (min(names), max(names))
            move = f"from {course.place(start)} to {course.place(end)}"
            text = f"meet of {min(first, second)} and {max(first, second)} moved {move}"
            return Change("meet", text, names, there, here, there, reason, self.now)
        arrives_later = (
            start and j > 1 and course.sections[i - 2] is b.course.sections[j - 2]
        ) and self.new[a].times[start] > self.new[b].times[j - 1]
        if arrives_later:
            text = f"{first} now overtakes {second} at {course.place(start)}"
            return Change("overtake", text, names, here, names[1], names[0], reason, self.now)
        text = (
            f"{first} now runs ahead of {second} from {course.place(start)} to {course.place(end)}"
        )
        return Change("order", text, names, here, names[1], names[0], reason, self.now)

    def _order_reason(self, first: Passage, second: Passage) -> str:
        (a, i), (b, j) = first, second
        if a.course.planned[i] > b.course.planned[j]:
            return self.origins.of_order(second, first).text
        return self._back_to_timetable(first, second)

    def _back_to_timetable(self, *passages: Passage) -> str:
        origin = self.origins.of(*passages)
        if origin is TIMETABLE:
            return "back to the timetable, as the need has passed"
        return f"back to the timetable, which costs least now that {origin.text}"

    def _track_changes(self, working: Working) -> Iterator[Change]:
        """One for each row of sections, as a train that crosses over stays there for a while."""
        course, old, new = working.course, self.old[working], self.new[working]
        rows: list[list[int]] = []
        for step in np.flatnonzero(old.tracks[:-1] != new.tracks[:-1]).tolist():
            if working.step < step == course.visits[step].start and self._is_news(working, step):
                follows = rows and step <= course.visits[rows[-1][-1]].stop + 1
                if follows and course.span_at(step) is course.span_at(rows[-1][0]):
                    rows[-1].append(step)
                else:
                    rows.append([step])
        for steps in rows:
            first, last = steps[0], steps[-1]
            before, after = old.track_name(first), new.track_name(first)
            where = f"{'at' if course.blocks[first] is None else 'on'} {course.place(first)}"
            text = f"{course.label_at(first)} takes track {after} instead of {before} {where}"
            if last != first:
                end = last if course.blocks[last] is None else course.visits[last].stop
                text += f", and other tracks as far as {course.place(end)}"
            names, reason = (course.name_at(first),), self._track_reason(working, steps)
            section = course.sections[first].id
            yield Change("track", text, names, section, before, after, reason, self.now)

    def _is_news(self, working: Working, step: int) -> bool:
        course, old, new = working.course, self.old[working], self.new[working]
        if old.times[step] >= self.horizon or new.times[step] >= self.translation.traffic.until:
            return False
        if {old.track_numbers[step], new.track_numbers[step]} <= {*course.usual[step]}:
            return False
        usual = not course.usual[step] or new.track_numbers[step] in course.usual[step]
        return course.span_at(step).run.key in self.planned or not usual

    def _track_reason(self, working: Working, steps: list[int]) -> str:
        course, new = working.course, self.new[working]
        entries = [Passage(working, step) for step in steps]
        obstacle = self.obstacles.on(entries, self.old[working])
        is_back = all(new.track_numbers[step] == course.usual_track[step] for step in steps)
        if is_back and (obstacle is None or obstacle.occupant):
            return "back to the timetable, as the need has passed"
        return (obstacle.origin if obstacle else self.origins.of(*entries)).text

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
                feeder, onward = (
                    course.label_at(step),
                    link.second.course.label_at(link.second_step),
                )
                text = f"connection from {feeder} to {onward} at {course.place(step)} is {after}"
                reason = self.origins.of(Passage(link.first, step)).text
                section = course.sections[step].id
                yield Change("connection", text, names, section, before, after, reason, self.now)
