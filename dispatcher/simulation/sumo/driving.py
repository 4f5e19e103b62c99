"""How fast a train is driven. Braking for signals and speed limits is SUMO's business."""

from math import sqrt

from dispatcher.simulation.physics import Physics
from dispatcher.simulation.sumo.cab import Cab
from dispatcher.simulation.sumo.layout import Layout
from dispatcher.simulation.sumo.speeds import cruising_speeds
from dispatcher.simulation.sumo.trains import SimulatedTrain
from dispatcher.simulation.sumo.vehicles import STARTING, must_stand, stretches
from infrastructure.running.stock import KMH


class Driver:
    """Keeps the minimum running times, as faults and slow sections leave them, or the advice."""

    def __init__(
        self, layout: Layout, physics: Physics, train: SimulatedTrain, cab: Cab, takes_advice: bool
    ) -> None:
        self._layout, self._physics, self._train, self._cab = layout, physics, train, cab
        self._takes_advice = takes_advice
        self._call = train.run.steps[train.front].call + 1
        """The one that its line leads to, until it leaves that station."""
        self._speed = self._next_speed = 1.0
        self._line_ends = float("inf")
        self.set_pace()

    def enter_line(self, position: float, now: int) -> None:
        train, run = self._train, self._train.run
        step = run.steps[train.front]
        self._call, self._line_ends = step.call, position + self._layout.distance(run, step.call)
        self.set_pace()
        has_just_come = now - train.appeared <= 2 * STARTING
        if has_just_come and not must_stand(self._layout, run, step.call - 1):
            over = run.line_run(train.front)
            self._cab.fly(min(self._speed, over.speeds[0]) if over else self._speed)

    def set_pace(self) -> None:
        run, call = self._train.run, self._call
        for stretch in stretches(self._layout, run):
            if call in stretch.calls:
                pace, index = self._physics.pace(run.key), call - stretch.calls.start
                seconds = [run.calls[each].min_run * pace for each in stretch.calls]
                seconds[index] += self._lost()
                speeds = cruising_speeds(self._layout, run, self._cab.vehicle, stretch, seconds)
                self._speed, self._next_speed = speeds[index], speeds[index : index + 2][-1]

    def drive(self, now: int) -> None:
        cab, speed = self._cab, self._speed
        if self._next_speed < speed:
            room = max(self._line_ends - cab.position - cab.speed, 0)
            speed = min(speed, sqrt(self._next_speed**2 + 2 * cab.braking * room))
        plan = self._train.orders.plan
        advice = plan.speed_advice if plan and self._takes_advice else None
        if advice and advice.start <= now < advice.clear:
            calls = self._train.run.calls
            if self._call < len(calls) and calls[self._call].line == advice.line:
                speed = min(speed, advice.speed / KMH)
        cab.keep_below(speed)

    def _lost(self) -> int:
        """To slow tracks and sections: on its line, and at a station that it passed before it."""
        train, run, before = self._train, self._train.run, self._call - 1
        step = run.call_steps[before]
        if train.front <= step:
            return 0
        slowed = [step + 1] if must_stand(self._layout, run, before) else [step, step + 1]
        return sum(
            self._physics.lost(run, each, train.place(each), train.times[each - train.first])
            for each in slowed
        )
