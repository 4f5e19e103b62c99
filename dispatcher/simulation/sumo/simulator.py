"""Runs an area's trains in SUMO, second by second, and reports them as a feed would."""

import tempfile
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Self

from dispatcher.simulation.physics import Physics
from dispatcher.simulation.reporting import Reporter
from dispatcher.simulation.simulator import Journey
from dispatcher.simulation.sumo.cab import AT_REST, Cab
from dispatcher.simulation.sumo.driving import Driver
from dispatcher.simulation.sumo.fleet import Fleet
from dispatcher.simulation.sumo.layout import Layout, sumo_id, way_out
from dispatcher.simulation.sumo.network import OPTIONS, network_xml
from dispatcher.simulation.sumo.programs import library
from dispatcher.simulation.sumo.signallers import NEVER, ByPlan, LeftAlone, routes_into
from dispatcher.simulation.sumo.trains import Orders, SimulatedTrain
from dispatcher.simulation.sumo.vehicles import must_stand
from dispatcher.simulation.sumo.ways import way_on
from dispatcher.state import State
from events.schemas import Event, EventError, Forecast
from infrastructure.area import Area, Route
from infrastructure.plan import Plan
from infrastructure.traffic import Place, Run, RunKey

QUIET = "--no-step-log", "--no-warnings", "--xml-validation=never"
WARNING = 180
"""A forecast says that a train is already being held. The signal is at danger this much sooner."""
_ONE_AT_A_TIME = threading.Lock()


@dataclass
class Tally:
    unplanned_stops: int = 0
    """Each time that a train came to a stand where its timetable has none."""
    energy: float = 0
    """Of traction, in kJ at the wheel."""
    declined_plans: int = 0


