"""A timetabled train on one date, as a path of steps with absolute times."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from infrastructure.area import Area, Call, RollingStock, Route, Train
from infrastructure.area.dynamics import LineRun
from infrastructure.traffic.ways import Choice, Ways


class RunKey(NamedTuple):
    train: str
    date: dt.date

    def __str__(self) -> str:
        return f"{self.train} of {self.date}"


class Place(NamedTuple):
    """A station track, or one block of a line's track."""

    section: str
    track: str
    block: int | None
    """None at a station."""


class Step(NamedTuple):
    """A station, or one block of a line."""

    section: str
    block: int | None
    """None at a station. A line of one block has block 1."""
    call: int
    """The index of the call that is made here, or that this line leads to."""
    planned: int
    """When the timetable has the train enter."""
    earliest: int
    """The timetable forbids entering sooner, as after a stop. 0 where it does not."""
    min_time: int
    """The minimum dwell or running time, before any restriction."""


@dataclass(frozen=True, eq=False)
class Run:
    key: RunKey
    train: Train
    area: Area
    forms: RunKey | None = None
    """The run that the timetable has this one's set form."""
    continues: RunKey | None = None
    """The train that this is the rest of, after a part that is cancelled or has another set."""

    @property
    def calls(self) -> tuple[Call, ...]:
        return self.train.calls

    def arrival(self, call: int) -> int:
        return self.area.time_of(self.train, self.key.date, self.calls[call].arrival)

    def departure(self, call: int) -> int:
        return self.area.time_of(self.train, self.key.date, self.calls[call].departure)

    @cached_property
    def start(self) -> int:
        return self.arrival(0)

    @cached_property
    def end(self) -> int:
        return self.departure(-1)

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """Every station and block on its way. The first and the last are stations."""
        steps: list[Step] = []
        for index, call in enumerate(self.calls):
            arrival = self.arrival(index)
            if index:
                steps += self._blocks(index, arrival)
            earliest = 0 if index else arrival
            steps.append(Step(call.station, None, index, arrival, earliest, call.min_dwell))
        return tuple(steps)

    @cached_property
    def call_steps(self) -> tuple[int, ...]:
        """Per call, the index of its step."""
        return tuple(index for index, step in enumerate(self.steps) if step.block is None)

    @cached_property
    def steps_at(self) -> dict[tuple[str, int | None], tuple[int, ...]]:
        """Per section and block, the indices of its steps there: several if it comes back."""
        found: dict[tuple[str, int | None], tuple[int, ...]] = {}
        for index, step in enumerate(self.steps):
            place = step.section, step.block
            found[place] = (*found.get(place, ()), index)
        return found

    @cached_property
    def entry_steps(self) -> dict[str, tuple[int, ...]]:
        """Per section, the steps by which the train enters it."""
        found: dict[str, tuple[int, ...]] = {}
        for index, step in enumerate(self.steps):
            if index == 0 or self.steps[index - 1].section != step.section:
                found[step.section] = (*found.get(step.section, ()), index)
        return found

    @property
    def stock(self) -> RollingStock | None:
        return self.area.network.stock.get(self.train.rolling_stock or "")

    def line_run(self, step: int) -> LineRun | None:
        """How its stock runs over the line of a step, or over the line that leads to a station."""
        call = self.steps[step].call
        return self._line_runs[call - 1] if call and self._line_runs else None

    @cached_property
    def _line_runs(self) -> tuple[LineRun, ...]:
        return self.area.network.dynamics.of(self.train) if self.train.rolling_stock else ()

    @cached_property
    def braking_time(self) -> int:
        """The seconds that it needs to stop from its highest speed. 0 without rolling stock."""
        drives = {over.drive for over in self._line_runs}
        return round(max((d.fastest.speeds.max() / d.stock.braking for d in drives), default=0))

    def stop_loss(self, step: int) -> int:
        """The seconds that it loses, besides the wait, by an unplanned stop at the end of a step.

        That is 0 where it stands anyway. Without rolling stock, it is a station's `stop_penalty`.
        """
        here = self.steps[step]
        if over := self.line_run(step):
            return over.stop_losses[-1 if here.block is None else step - self.visit(step).start]
        if here.block is None and 0 < step < len(self.steps) - 1 and self.calls[here.call].passes:
            return self.area.network.station[here.section].stop_penalty
        return 0

    def station_before(self, step: int) -> int:
        """That step if it is a station, or else the station that its line comes from."""
        here = self.steps[step]
        return step if here.block is None else self.call_steps[here.call - 1]

    def station_after(self, step: int) -> int:
        """That step if it is a station, or else the station that its line leads to."""
        return self.call_steps[self.steps[min(step, len(self.steps) - 1)].call]

    def visit(self, step: int) -> range:
        """All the steps of that passage through its section."""
        here = self.steps[step]
        if here.block is None:
            return range(step, step + 1)
        return range(self.call_steps[here.call - 1] + 1, self.call_steps[here.call])

    def shed_steps(self) -> None:
        """Free the memory of its steps, which are built again if they are asked for."""
        for name in ("steps", "call_steps", "steps_at", "entry_steps", "_ways"):
            self.__dict__.pop(name, None)

    def tracks(self, step: int) -> tuple[str, ...]:
        """The tracks that the train may use at a step."""
        here = self.steps[step]
        call = self.calls[here.call]
        if here.block is None:
            station = self.area.network.station[here.section]
            return station.possible_tracks(call.stop, self.train.length, step == 0)
        return self.area.network.tracks_towards[here.section, call.station]

    def routes_into(
        self, step: int, came: Sequence[str], tracks: Sequence[str]
    ) -> tuple[str, list[Route]]:
        """For a step that enters a section: the station, and its routes between those tracks."""
        before, here = self.steps[step - 1], self.steps[step]
        between = partial(self.area.network.routes_for, before.section)
        routes = [r for a in came for b in tracks for r in between(a, here.section, b) or ()]
        return (here if here.block is None else before).section, routes

    def booked_tracks(self, step: int) -> tuple[str, ...]:
        """The tracks that the timetable or the line's custom gives it at a step, if any."""
        here = self.steps[step]
        call = self.calls[here.call]
        if here.block is None:
            return (call.track,) if call.track else ()
        if call.line_track:
            return (call.line_track,)
        return self.area.network.usual_tracks_towards[here.section, call.station]

    def likely_track(self, step: int) -> str:
        """The track that it takes if nobody says otherwise."""
        return self._ways.likely[self._section_number(step)] if self._ways else self._liked(step)

    def track_after(self, step: int, came: str | None, wanted: str) -> str:
        """For a step that enters a section: the `wanted` track, unless the routes rule it out."""
        if self._ways is None:
            return wanted
        return self._ways.track_after(self._section_number(step), came, wanted)

    @cached_property
    def _ways(self) -> Ways | None:
        network = self.area.network
        if not any(network.station[call.station].routes for call in self.calls):
            return None
        choices = [
            Choice(name, self.tracks(step) or network.section[name].tracks, self._liked(step))
            for step, (name, *_) in enumerate(self.steps)
            if step == 0 or self.steps[step - 1].section != name
        ]
        return Ways.of(network, tuple(choices))

    def _section_number(self, step: int) -> int:
        here = self.steps[step]
        return 2 * here.call - (here.block is not None)

    def _liked(self, step: int) -> str:
        network, here = self.area.network, self.steps[step]
        options = self.tracks(step) or network.section[here.section].tracks
        booked = next((track for track in self.booked_tracks(step) if track in options), None)
        if booked or here.block is not None:
            return booked or options[0]
        station, calls, call = network.station[here.section], self.calls, here.call
        options = station.usable_tracks(calls[call].stop, self.train.length) or options
        before = calls[call - 1].station if call else None
        after = calls[call + 1].station if call + 1 < len(calls) else None
        if station.usual_way:
            return next(t for t in station.tracks_by_habit(before, after) if t in options)
        # Opposite directions get opposite sides, so that the guesses seldom collide.
        line = calls[call].line or (calls[call + 1].line if after else None)
        forward = line is None or network.line[line].end == (station.id if before else after)
        return options[0 if forward else -1]

    def _blocks(self, index: int, arrival: int) -> Iterator[Step]:
        call = self.calls[index]
        assert call.line is not None
        line = self.area.network.line[call.line]
        planned = self.departure(index - 1)
        earliest = planned if index == 1 or self.calls[index - 1].stop else 0
        pace = self._line_runs[index - 1] if self._line_runs else line
        for block, share, min_time in zip(
            line.blocks_towards(call.station),
            pace.block_times(arrival - planned),
            pace.block_times(call.min_run),
            strict=True,
        ):
            yield Step(line.id, block, index, planned, earliest, min_time)
            planned, earliest = planned + share, 0
