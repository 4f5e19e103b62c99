"""The job for what a set has left to do, and the way between its routes and paths."""

from bisect import bisect_right
from collections.abc import Container
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from infrastructure.traffic import Run, RunKey
from infrastructure.translation.trains.operations import ANY_TRACK
from infrastructure.translation.trains.path import TOLERATED_DELAY, Path, timetabled
from infrastructure.translation.trains.terms import Pin, Terms, soonest
from infrastructure.translation.trains.timing import COST_OF_A_SECOND
from infrastructure.translation.trains.working import OUTSIDE
from models.engine.problem import NEVER, Ints, Job
from models.engine.schedule import Route

Scalar = TypeVar("Scalar", bound=np.generic)


class TrainJob:
    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.timing, self.start, self.cut = terms.timing, terms.start, terms.cut
        self.course, self.layout = terms.timing.course, terms.timing.layout
        self.soonest = soonest(terms.timing, terms.start, terms.bars)
        keep = self._usable_operations()
        self.operations: Ints = np.flatnonzero(keep)
        """Their numbers in the layout. A set outside has an entry of its own before them."""
        self._lead = int(self.start.step == OUTSIDE)
        self._number: Ints = np.cumsum(keep) - 1 + self._lead
        self.steps: Ints = self._padded(self.layout.step[self.operations], OUTSIDE)
        self.steps[-1] = self.cut + 1
        self.tracks: Ints = self._padded(self.layout.track[self.operations], 0)
        self._moments: Ints = self._padded(self.layout.moment[self.operations], 0)
        self._moments[-1] = self.cut + 1
        self._opens = self._padded(self.layout.opens[self.operations], False)
        self._opens[0] = False
        self.job = self._build(keep)
        self._pinned: TrainJob | None = None

    def pinned(self, pins: tuple[Pin, ...]) -> "TrainJob":
        if self._pinned is None or self._pinned.terms.pins != pins:
            self._pinned = TrainJob(self.terms._replace(pins=pins))
        return self._pinned

    def entering(self, step: int) -> list[int]:
        """The operations, one per track, that start as the set enters a step."""
        found: list[int] = np.flatnonzero(self._opens & (self.steps == step)).tolist()
        return found

    def stay_at(self, step: int, track: int) -> int | None:
        """The operation for its stay on a track, if it has that yet to come."""
        if not self.start.step < step <= self.cut:
            return None
        stay = self.layout.stay[step] + track
        number = int(self._number[stay])
        return number if self.in_layout(self._number[stay]) == stay else None

    @cached_property
    def wait_prices(self) -> list[tuple[int, int]]:
        """The stays at stations that it is to pass, each with what a stop there costs.

        The time that the stop loses counts in full, whatever slack the train may have left.
        """
        course = self.course
        prices = np.zeros(course.length + 1, dtype=np.int64)
        prices[course.passes] = course.network.prices.unplanned_stop * COST_OF_A_SECOND
        for step, lost in course.costly_passes:
            prices[step] += lost * self._weight(course.span_at(step).run)
        is_priced = self._padded(self.layout.is_stay[self.operations], False)
        is_priced &= (self.steps > self.start.step) & (prices[self.steps] > 0)
        stays = np.flatnonzero(is_priced & (not self.terms.yields))
        return list(zip(stays.tolist(), prices[self.steps[stays]].tolist(), strict=True))

    def blocks_by(self, time: int) -> list[int]:
        """The resource of the first track, for each step that it can enter or leave by a time."""
        step = self.start.step
        if self.start.ready > time:
            return []
        reached = bisect_right(self._soonest_times, time, step + 1)
        leaves_line = step != OUTSIDE and self.course.visits[step].stop == step + 1
        return self.course.resource[step + 1 - leaves_line : reached]

    @cached_property
    def _soonest_times(self) -> list[int]:
        times: list[int] = self.soonest.tolist()
        return times

    def in_layout(self, operations: Ints) -> Ints:
        return self.operations[np.maximum(operations - self._lead, 0)]

    def route_along(self, path: Path) -> Route:
        """A path as a warm start. It has gaps where the path's track is unknown or unusable."""
        on_path = self.tracks == path.tracks[self.steps]
        if self.layout.has_moves:
            came = self._padded(self.layout.came[self.operations], ANY_TRACK)
            # Whichever track it has turned out to be on, it keeps its place in the order.
            is_next = self.steps - 1 == self._present_visit_end
            on_path &= (came == ANY_TRACK) | is_next | (came == path.tracks[self.steps - 1])
        if self.layout.has_moves and (self.terms.shut or self.terms.shut_moves):
            on_path &= self._open_way(on_path, path.enters[self._moments])
        for step, track, until in self.terms.shut:
            if path.track_numbers[step] == track and path.times[step] < until:
                on_path[(self.steps >= step) & (self.steps < self.course.visits[step].stop)] = False
        on_path[self.steps <= self._present_visit_end] = True
        on_path[-1] = True
        operations = np.flatnonzero(on_path)
        starts = path.enters[self._moments[operations]]
        starts[0] = min(starts[0], self.job.start_lb[0])
        if self.terms.bars:
            # A held train must not keep its place in the order, or all behind it would be held.
            barred = self.steps[operations] >= min(self.terms.bars)[0]
            starts[barred] = np.maximum(starts, self.job.start_lb[operations])[barred]
        return Route(operations, starts)

    def _open_way(self, on_path: NDArray[np.bool_], times: Ints) -> NDArray[np.bool_]:
        """The way through that keeps most of a path, and avoids what is shut when it gets there.

        A gap at the shut place would not do, as only that place may join the tracks around it.
        """
        is_shut = times < self._shut_until
        if not (is_shut & on_path).any():
            return on_path
        worth = (on_path - len(on_path) * is_shut).tolist()
        first, successors = self.job.first_successor.tolist(), self.job.successors.tolist()
        best = [0] * len(worth)
        for operation in range(len(worth) - 2, -1, -1):
            ways = successors[first[operation] : first[operation + 1]]
            best[operation] = max(ways, key=worth.__getitem__)
            worth[operation] += worth[best[operation]]
        way, operation = np.zeros_like(on_path), 0
        while operation := best[operation]:
            way[operation] = True
        return way & ~is_shut

    @cached_property
    def _shut_until(self) -> Ints:
        """Per operation."""
        times = np.zeros(len(self.steps), dtype=np.int64)
        for step, track, until in self.terms.shut:
            shut = (self.steps == step) & (self.tracks == track)
            times[shut] = np.maximum(times[shut], until)
        for move, until in self.terms.shut_moves:
            shut = self._padded(self.operations == move, False)
            times[shut] = np.maximum(times[shut], until)
        return times

    def with_moves_of(self, route: Route, taken: Ints) -> Route:
        """Of several moves between two tracks, `route_along` has all. This keeps those `taken`."""
        is_kept = self.layout.came == ANY_TRACK
        is_kept[taken] = True
        kept = is_kept[self.in_layout(route.operations)]
        return Route(route.operations[kept], route.starts[kept])

    def no_sooner_than(self, path: Path, until: int) -> Job:
        """The job, kept from running ahead of a path's times up to `until`."""
        times = np.minimum(path.enters[self._moments], until)
        times[0] = 0
        return replace(self.job, start_lb=np.maximum(self.job.start_lb, times))

    @cached_property
    def planned(self) -> Ints:
        """Per operation, when the timetable has it start."""
        return self.course.planned[self._moments]

    @cached_property
    def timetabled_route(self) -> Route:
        return self.route_along(timetabled(self.course))

    @cached_property
    def unhindered_stays(self) -> Ints:
        """On the timetabled tracks, as near to time as it can be, with no regard to other trains.

        Four rows, with a column per step from the present one: the step, its resource, and when
        that is taken and free again.
        """
        course, first = self.course, max(self.start.step, 0)
        enters = self.timing.run_freely(
            np.maximum(self.soonest, course.planned), self.start.step + 1
        )
        enters[first] = enters[first] if self._lead else self.start.entered
        tracks = course.usual_track.copy()
        tracks[: self._present_visit_end + 1] = self.start.track
        steps = np.arange(first, self.cut + 1)
        resources = course.resource_array[steps] + tracks[steps]
        return np.array(
            (steps, resources, enters[steps], enters[steps + 1] + course.clear_times[steps])
        )

    def path_along(self, route: Route, past: Path) -> Path:
        """The past, then a route, and beyond the cut the timetable's tracks at full speed."""
        opens = self._opens[route.operations]
        planned = slice(self.start.step + 1, self.cut + 2)
        tracks = past.tracks.copy()
        tracks[planned] = self.tracks[route.operations[opens]]
        # A deadlock can cut a train short within a line, where it cannot change its track.
        beyond = self.course.visits[self.cut].stop
        tracks[self.cut + 1 : beyond] = tracks[self.cut]
        tracks[beyond:] = self.course.usual_track[beyond:]
        enters = self.timing.earliest.copy()
        enters[: planned.start] = past.enters[: planned.start]
        enters[planned] = route.starts[opens]
        if self.cut + 1 < self.course.length:
            enters = self.timing.run_freely(enters, self.cut + 1)
        switches = self._switches(route.operations[opens], tracks)
        return Path(self.course, tracks, enters, switches)

    def _switches(self, entering: Ints, tracks: Ints) -> dict[int, tuple[str, ...]]:
        """`entering` has the operation by which it enters each step ahead."""
        found, first = {}, self.start.step + 1
        for step, parallel in self.layout.parallel_moves.items():
            is_planned = first <= step <= self.cut
            if is_planned and (ways := parallel.get((tracks[step - 1], tracks[step]))):
                operation = int(self.in_layout(entering[step - first]))
                found[step] = ways.get(operation, ways[None])
        return found

    def with_only_final_delay(self, trains: Container[RunKey], scale: int) -> Job:
        """The same job, costing just some trains' TFD+3 beyond what they cannot avoid."""
        return self._with_costs(self.job, self._final_costs(trains, scale))

    def with_final_delay_of(self, trains: Container[RunKey]) -> Job:
        """The same, and also its tracks and its delay at stops."""
        finals = self._final_costs(trains, COST_OF_A_SECOND)
        return self._with_costs(self.job, np.concatenate((self._costs_on_the_way(), finals)))

    def _final_costs(self, trains: Container[RunKey], scale: int) -> Ints:
        rows = [
            (operation, threshold, round(run.train.weight * scale), 0)
            for operations, threshold, run in self._final_terms
            if run.key in trains
            for operation in operations
        ]
        return np.array(rows, dtype=np.int64).reshape(-1, 4)

    def with_other_tracks_priced(self, path: Path, prices: Ints) -> Job:
        """The same job, with a step's price on each track there but the path's."""
        is_entry = np.zeros(len(prices), dtype=np.bool_)
        is_entry[self.course.entry_steps] = True
        steps = self.steps[:-1]
        is_other = self._opens[:-1] & is_entry[steps] & (self.tracks[:-1] != path.tracks[steps])
        dear = np.flatnonzero(is_other & (prices[steps] > 0))
        added = np.zeros((len(dear), 4), dtype=np.int64)
        added[:, 0], added[:, 3] = dear, prices[steps[dear]]
        owners = np.repeat(np.arange(len(self.job)), np.diff(self.job.first_cost))
        return self._with_costs(self.job, np.vstack((np.c_[owners, self.job.costs], added)))

    @cached_property
    def _present_visit_end(self) -> int:
        step = self.start.step
        return OUTSIDE if step == OUTSIDE else min(self.course.visits[step].stop - 1, self.cut)

    def _usable_operations(self) -> NDArray[np.bool_]:
        layout, first, (step, track, _, _) = self.layout, self.layout.first, self.start
        keep = self.timing.allowed.copy()

        def operations_of(visit: range) -> slice:
            return slice(first[visit.start], first[visit.stop])

        fixed = [(pin.step, pin.track) for pin in self.terms.pins]
        for entry, only in fixed if step == OUTSIDE else [*fixed, (step, track)]:
            visit = operations_of(self.course.visits[entry])
            keep[visit] = layout.track[visit] == only
        if step != OUTSIDE:
            keep[: layout.stay[step]] = False
        keep[layout.stay[self.cut] + len(self.course.sections[self.cut].tracks) : -1] = False
        keep = self._on_a_way_through(keep) if layout.has_moves else keep
        return self._by_its_berth(keep, *self.terms.berth) if self.terms.berth else keep

    def _by_its_berth(self, keep: NDArray[np.bool_], step: int, track: int) -> NDArray[np.bool_]:
        """Without the other tracks there, unless no route leads over that one."""
        layout = self.layout
        fewer = keep & ((layout.step != step) | (layout.track == track))
        fewer = self._on_a_way_through(fewer) if layout.has_moves else fewer
        return fewer if fewer[layout.step == step].any() else keep

    def _on_a_way_through(self, keep: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Without the operations that no route leads to, or on from."""
        layout, timing, (step, track, _, _) = self.layout, self.timing, self.start
        keep &= timing.furthest_steps >= timing.furthest(step, track)
        is_first = layout.opens & (layout.step == 0) if step == OUTSIDE else layout.step == step
        is_last = layout.is_stay & (layout.step == self.cut)
        is_first[-1] = is_last[-1] = True
        while True:
            edges = keep[layout.source] & keep[layout.target]
            led_to, leads_on = is_first.copy(), is_last.copy()
            led_to[layout.target[edges]] = leads_on[layout.source[edges]] = True
            if not (keep & ~(led_to & leads_on)).any():
                return keep
            keep &= led_to & leads_on

    def _build(self, keep: NDArray[np.bool_]) -> Job:
        count = len(self.steps)
        start_lb, start_ub = self.soonest[self._moments], np.full(count, NEVER)
        start_lb[0] = start_ub[0] = self.start.entered
        if self.terms.shut or self.terms.shut_moves:
            start_lb = np.maximum(start_lb, self._shut_until)
        for pin in self.terms.pins:
            start_ub[self.entering(pin.step)] = pin.time
        min_duration = self._padded(self.timing.duration[self.operations], 0)
        min_duration[0] = 0  # `Start.ready` accounts for it.
        sources, targets = self._edges(keep)
        users, uses = self._uses(keep)
        rows = np.arange(count + 1)
        none = np.zeros(0, dtype=np.int64)
        job = Job(
            min_duration=min_duration,
            start_lb=start_lb,
            start_ub=start_ub,
            first_successor=np.searchsorted(sources, rows),
            successors=targets,
            first_use=np.searchsorted(users, rows),
            uses=uses,
            first_cost=none,
            costs=none,
        )
        return self._with_costs(job, self._costs())

    def _edges(self, keep: NDArray[np.bool_]) -> tuple[Ints, Ints]:
        layout, exit_ = self.layout, len(self.steps) - 1
        inner = keep[layout.source] & keep[layout.target] & (layout.target < len(keep) - 1)
        last = np.flatnonzero(
            self._padded(layout.is_stay[self.operations], False) & (self.steps == self.cut)
        )
        firsts = np.array(self.entering(0) if self._lead else [], dtype=np.int64)
        sources = (np.zeros_like(firsts), self._number[layout.source[inner]], last)
        targets = (firsts, self._number[layout.target[inner]], np.full(len(last), exit_))
        source, target = np.concatenate(sources), np.concatenate(targets)
        # At the last step, moves and stays can alternate.
        order = np.argsort(source, kind="stable") if len(layout.overhanging) else slice(None)
        return source[order], target[order]

    def _uses(self, keep: NDArray[np.bool_]) -> tuple[Ints, Ints]:
        kept = keep[self.layout.user]
        users, uses = self._number[self.layout.user[kept]], self.layout.uses[kept]
        if self.terms.spared:
            is_ahead = self.steps[users] > self._present_visit_end + 1
            needed = is_ahead | ~np.isin(uses[:, 0], self.terms.spared)
            users, uses = users[needed], uses[needed]
        if self.terms.stand_ins:
            users, uses = self._with_stand_ins(users, uses)
        if behind := self.terms.sharing.behind:
            users = np.concatenate((np.zeros(len(behind), dtype=np.int64), users))
            uses = np.concatenate((np.array(behind, dtype=np.int64), uses))
        own = dict(self.terms.sharing.own)
        for resource, shared in self.terms.sharing.copies:
            on_it = uses[:, 0] == resource
            present = self.steps[users] == self.start.step
            uses[on_it & present, 0] = own.get(resource, resource)
            later = np.flatnonzero(on_it & ~present)
            copies = np.tile(uses[later], (len(shared), 1))
            copies[:, 0] = np.repeat(shared, len(later))
            users = np.concatenate((users, np.tile(users[later], len(shared))))
            order = np.argsort(users, kind="stable")
            users, uses = users[order], np.concatenate((uses, copies))[order]
        return users, uses

    def _with_stand_ins(self, users: Ints, uses: Ints) -> tuple[Ints, Ints]:
        instead = {each[:2]: each.instead for each in self.terms.stand_ins}
        rows = [
            (user, held, release)
            for user, step, (resource, release) in zip(
                users.tolist(), self.steps[users].tolist(), uses.tolist(), strict=True
            )
            for held in instead.get((step, resource), instead.get((None, resource), (resource,)))
        ]
        table = np.array(rows, dtype=np.int64).reshape(-1, 3)
        return table[:, 0].copy(), table[:, 1:].copy()

    def _costs(self) -> Ints:
        """Rows of an operation and its `Cost`. Delay that nothing can avoid is left out."""
        finals = [
            (operation, threshold, self._weight(run), 0)
            for operations, threshold, run in self._final_terms
            for operation in operations
        ]
        rows = np.array(finals, dtype=np.int64).reshape(-1, 4)
        return np.concatenate((self._costs_on_the_way(), rows))

    def _costs_on_the_way(self) -> Ints:
        at_stop = np.zeros(self.course.length + 1, dtype=np.bool_)
        at_stop[self.course.stop_steps] = not self.terms.yields
        stops = np.flatnonzero(self._opens & at_stop[self.steps])
        track_cost = self._padded(self.timing.track_cost[self.operations], 0)
        unusual = np.flatnonzero(track_cost * self._opens)
        rows = np.zeros((len(stops) + len(unusual), 4), dtype=np.int64)
        delays, detours = rows[: len(stops)], rows[len(stops) :]
        delays[:, 0] = stops
        delays[:, 2] = round(self.course.network.prices.stop_delay * COST_OF_A_SECOND)
        delays[:, 1] = np.maximum(self.course.planned, self.soonest)[self.steps[stops]]
        detours[:, 0], detours[:, 3] = unusual, track_cost[unusual]
        if self.terms.berth:
            # Its final delay would be the same if it waited on the way there.
            step = self.terms.berth[0]
            late = int(self.soonest[step]) + TOLERATED_DELAY
            weight = self._weight(self.course.span_at(step).run)
            rows = np.vstack((rows, *[(each, late, weight, 0) for each in self.entering(step)]))
        return rows

    @cached_property
    def _final_terms(self) -> list[tuple[list[int], int, Run]]:
        """Per train: the operations that decide its final delay, and their threshold."""
        terms = []
        for span in self.course.spans:
            if span.end > self.start.step:
                step = min(span.end, self.cut + 1)
                remaining = int(self.timing.elapsed[span.end] - self.timing.elapsed[step])
                threshold = max(span.due + TOLERATED_DELAY, int(self.soonest[span.end])) - remaining
                terms.append((self.entering(step), threshold, span.run))
        return terms

    def _weight(self, run: Run) -> int:
        return 1 if self.terms.yields else round(run.train.weight * COST_OF_A_SECOND)

    def _with_costs(self, job: Job, rows: Ints) -> Job:
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        first_cost = np.searchsorted(rows[:, 0], np.arange(len(job) + 1))
        return replace(job, first_cost=first_cost, costs=rows[:, 1:].copy())

    def _padded(self, values: NDArray[Scalar], entry: int) -> NDArray[Scalar]:
        if not self._lead:
            return values
        return np.concatenate((np.array([entry], dtype=values.dtype), values))
