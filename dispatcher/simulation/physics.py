"""How soon a simulated train is able to move on, given the disturbances so far."""

import random
from dataclasses import replace

from dispatcher.simulation.orders import Driver
from dispatcher.state import State, apply
from dispatcher.state.record import Record
from events.schemas import Event, Lock, Tick
from infrastructure.area import Area
from infrastructure.area.limits import DAY
from infrastructure.traffic import Calendar, ClosedSwitch, Place, Run, RunKey


class Physics:
    def __init__(self, area: Area, noise: float, seed: int) -> None:
        self._area, self._noise, self._seed = area, noise, seed
        # It hears only of disturbances, never of where the trains are.
        self._facts = State.start(area)

    def disturb(self, event: Event) -> None:
        if isinstance(event, Lock):
            # It binds the plan, not the trains, but a later `lift` will name its id.
            event = Tick(id=event.id, time=event.time)
        self._facts = apply(self._facts, event)

    def adopt(self, state: State) -> None:
        """The dispatcher's changes to the trains' runs. They depend on where the trains were."""
        facts = self._facts
        records = {
            key: record
            for key, record in facts.records.items()
            if not record.run.continues or key in state.records or key in state.retired
        }
        for key, record in state.records.items():
            if record.orders or record.added_by or key in records:
                records[key] = record
        self._facts = replace(facts, records=records)

    @property
    def closed_switches(self) -> tuple[ClosedSwitch, ...]:
        return self._facts.closed_switches

    def run(self, key: RunKey) -> Run | None:
        record = self._facts.record(key)
        return record.run if record else None

    def is_cut_short(self, key: RunKey) -> bool:
        record = self._facts.records.get(key)
        return record is not None and record.span.last < len(record.run.steps) - 1

    def records(self, start: int) -> list[Record]:
        """Of the dated trains from then on, a day's worth of daily ones, and added ones."""
        calendar = Calendar(self._area)
        last = self._area.instant(max(calendar.dates), 2 * DAY) if calendar.dates else 0
        runs = calendar.starting(start, max(start + DAY, last))
        return list(({run.key: Record(run) for run in runs} | dict(self._facts.records)).values())

    @property
    def added(self) -> list[Run]:
        return [record.run for record in self._facts.records.values() if record.added_by]

    def not_before(self, run: Run, step: int, leaving: bool = False) -> int:
        """What the timetable, delays and forecasts allow."""
        time = 0 if leaving else run.steps[step].earliest
        record = self._facts.records.get(run.key)
        for estimate in record.estimates if record else ():
            if estimate.step == step and estimate.value is not None:
                late = estimate.kind == "delay"
                planned = run.departure(run.steps[step - 1].call) if late else 0
                time = max(time, planned + estimate.value)
        return time

    def pace(self, key: RunKey) -> float:
        """The factor by which a fault lengthens its running times."""
        record = self._facts.records.get(key)
        return 1 + (record.slowing.percent if record and record.slowing else 0) / 100

    def lost(self, run: Run, step: int, spot: Place, entered: int) -> int:
        """To slow sections, and to a slow track unless the timetable has allowed for that."""
        call = run.calls[run.steps[step].call]
        is_booked = spot.track == (call.track if spot.block is None else call.line_track)
        slow_track = self._area.network.section[spot.section].extra_time.get(spot.track, 0)
        return self._extra(run, step, spot, entered) - is_booked * slow_track

    def ready(self, driver: Driver, leaving: bool) -> int:
        """For its next step, or for leaving the railway."""
        run, step = driver.run, driver.next_step
        time = self.not_before(run, step, leaving)
        if not driver.stays:
            return time
        (spot, entered), here = driver.stays[-1], run.steps[step - 1]
        if here.block is None:
            time = max(time, entered + here.min_time + self._extra(run, step - 1, spot, entered))
            return time + (0 if leaving else self._dawdle(run, here.call))
        time = max(time, entered + int(here.min_time * self.pace(run.key)))
        if run.steps[step].block is None:
            began = driver.stays[max(run.call_steps[here.call - 1] + 1 - driver.first, 0)][1]
            time = max(
                time, began + run.calls[here.call].min_run + self._extra(run, step - 1, spot, began)
            )
        return time

    def open_at(self, spot: Place, time: int) -> int | None:
        """The first moment from then at which a train may enter. None if there is no end to it."""
        closures = (c for c in self._facts.closures if c.section == spot.section)
        for closure in sorted(closures, key=lambda closure: closure.start):
            if closure.track in (None, spot.track) and closure.start <= time:
                if closure.end is None:
                    return None
                time = max(time, closure.end)
        return time

    def _extra(self, run: Run, step: int, spot: Place, entered: int) -> int:
        """What a slow track and the slow sections add to a passage."""
        seconds = self._area.network.section[spot.section].extra_time.get(spot.track, 0)
        for zone in self._facts.slow_zones:
            here = zone.section == spot.section and zone.track in (None, spot.track)
            if here and zone.start <= entered and (zone.end is None or entered < zone.end):
                seconds += zone.time_lost(run, step)
        return seconds

    def _dawdle(self, run: Run, call: int) -> int:
        """Time lost at a stop that nobody announces. It is the same whatever the plan."""
        if not self._noise or not run.calls[call].stop:
            return 0
        chance = random.Random(f"{self._seed} {run.key} {call}")
        return int(chance.expovariate(1 / self._noise))