class SumoSimulator:
    """As `Simulator`, and as deterministic. Use it in a `with` block.

    Unless it is `dispatched`, it needs no plan: SUMO's signalling is left alone. No train may be
    under way at the `start`.
    """

    def __init__(
        self,
        area: Area,
        start: int,
        disturbances: Iterable[Event] = (),
        *,
        dispatched: bool = True,
        follows_advice: bool = True,
    ) -> None:
        self.area, self.now, self.lag = area, start, 0
        self.journeys: list[Journey] = []
        self.tally = Tally()
        self._start = self._followed = start
        self._follows_advice, self._advice_ends = follows_advice, NEVER
        self._coming = deque(sorted(disturbances, key=lambda event: event.time))
        self._untrue = deque(sorted(self._coming, key=_comes_true))
        self._physics = Physics(area, 0, 0)
        self._layout = Layout(area)
        self._fleet = Fleet(self._layout, area, start, self._coming)
        self._signaller = (ByPlan if dispatched else LeftAlone)(area.network, self._physics)
        self._reporter = Reporter("stations", f"sumo-{start}-")
        self._trains: dict[RunKey, SimulatedTrain] = {}
        self._finished: set[RunKey] = set()
        self._outside: list[SimulatedTrain] = []
        self._entering: dict[str, tuple[SimulatedTrain, Cab]] = {}
        self._cabs: dict[SimulatedTrain, Cab] = {}
        self._drivers: dict[SimulatedTrain, Driver] = {}
        self._numbers = count(1)
        self._events: list[Event] = []

    def __enter__(self) -> Self:
        self._sumo = library()
        network = network_xml(self._layout)
        options = [f"--{name}={value}" for name, value in OPTIONS.items()]
        _ONE_AT_A_TIME.acquire()
        try:
            with tempfile.TemporaryDirectory(prefix="dispatcher-sumo-") as folder:
                net, types = Path(folder, "area.net.xml"), Path(folder, "types.add.xml")
                net.write_bytes(network)
                types.write_bytes(self._fleet.types_xml())
                self._sumo.start(["sumo", "-n", str(net), "-a", str(types), *QUIET, *options])
        except BaseException:
            _ONE_AT_A_TIME.release()
            raise
        self._order_unplanned()
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._sumo.close()
        finally:
            _ONE_AT_A_TIME.release()

    @property
    def running(self) -> dict[RunKey, Place]:
        return {train.run.key: train.place(train.front) for train in self._cabs}

    @property
    def next_disturbance(self) -> int | None:
        return self._coming[0].time if self._coming else None

    def figures(self) -> dict[str, int | float]:
        """What only trains with brakes and motors can tell."""
        emergencies, braking, collisions = (
            int(self._sumo.simulation.getParameter("", f"stats.safety.{name}"))
            for name in ("emergencyStops", "emergencyBraking", "collisions")
        )
        energy = self.tally.energy + sum(cab.energy for cab in self._cabs.values())
        return {
            "unplanned_stops": self.tally.unplanned_stops,
            "traction_kwh": round(energy / 3600, 1),
            "emergency_stops": emergencies + braking,
            "collisions": collisions,
            "declined_plans": self.tally.declined_plans,
        }

    def adopt(self, state: State) -> None:
        """Take the cancellations, short turns and diversions in a dispatcher's state."""
        self._physics.adopt(state)

    def follow(self, plan: Plan) -> bool:
        """False, with the last plan kept, if it would undo a route that is set for a train."""
        assert isinstance(self._signaller, ByPlan)
        orders = self._signaller.take_up(plan, self._trains, self._finished)
        if orders is None:
            self.tally.declined_plans += 1
            self.lag = NEVER
            return False
        self._give(orders)
        self.lag, self._followed = 0, self.now
        self._advice_ends = min(_ends_of_advice(plan, self.now), default=NEVER)
        return True

    def advance(self, until: int) -> list[Event]:
        """Run up to and including that time. Returns the disturbances and reports, in order."""
        self._strike()
        while self.now < until:
            self._sumo.simulationStep()
            self.now += 1
            for name in self._sumo.simulation.getDepartedIDList() if self._entering else ():
                if name in self._entering:
                    self._appear(*self._entering.pop(name))
            for train, cab in list(self._cabs.items()):
                self._watch(train, cab)
            self._strike()
            for train, cab in list(self._cabs.items()):
                if cab.needs_authority:
                    self._signal(train, cab)
            for train in [each for each in self._outside if each.orders.enters <= self.now + 1]:
                self._try_to_enter(train)
        if self.now >= self._advice_ends:
            self.lag = NEVER
        events, self._events = self._events, []
        return events

    # Orders.

    def _strike(self) -> None:
        while self._coming and self._coming[0].time <= self.now:
            self._events.append(self._coming.popleft())
        while self._untrue and _comes_true(self._untrue[0]) <= self.now:
            event = self._untrue.popleft()
            try:
                self._physics.disturb(event)
            except EventError as error:
                raise EventError(f'disturbance "{event.id}": {error}') from None
            self._order_unplanned()
            for driver in self._drivers.values():
                driver.set_pace()

    def _order_unplanned(self) -> None:
        if isinstance(self._signaller, LeftAlone):
            orders = self._signaller.orders(self._start, self._trains)
            self._give({key: each for key, each in orders.items() if key not in self._finished})

    def _give(self, given: Mapping[RunKey, tuple[Run, Orders]]) -> None:
        self._trains = {key: train for key, train in self._trains.items() if train.taken}
        for key, train in self._trains.items():
            if (
                key not in given
                and self._physics.is_cut_short(key)
                and train.taken[-1].block is None
            ):
                train.orders = Orders(train.first, list(train.taken), 0, ends=True)
        for key, (run, orders) in given.items():
            self._trains.setdefault(key, SimulatedTrain(run, orders)).orders = orders
        formed = {train.orders.forms for train in self._trains.values()}
        self._outside = [t for key, t in self._trains.items() if not t.taken and key not in formed]

    # Entering and leaving.

    def _try_to_enter(self, train: SimulatedTrain) -> None:
        first, place, soon = train.orders.first, train.orders.places[0], self.now + 1
        if (
            self._physics.not_before(train.run, first) <= soon
            and self._physics.open_at(place, soon) == soon
            and self._signaller.allows(train, first, self._trains, soon)
        ):
            self._outside.remove(train)
            train.first, train.taken = first, [place]
            cab = self._new_cab(train)
            self._entering[cab.name] = train, cab

    def _appear(self, train: SimulatedTrain, cab: Cab) -> None:
        train.front, train.appeared = train.first, self.now
        self._man(train, cab)
        self._report(train, train.first, None, train.taken[0])

    def _man(self, train: SimulatedTrain, cab: Cab) -> None:
        self._cabs[train] = cab
        self._drivers[train] = Driver(self._layout, self._physics, train, cab, self._follows_advice)

    def _new_cab(self, train: SimulatedTrain) -> Cab:
        run, step = train.run, train.cleared
        platform = self._layout.platform(
            train.taken[-1], self._layout.ends(run, run.steps[step].call)[1]
        )
        name = f"{sumo_id(run.key.train)}#{next(self._numbers)}"
        last = self._signaller.shown(train, step)
        ahead = way_on(self._layout, train, last) or [way_out(platform[1])]
        return Cab(self._sumo, self._layout, name, *self._fleet.vehicle(run), platform, ahead)

    def _change_cab(self, old: SimulatedTrain, new: SimulatedTrain) -> None:
        self._drop_cab(old)
        cab = self._new_cab(new)
        cab.take_over()
        self._man(new, cab)

    def _drop_cab(self, train: SimulatedTrain) -> None:
        cab = self._cabs.pop(train)
        self.tally.energy += cab.energy
        del self._drivers[train]
        cab.remove()

    def _try_to_end(self, train: SimulatedTrain, cab: Cab) -> None:
        run, step, here = train.run, train.cleared, train.taken[-1]
        formed = self._trains.get(train.orders.forms) if train.orders.forms else None
        if formed and formed.taken:
            formed = None
        if not train.has_arrived:
            is_boundary = step == len(run.steps) - 1 and not formed
            if is_boundary and not must_stand(self._layout, run, run.steps[step].call):
                cab.run_out()
        elif self.now >= self._ready(train, leaving=True):
            if formed is None:
                self._leave(train)
            elif self.now >= self._physics.not_before(formed.run, formed.orders.first):
                self._finish(train)
                formed.first = formed.front = formed.orders.first
                formed.taken, formed.times = [here], [self.now]
                if isinstance(self._signaller, LeftAlone):
                    formed.orders = self._signaller.start_from(formed.orders, formed.run, here)
                self._change_cab(train, formed)

    def _leave(self, train: SimulatedTrain) -> None:
        self._drop_cab(train)
        self._finish(train)
        step = train.cleared + 1
        self._events += self._reporter.reports(train.run, step, train.taken[-1], None, self.now)

    def _finish(self, train: SimulatedTrain) -> None:
        stays = tuple(zip(train.taken, train.times, strict=True))
        self.journeys.append(Journey(train.run, train.first, stays, self.now))
        self._finished.add(train.run.key)
        del self._trains[train.run.key]

    # Running.

    def _watch(self, train: SimulatedTrain, cab: Cab) -> None:
        was_moving = cab.speed >= AT_REST
        cab.read()
        while cab.position > cab.signals[0]:
            self._arrive(train)
            if train.front == train.cleared:
                self._leave(train)
                return
            self._pass_signal(train, cab)
        if cab.speed < AT_REST:
            if was_moving:
                self._stand(train, cab)
            if cab.is_at_signal:
                self._arrive(train)
        self._drivers[train].drive(self.now)

    def _stand(self, train: SimulatedTrain, cab: Cab) -> None:
        step = train.run.steps[train.front]
        call = train.run.calls[step.call]
        is_booked = must_stand(self._layout, train.run, step.call) or call.departure > call.arrival
        is_last = train.front == train.orders.last and train.orders.ends
        self.tally.unplanned_stops += not (step.block is None and (is_booked or is_last))

    def _arrive(self, train: SimulatedTrain) -> None:
        """At a station's exit signal, unless it has been reported there."""
        if len(train.times) == train.front - train.first:
            self._report(train, train.front, train.place(train.front - 1), train.place(train.front))

    def _pass_signal(self, train: SimulatedTrain, cab: Cab) -> None:
        passed = cab.signals.pop(0)
        train.front += 1
        here, there = train.place(train.front - 1), train.place(train.front)
        if there.block is not None:
            self._report(train, train.front, here, there)
        if here.block is None:
            self._drivers[train].enter_line(passed, self.now)

    def _report(self, train: SimulatedTrain, step: int, here: Place | None, there: Place) -> None:
        train.times.append(self.now)
        self._events += self._reporter.reports(train.run, step, here, there, self.now)
        orders = train.orders
        if orders.plan and orders.place(step):
            planned = orders.plan.movements[step - orders.first].enter
            self.lag = max(self.lag, self.now - max(planned, self._followed))

    def _ready(self, train: SimulatedTrain, leaving: bool) -> int:
        run, step, arrived = train.run, train.cleared, train.times[-1]
        time = self._physics.not_before(run, step + 1, leaving)
        if not must_stand(self._layout, run, run.steps[step].call):
            return time
        lost = self._physics.lost(run, step, train.taken[-1], arrived)
        return max(time, arrived + run.steps[step].min_time + lost)

    # Signals.

    def _signal(self, train: SimulatedTrain, cab: Cab) -> None:
        """Release the signal that is held for a train, if it may go on."""
        run, step, here = train.run, train.cleared, train.taken[-1]
        there = train.orders.place(step + 1)
        if there is None:
            if train.orders.ends and step >= train.orders.last:
                self._try_to_end(train, cab)
            return
        call = run.steps[step].call
        if here.block is None and must_stand(self._layout, run, call):
            if not train.has_arrived:
                return
            if cab.facing != self._layout.ends(run, call)[1]:
                self._change_cab(train, train)
                return
            if self.now < self._ready(train, leaving=False):
                return
        elif self.now + cab.least_time < self._physics.not_before(run, step + 1):
            return
        if not self._signaller.allows(train, step + 1, self._trains, self.now + cab.least_time):
            return
        for route in self._open_routes(here, there):
            way = self._layout.way_into(run, step + 1, here, there, route)
            if not cab.is_bound_for(way) or train.orders is not cab.routed_by:
                last = self._signaller.shown(train, step + 1)
                cab.reroute(way_on(self._layout, train, last, route))
                cab.routed_by = train.orders
            cab.authorise(len(way))
            train.taken.append(there)
            return

    def _open_routes(self, here: Place, there: Place) -> Iterator[Route | None]:
        if here.section != there.section and self._physics.open_at(there, self.now) != self.now:
            return
        station = (here if here.block is None else there).section
        for route in routes_into(self.area.network, here, there):
            closed = self._physics.closed_switches
            if not (route and any(each.shuts(station, route, self.now) for each in closed)):
                yield route


def _ends_of_advice(plan: Plan, now: int) -> Iterator[int]:
    """A plan advises a train for one wait only, so its next wait calls for another plan."""
    for train in plan.trains:
        ends = [wait.start + wait.seconds for wait in train.waits if wait.seconds]
        if (advice := train.speed_advice) and now < advice.clear < max(ends, default=0):
            yield advice.clear


def _comes_true(event: Event) -> int:
    return event.time - WARNING * isinstance(event, Forecast)
