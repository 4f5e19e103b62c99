"""What a plan tells the trains: a track and a time for each step, and an order for each spot."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from infrastructure.plan import Movement, TrainPlan
from infrastructure.traffic import Place, Run

REPORT_LAG = 60
"""A plan that has a train this little behind where it is has not lost sight of it."""


@dataclass(eq=False, slots=True)
class Driver:
    """One simulated train, from when a plan first has it."""

    run: Run
    plan: TrainPlan
    start: int
    """The step of the plan's first movement."""
    first: int = 0
    stays: list[tuple[Place, int]] = field(default_factory=list)
    """Where it has been from the step `first` on, and when it entered."""
    route: dict[int, Place] = field(default_factory=dict)
    """The steps that the plan has ahead of it."""
    ahead_of_plan: bool = False
    wakings: int = 0
    """Counts its entries in the agenda, of which only the latest is valid."""

    @property
    def here(self) -> Place | None:
        return self.stays[-1][0] if self.stays else None

    @property
    def next_step(self) -> int:
        return self.first + len(self.stays) if self.stays else self.start

    def take(self, run: Run | None) -> Run:
        """It follows a diversion or skips a stop, if the way that it has come stays the same."""
        if run is not None and run is not self.run:
            ways = (each.steps[self.first : self.next_step] for each in (run, self.run))
            new, old = ([step[:2] for step in way] for way in ways)
            self.run = run if new == old else self.run
        return self.run

    def planned_entry(self, step: int) -> int:
        return self.plan.movements[step - self.start].enter

    def signalled(self, step: int) -> int:
        """The time before which it is kept back. A plan that has lost sight of it sets none."""
        return 0 if self.ahead_of_plan else self.planned_entry(step)

    def end_here(self, now: int) -> None:
        """For a train that ends where it stands, which the plan therefore no longer has."""
        spot, entered = self.stays[-1]
        if spot.block is None:
            self.start = self.next_step - 1
            last = Movement(spot.section, spot.track, entered, now)
            self.plan = replace(self.plan, movements=(last,), next_train=None)

    def lay_route(self, now: int) -> None:
        """A train on a line stays on the track that it is on, whatever the plan believes."""
        self.route, kept = {}, self.here
        if self.next_step < self.start:
            return
        in_plan = self.stays and 0 < self.next_step - self.start <= len(self.plan.movements)
        believed = self.planned_entry(self.next_step - 1) if in_plan else 0
        self.ahead_of_plan = bool(in_plan) and believed >= max(
            now + REPORT_LAG, self.stays[-1][1] + 1
        )
        for step in range(self.next_step, self.start + len(self.plan.movements)):
            section, block = self.run.steps[step][:2]
            if kept and kept.section != section:
                kept = None
            track = kept.track if kept else self.plan.movements[step - self.start].track
            self.route[step] = Place(section, track, block)


def first_step(run: Run, plan: TrainPlan) -> int | None:
    """Where on the run a plan's movements begin. None if they are not a stretch of it."""
    sections = [movement.section for movement in plan.movements]
    for step in run.entry_steps.get(sections[0], ()) if sections else ():
        if run.steps[step].block is not None:
            step += abs((plan.movements[0].block or 1) - (run.steps[step].block or 1))
        if [s.section for s in run.steps[step : step + len(sections)]] == sections:
            return step
    return None


def queues(drivers: Iterable[Driver]) -> dict[Place, deque[Driver]]:
    """Per spot, the trains that have yet to enter it, in the plan's order.

    A track and its parts have one queue between them.
    """
    whole: dict[Place, Place] = {}
    turns: dict[Place, list[tuple[int, int, int, Driver]]] = {}
    for rank, driver in enumerate(drivers):
        for step, spot in driver.route.items():
            movement = driver.plan.movements[step - driver.start]
            leave = 1 << 62 if movement.leave is None else movement.leave
            if spot not in whole:
                station = driver.run.area.network.station.get(spot.section)
                whole[spot] = spot._replace(track=station.whole(spot.track)) if station else spot
            turns.setdefault(whole[spot], []).append((movement.enter, leave, rank, driver))
    found = {
        spot: deque(turn[3] for turn in sorted(waiting, key=lambda turn: turn[:3]))
        for spot, waiting in turns.items()
    }
    return {spot: found[whole[spot]] for spot in whole}


def is_overtaken(plan_now: int, planned: Iterable[tuple[Driver, TrainPlan, int]]) -> bool:
    """Whether trains have moved, since a plan was made, onto other tracks or out of its order.

    Half of one deadlock-free plan and half of another can be a deadlock.
    """
    made: dict[Place, int] = {}
    planned = list(planned)
    for driver, plan, start in planned:
        for step in range(driver.first + len(driver.stays) - 1, driver.first - 1, -1):
            spot, entered = driver.stays[step - driver.first]
            if entered <= plan_now:
                break
            if not 0 <= step - start < len(plan.movements):
                return True
            if plan.movements[step - start].track != spot.track:
                return True
            made[spot] = max(made.get(spot, 0), plan.movements[step - start].enter)
    if not made:
        return False
    return any(
        movement.enter < made.get(Place(movement.section, movement.track, step.block), 0)
        for driver, plan, start in planned
        for index, (movement, step) in enumerate(
            zip(plan.movements, driver.run.steps[start:], strict=False), start
        )
        if not driver.stays or index >= driver.next_step
    )
