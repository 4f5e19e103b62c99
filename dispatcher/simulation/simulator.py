"""Runs trains by the latest plan: on its tracks, in its order, and no sooner than its times."""

import heapq
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

from dispatcher.simulation.interlocking import Interlocking
from dispatcher.simulation.orders import Driver, first_step, is_overtaken, queues
from dispatcher.simulation.physics import Physics
from dispatcher.simulation.reporting import Reporter, Reporting
from dispatcher.state import State
from events.schemas import Event, EventError
from infrastructure.area import Area
from infrastructure.area.limits import DAY
from infrastructure.plan import Plan
from infrastructure.traffic import Place, Run, RunKey


@dataclass(frozen=True, slots=True)
class Journey:
    """What a train did, once it has finished."""

    run: Run
    first: int
    stays: tuple[tuple[Place, int], ...]
    """For each step from `first` on, where it was and when it entered."""
    left: int

    @property
    def delay(self) -> int:
        """At its last station."""
        return max(0, self.stays[-1][1] - self.run.steps[self.first + len(self.stays) - 1].planned)


class Simulator:
    """Synchronous and deterministic. Call `follow` with each plan, and `advance` to pass time.

    A train that no plan has stays out, and one at the end of its plan waits for the next plan.
    `noise` is the mean of the seconds that a train loses, unannounced, at each stop.
    """

    def __init__(
        self,
        area: Area,
        start: int,
        disturbances: Iterable[Event] = (),
        *,
        reporting: Reporting = "stations",
        noise: float = 0,
        seed: int = 0,
    ) -> None:
        self.area, self.now = area, start
        self.journeys: list[Journey] = []
        """In order of finishing. A caller that runs for ever should empty it."""
        self.lag = 0
        """The most that a train has fallen behind the plan that it follows."""
        self._coming = deque(sorted(disturbances, key=lambda event: event.time))
        self._physics = Physics(area, noise, seed)
        self._interlocking = Interlocking(area.network)
        self._reporter = Reporter(reporting, f"sim-{start}-")
        self._drivers: dict[RunKey, Driver] = {}
        self._finished: dict[RunKey, int] = {}
        self._formed_by: dict[Driver, Driver] = {}
        self._queues: dict[Place, deque[Driver]] = {}
        self._waiting: dict[str, list[Driver]] = {}
        self._agenda: list[tuple[int, int, int, Driver]] = []
        self._order = count()
        self._followed = start
        self._backlog: list[Event] | None = None

    @property
    def running(self) -> dict[RunKey, Place]:
        return {key: driver.here for key, driver in self._drivers.items() if driver.here}

    @property
    def next_disturbance(self) -> int | None:
        return self._coming[0].time if self._coming else None

    def disturb(self, event: Event) -> None:
        """Make an event from elsewhere true, at once. It is not reported."""
        self._physics.disturb(event)
        self._interlocking.closed_switches = self._physics.closed_switches
        self._wake_all()

    def adopt(self, state: State) -> None:
        """Take the cancellations, short turns and diversions in a dispatcher's state."""
        self._physics.adopt(state)
        for key, driver in list(self._drivers.items()):
            record = state.records.get(key)
            if (
                record
                and len(driver.stays) == 1
                and (record.cancelled or record.span.first > driver.first)
            ):
                # It stood ready at a station that it no longer leaves, so its set is put away.
                self._interlocking.move(driver.run, driver.next_step, driver.here, None, self.now)
                del self._drivers[key]
                self._obey()

    def follow(self, plan: Plan) -> bool:
        """False, with the last plan kept, if the trains have gone another way since it was made."""
        planned = []
        for train in plan.trains:
            key = RunKey(train.train, train.date)
            driver = self._drivers.get(key)
            run = self._physics.run(key)
            if driver and driver.stays:
                run = driver.take(run)
            if run is None or key in self._finished:
                continue
            start = driver.start if driver and driver.plan is train else first_step(run, train)
            if start is not None:
                driver = driver if driver and driver.run is run else Driver(run, train, start)
                planned.append((driver, train, start))
        if is_overtaken(plan.now, planned):
            return False
        self._drivers = {key: driver for key, driver in self._drivers.items() if driver.stays}
        for key in self._drivers.keys() - {driver.run.key for driver, _, _ in planned}:
            driver = self._drivers[key]
            if self._physics.is_cut_short(key) or driver.next_step == len(driver.run.steps):
                self._drivers[key].end_here(self.now)
        for driver, train, start in planned:
            if not driver.stays or start <= driver.next_step:
                driver.plan, driver.start = train, start
            self._drivers[driver.run.key] = driver
        if self._backlog is None:
            self._catch_up()
        self._obey()
        self._finished = {k: left for k, left in self._finished.items() if left > self.now - DAY}
        self.lag, self._followed = 0, self.now
        return True

    def advance(self, until: int) -> list[Event]:
        """Run up to and including that time. Returns the disturbances and reports, in order."""
        events: list[Event] = []
        if self._backlog:
            events, self._backlog = self._backlog, []
        while True:
            move = self._agenda[0][0] if self._agenda else until + 1
            if self._coming and self._coming[0].time <= min(move, until):
                events += self._strike(self._coming.popleft())
            elif move <= until:
                _, _, waking, driver = heapq.heappop(self._agenda)
                if waking == driver.wakings:
                    self.now = move
                    events += self._try(driver)
            else:
                self.now = max(self.now, until)
                return [*events, *self._reporter.standing(until)]

    def _catch_up(self) -> None:
        """Trains that the first plan has under way have run by it so far, and report that late."""
        start, coming, self._coming = self.now, self._coming, deque()
        self.now = min((start, *(d.planned_entry(d.start) for d in self._drivers.values())))
        self._obey()
        self._backlog = self.advance(start - 1)
        self.now, self._coming = start, coming

    def _strike(self, event: Event) -> list[Event]:
        self.now = max(self.now, event.time)
        try:
            self.disturb(event)
        except EventError as error:
            raise EventError(f'disturbance "{event.id}": {error}') from None
        return [event]

    def _obey(self) -> None:
        by_name: dict[str, list[Driver]] = {}
        for driver in self._drivers.values():
            driver.lay_route(self.now)
            if not driver.stays:
                by_name.setdefault(driver.plan.train, []).append(driver)
        self._formed_by = {}
        for driver in self._drivers.values():
            for formed in by_name.get(driver.plan.next_train or "", ()):
                if formed.plan.movements[0].enter == driver.plan.movements[-1].leave:
                    self._formed_by[formed] = driver
                    del formed.route[formed.start]
        self._queues = queues(self._drivers.values())
        self._wake_all()

    def _wake_all(self) -> None:
        self._agenda, self._waiting = [], {}
        for driver in self._drivers.values():
            self._wake(driver, self.now)

    def _wake(self, driver: Driver, time: int) -> None:
        driver.wakings += 1
        heapq.heappush(self._agenda, (time, next(self._order), driver.wakings, driver))

    def _try(self, driver: Driver) -> list[Event]:
        step = driver.next_step
        there = driver.route.get(step)
        if there is None:
            return self._try_to_end(driver) if driver.stays else []
        time: int | None = max(
            self.now, driver.signalled(step), self._physics.ready(driver, leaving=False)
        )
        if time == self.now:
            time = self._cleared(driver, step, there)
        if time is None:
            self._waiting.setdefault(there.section, []).append(driver)
        elif time > self.now:
            self._wake(driver, time)
        else:
            self._queues[there].remove(driver)
            self.lag = max(self.lag, time - max(driver.planned_entry(step), self._followed))
            return self._move(driver, there)
        return []

    def _cleared(self, driver: Driver, step: int, there: Place) -> int | None:
        """When its signal clears. None if that depends on something yet to happen."""
        here = driver.here
        # A train on a line where the plan does not expect it runs on as the signals allow.
        is_unforeseen = driver.ahead_of_plan and here is not None and here.block is not None
        if self._queues[there][0] is not driver and not is_unforeseen:
            return None
        time = self._interlocking.earliest(driver.run, step, here, there, self.now)
        if time is None or (here and here.section == there.section):
            return time
        return self._physics.open_at(there, max(time, self.now))

    def _try_to_end(self, driver: Driver) -> list[Event]:
        leave = driver.plan.movements[-1].leave
        if leave is None or driver.next_step != driver.start + len(driver.plan.movements):
            return []
        formed = next((f for f, by in self._formed_by.items() if by is driver), None)
        time = leave if formed else self._physics.ready(driver, leaving=True)
        if time > self.now:
            self._wake(driver, time)
            return []
        key, here = driver.run.key, driver.stays[-1][0]
        self.journeys.append(Journey(driver.run, driver.first, tuple(driver.stays), self.now))
        self._finished[key] = self.now
        del self._drivers[key]
        if formed is None:
            return self._move(driver, None)
        del self._formed_by[formed]
        formed.first, formed.stays = formed.start, [(here, self.now)]
        self._wake(formed, self.now)
        return []

    def _move(self, driver: Driver, there: Place | None) -> list[Event]:
        run, step, here = driver.run, driver.next_step, driver.here
        sections = self._interlocking.move(run, step, here, there, self.now)
        if there:
            driver.first = driver.first if driver.stays else step
            driver.stays.append((there, self.now))
            self._wake(driver, self.now)
        for section in sections:
            for other in self._waiting.pop(section, ()):
                self._wake(other, self.now)
        return list(self._reporter.reports(run, step, here, there, self.now))
