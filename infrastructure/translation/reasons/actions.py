"""What someone must do for a solution to happen: each way in which it leaves the timetable."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import dropwhile

from infrastructure.area import Line
from infrastructure.plan import Action, Held
from infrastructure.plan.times import clock
from infrastructure.traffic import RunKey
from infrastructure.traffic.decisions import DROPPED, HELD, Decision, Kind
from infrastructure.translation.orders import NEAR_SECONDS, Reordering
from infrastructure.translation.passages import Passage
from infrastructure.translation.reasons import savings
from infrastructure.translation.reasons.origins import Origin
from infrastructure.translation.reasons.recall import Recall
from infrastructure.translation.reasons.tracks import Obstacles
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.path import timetabled
from infrastructure.translation.trains.working import Working
from infrastructure.translation.words import listed


class Actions:
    def __init__(
        self, solution: Solution, obstacles: Obstacles, earlier: Recall | None = None
    ) -> None:
        self.recall = Recall(solution, obstacles.origins, earlier)
        self._solution, self._origins, self._obstacles = solution, obstacles.origins, obstacles
        self._paths, self._traffic = solution.paths, solution.translation.traffic
        self._detours = {
            (working, steps[0]): steps
            for working in solution.translation.active
            for detour in self._paths[working].detours
            if (steps := self._still_open(working, detour))
        }
        """Each row of entries off the booked tracks that no action has told of yet."""

    def soonest_first(self, held: Sequence[Held]) -> list[Action]:
        waiting = {self._traffic.by_train[RunKey(each.train, each.date)] for each in held}
        rows = [row for row in self._solution.orders.reorderings if self._is_shown(row, waiting)]
        found = [*(self._of_row(row) for row in rows), *self._holds(held)]
        found += [
            self.recall.action((each.key, *steps), [each.key], partial(self._track, each, steps))
            for (each, _), steps in self._detours.items()
        ]
        found += self._connections()
        unique = {action.id: action for action in reversed(found)}
        return sorted(unique.values(), key=lambda action: (action.due, action.id))

    def _is_shown(self, row: Reordering, held: Container[Working]) -> bool:
        """A hold says all there is to say about the trains that pass meanwhile.

        Nor does anyone need telling not to wait for a train that is far behind.
        """
        mine, theirs = row.lines[0]
        goes = self._paths[row.ahead].times[mine]
        is_far_behind = not row.opposing and self._ready(row.behind, theirs) > goes + NEAR_SECONDS
        return goes < self._traffic.until and not (is_far_behind or row.behind in held)

    def _of_row(self, row: Reordering) -> Action:
        mine, theirs = row.decisive
        here = row.ahead.course.visits[mine].stop if row.opposing else mine - 1
        tracks = self._tracks_at(Passage(row.ahead, here), Passage(row.behind, theirs - 1))
        keys, make = (row.ahead.key, row.behind.key), self._meet if row.opposing else self._order
        return self.recall.action((keys, row.lines, tracks), keys, partial(make, row, tracks))

    def _meet(self, row: Reordering, tracks: str) -> Action:
        course, (mine, theirs) = row.ahead.course, row.decisive
        here, start = course.visits[mine].stop, row.lines[0]
        while (line := row.lines_after(*start, -1)) and row.is_against_timetable(*line):
            start = line
        ahead, behind = course.label_at(mine), row.behind.course.label_at(theirs)
        booked = course.place(start[0] - 1)
        if line is None:
            text = f"Send {ahead} from {booked} to {course.place(here)} before {behind}"
        else:
            text = f"Meet {ahead} and {behind} at {course.place(here)} instead of {booked}"
        text += tracks
        goes = next(step for step, _ in row.lines if step > row.ahead.step)
        due = min(self._paths[row.ahead].times[goes], self._ready(row.behind, theirs))
        return self._reordering("meet", row, due, here, text)

    def _order(self, row: Reordering, tracks: str) -> Action:
        course, (mine, theirs) = row.ahead.course, row.decisive
        ahead, behind = course.label_at(mine), row.behind.course.label_at(theirs)
        times, place = self._paths[row.ahead].times, course.place(mine - 1)
        came_first = self._paths[row.behind].times[theirs - 1] < times[mine - 1]
        if came_first and row.lines_after(mine, theirs, -1):
            text = f"Let {ahead} overtake {behind} at {place}"
        else:
            text = f"Send {ahead} from {place} ahead of {behind}"
        text += tracks
        due = min(times[mine], self._ready(row.behind, theirs))
        return self._reordering("order", row, due, mine - 1, text)

    def _reordering(self, kind: Kind, row: Reordering, due: int, station: int, text: str) -> Action:
        (mine, theirs), course = row.decisive, row.ahead.course
        keys = _key(row.ahead, mine), _key(row.behind, theirs)
        places = (course.sections[mine].id,)
        decision = Decision(kind, keys, places)
        lines = {course.sections[step].id for step, _ in row.lines}
        locks = self._traffic.situation.order_locks
        locked = (x.event for x in locks if (x.first, x.second) == keys and x.section in lines)
        decided = self._origins.restriction(next(locked, None))
        origin = decided or self._origins.of_order(
            Passage(row.behind, theirs), Passage(row.ahead, mine)
        )
        saves = savings.of_order(row, self._paths)
        action = self._action(decision, due, course.sections[station].id, text, origin, saves)
        return replace(action, status="accepted") if decided else action

    def _tracks_at(self, *stays: Passage) -> str:
        """A change of track at the very place of a meet, an overtaking or a hold is part of it."""
        text = ""
        for working, step in stays:
            if self._detours.get((working, step)) == [step]:
                del self._detours[working, step]
                track = self._paths[working].track_name(step)
                text += f", with {working.course.label_at(step)} on track {track}"
        return text

    def _still_open(self, working: Working, steps: list[int]) -> list[int]:
        """From the first entry at which the train still has a choice of track."""
        if working.trains[0].lost or steps[-1] <= working.step:
            return []
        job = self._solution.translation.job_of[working]

        def is_settled(step: int) -> bool:
            return len({job.tracks[operation] for operation in job.entering(step)}) < 2

        steps = list(dropwhile(is_settled, steps)) if steps[0] <= working.step else steps
        return steps if steps and self._paths[working].times[steps[0]] < self._traffic.until else []

    def _track(self, working: Working, steps: list[int]) -> Action:
        course, path, booked = working.course, self._paths[working], timetabled(working.course)
        name, first = course.label_at(steps[0]), steps[0]
        lines = [step for step in steps if course.blocks[step] is not None]
        stations = [
            f"track {path.track_name(step)} at {course.place(step)}"
            for step in steps
            if step not in lines
        ]
        if lines:
            line, end = course.sections[lines[0]], course.visits[lines[-1]].stop
            assert isinstance(line, Line)
            track, towards = (
                path.track_name(lines[0]),
                course.sections[course.visits[lines[0]].stop],
            )
            is_wrong = track not in line.usual_tracks_towards(towards.id)
            text = f"Run {name} on {'the wrong line' if is_wrong else f'line track {track}'}"
            text += f" from {course.place(lines[0] - 1)} to {course.place(end)}"
            text += f", using {listed(stations)}" if stations else ""
        else:
            text = f"Take {name} into {stations[0]} instead of track {booked.track_name(first)}"
        entries = [Passage(working, step) for step in steps]
        obstacle = self._obstacles.on(entries, booked)
        origin = obstacle.origin if obstacle else self._origins.of(*entries)
        places = [part for s in steps for part in (course.sections[s].id, path.track_name(s))]
        decision = Decision("track", (_key(working, first),), tuple(places))
        saves = savings.of_track(working, obstacle, self._paths)
        section = course.sections[(lines or steps)[0]].id
        action = self._action(decision, path.times[first], section, text, origin, saves)
        is_locked = any(step in working.timing.locked for step in steps)
        return replace(action, status="accepted") if is_locked else action

    def _connections(self) -> Iterator[Action]:
        for link in self._solution.translation.links:
            if link.kind != "connection":
                continue
            feeder, step = Passage(link.first, link.first_step), link.second_step
            changed = self._paths[link.first].times[link.first_step] + link.gap
            due, leaves = self._ready(link.second, step), self._paths[link.second].times[step]
            if changed <= due or due >= self._traffic.until:
                continue
            keys, is_held = (_key(*feeder), _key(link.second, step)), leaves >= changed
            course = link.second.course
            first, onward = link.first.course.label_at(link.first_step), course.label_at(step)
            place, station = course.place(step - 1), course.sections[step - 1].id
            if is_held:
                text = f"Hold {onward} at {place} until {self._clock(changed)} for {first}"
            else:
                text = f"Let {onward} leave {place} without waiting for {first}"
            decision = Decision("connection", keys, (station, HELD if is_held else DROPPED))
            saves = savings.of_connection(link, is_held, self._paths)
            yield self._action(decision, due, station, text, self._origins.of(feeder), saves)

    def _holds(self, held: Sequence[Held]) -> Iterator[Action]:
        for train in held:
            key = RunKey(train.train, train.date)
            working = self._traffic.by_train[key]
            course, times = working.course, self._paths[working].times
            steps = [s for s in course.entries_of(key, train.section) if s >= working.step]
            origin = self._origins.restriction(train.event)
            if not (steps and origin) or course.blocks[steps[0]] is not None:
                continue
            due, leaves = self._ready(working, steps[0] + 1), times[steps[0] + 1]
            if due < self._traffic.until:
                end = "further notice" if leaves >= self._traffic.far else self._clock(leaves)
                text = (
                    f"Hold {course.label_at(steps[0] + 1)} at {course.place(steps[0])} until {end}"
                )
                if self._tracks_at(Passage(working, steps[0])):
                    text += f", on track {self._paths[working].track_name(steps[0])}"
                    due = times[steps[0]]
                decision = Decision("hold", (key,), (train.section,))
                yield self._action(decision, due, train.section, text, origin, None)

    def _ready(self, working: Working, step: int) -> int:
        """When it would enter a step, if nobody held it back just there."""
        path = self._paths[working]
        if step - 1 <= working.step:
            job = self._solution.translation.job_of.get(working)
            return job.start.ready if job and step > working.step else path.times[step]
        return working.timing.ready_for(path, step)

    def _clock(self, time: int) -> str:
        return clock(time, self._traffic.situation.area.network.timezone)

    def _action(
        self,
        decision: Decision,
        due: int,
        section: str,
        text: str,
        origin: Origin,
        saves: int | None,
    ) -> Action:
        names = tuple(key.train for key in decision.trains)
        due = max(due, self._traffic.now)
        return Action(
            decision.id, decision.kind, due, names, section, text, origin.text, saves, origin.event
        )


def _key(working: Working, step: int) -> RunKey:
    return working.course.span_at(step).run.key
