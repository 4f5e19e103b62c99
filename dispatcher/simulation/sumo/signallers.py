"""Who decides a train's tracks, and when a signal is left to SUMO's interlocking to clear."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from dispatcher.simulation.orders import first_step
from dispatcher.simulation.physics import Physics
from dispatcher.simulation.sumo.trains import Orders, SimulatedTrain
from infrastructure.area import Network, Route
from infrastructure.plan import Plan, TrainPlan
from infrastructure.traffic import Place, Run, RunKey

NEVER = 1 << 62
LEEWAY = 120
"""A train that the plan holds for another may go this much sooner, if its way is clear. The plan
reckons with clear times and headways, for which SUMO has the trains' lengths and brakes."""
Trains = Mapping[RunKey, SimulatedTrain]


class Switch(NamedTuple):
    station: str
    name: str


class Turn(NamedTuple):
    enter: int
    leave: int
    key: RunKey
    step: int


def routes_into(network: Network, here: Place, there: Place) -> list[Route | None]:
    """The shortest first. None stands for a way that has no switches to speak of."""
    if here.section == there.section:
        return [None]
    routes = network.routes_for(here.section, here.track, there.section, there.track)
    return [None] if routes is None else [*sorted(routes, key=lambda route: len(route.uses))]


def parts_of(network: Network, place: Place) -> list[Place]:
    """What a train holds there: a divided platform's parts, or else the place itself."""
    station = network.station.get(place.section)
    parts = station.parts.get(place.track, ()) if station else ()
    return [place._replace(track=part) for part in parts] or [place]


def usual_places(run: Run, step: int, here: Place, last: int) -> Iterator[Place]:
    """The timetabled or usual tracks after a step, as far as routes lead to them from there."""
    for index in range(step + 1, last + 1):
        section, block = run.steps[index][:2]
        if section == here.section:
            track = here.track
        else:
            track = run.track_after(index, here.track, run.likely_track(index))
        yield (here := Place(section, track, block))


class LeftAlone:
    """Nobody dispatches. Trains keep their timetabled tracks, and SUMO decides who goes first."""

    def __init__(self, network: Network, physics: Physics) -> None:
        self._network, self._physics = network, physics

    def orders(self, start: int, trains: Trains) -> dict[RunKey, tuple[Run, Orders]]:
        """For the trains from then on, as the additions and cancellations so far leave them."""
        found = {}
        for record in self._physics.records(start):
            if not record.cancelled:
                run, (first, last, forms) = record.run, record.span
                places = [Place(run.steps[first].section, run.likely_track(first), None)]
                train = trains.get(run.key)
                if train and train.taken:
                    if train.take(run) is not run:
                        continue
                    first, places = train.first, list(train.taken)
                    last = max(last, run.station_after(train.cleared))
                places += usual_places(run, first + len(places) - 1, places[-1], last)
                found[run.key] = run, Orders(first, places, run.steps[first].planned, True, forms)
        return found

    def start_from(self, orders: Orders, run: Run, place: Place) -> Orders:
        """For a train whose set has come in on that track, which may not be the timetabled one."""
        return replace(orders, places=[place, *usual_places(run, orders.first, place, orders.last)])

    def shown(self, train: SimulatedTrain, step: int) -> int:
        """SUMO knows a train's whole way, and looks along it to avoid deadlocks."""
        return train.orders.last

    def allows(self, train: SimulatedTrain, step: int, trains: Trains, time: float) -> bool:
        """SUMO has a divided platform's parts as separate tracks, so only they are kept here."""
        there = train.orders.place(step)
        assert there is not None
        station = self._network.station.get(there.section)
        return not (station and station.parts) or _is_free(self._network, train, there, trains)


class ByPlan:
    """Automatic route setting: each train gets the plan's tracks, in the plan's order."""

    def __init__(self, network: Network, physics: Physics) -> None:
        self._network, self._physics = network, physics
        self._turns: dict[Place | Switch, list[Turn]] = {}
        self._needs: dict[tuple[RunKey, int], tuple[Turn, list[Place | Switch]]] = {}
        self._holds: dict[tuple[RunKey, int], int] = {}

    def take_up(
        self, plan: Plan, trains: Trains, finished: Iterable[RunKey]
    ) -> dict[RunKey, tuple[Run, Orders]] | None:
        """None, with the last plan kept, if it would undo a route that is set or taken."""
        found, gone = {}, set(finished)
        starts = {
            (train.train, train.movements[0].enter): train
            for train in plan.trains
            if train.movements
        }
        for planned in plan.trains:
            key = RunKey(planned.train, planned.date)
            train = trains.get(key)
            run = self._physics.run(key)
            if train and train.taken:
                run = train.take(run)
            if run and key not in gone and (first := first_step(run, planned)) is not None:
                formed = starts.get((planned.next_train or "", planned.movements[-1].leave or 0))
                found[key] = run, _orders(run, planned, first, formed)
        turns, needs = self._in_order(found, trains)
        under_way = [
            (trains[key], found[key][1]) for key in found if key in trains and trains[key].taken
        ]
        if any(self._is_undone(train, orders, turns, trains) for train, orders in under_way):
            return None
        self._turns, self._needs = turns, needs
        self._holds = {
            (key, step): until
            for key, (_, orders) in found.items()
            for step, until in _holds(orders)
        }
        return found

    def shown(self, train: SimulatedTrain, step: int) -> int:
        """The last step that SUMO knows of, as a train is let into one: the end of that section.

        So its signals keep trains safe and no more, as real ones do. Deadlocks are the plan's care.
        """
        return train.run.visit(step)[-1]

    def allows(self, train: SimulatedTrain, step: int, trains: Trains, time: float) -> bool:
        """`time` is the soonest that the train can be at the signal."""
        key = train.run.key
        if (key, step) not in self._needs or self._holds.get((key, step), 0) > time:
            return False
        own, needed = self._needs[key, step]
        for wanted in needed:
            is_switch, turns = isinstance(wanted, Switch), self._turns[wanted]
            while _is_over(turns[0], is_switch, trains):
                del turns[0]
            for turn in turns:
                if turn is own or (is_switch and turn.enter >= own.enter):
                    break
                if turn.key != key and not _is_over(turn, is_switch, trains):
                    return False
        there = train.orders.place(step)
        assert there is not None
        return _is_free(self._network, train, there, trains)

    def _in_order(
        self, found: Mapping[RunKey, tuple[Run, Orders]], trains: Trains
    ) -> tuple[
        dict[Place | Switch, list[Turn]],
        dict[tuple[RunKey, int], tuple[Turn, list[Place | Switch]]],
    ]:
        """Per track and switch, who has yet to use it. And per step, what the train needs."""
        turns: dict[Place | Switch, list[Turn]] = {}
        needs = {}
        for key, (_, orders) in found.items():
            assert orders.plan is not None
            front = trains[key].front if key in trains else -1
            for index in range(max(front - orders.first, 0), len(orders.places)):
                movement, there = orders.plan.movements[index], orders.places[index]
                needed: list[Place | Switch] = [*parts_of(self._network, there)]
                if index:
                    needed += self._switches(orders.places[index - 1], there)
                turn = Turn(movement.enter, movement.leave or NEVER, key, orders.first + index)
                needs[key, turn.step] = turn, needed
                for wanted in needed:
                    turns.setdefault(wanted, []).append(turn)
        for waiting in turns.values():
            waiting.sort()
        return turns, needs

    def _switches(self, here: Place, there: Place) -> list[Switch]:
        route = next(iter(routes_into(self._network, here, there)), None)
        station = (here if here.block is None else there).section
        return [Switch(station, name) for name in dict.fromkeys(route.uses if route else ())]

    def _is_undone(
        self,
        train: SimulatedTrain,
        orders: Orders,
        turns: Mapping[Place | Switch, list[Turn]],
        trains: Trains,
    ) -> bool:
        """Half of one plan without deadlock, and half of another, can be a deadlock."""
        key = train.run.key
        for step, place in enumerate(train.held, max(train.front, train.first)):
            if step < orders.first:
                continue
            if orders.place(step) != place:
                return True
            for part in parts_of(self._network, place):
                for turn in turns[part]:
                    if (turn.key, turn.step) == (key, step):
                        break
                    if turn.key != key:
                        return True
        return False


def _orders(run: Run, plan: TrainPlan, first: int, formed: TrainPlan | None) -> Orders:
    steps = run.steps[first:]
    places = [
        Place(m.section, m.track, s.block) for m, s in zip(plan.movements, steps, strict=False)
    ]
    forms = RunKey(formed.train, formed.date) if formed else None
    ends = plan.movements[-1].leave is not None and places[-1].block is None
    return Orders(first, places, plan.movements[0].enter, ends, forms, plan)


def _holds(orders: Orders) -> Iterator[tuple[int, int]]:
    """The steps that the plan keeps a train out of, and until when."""
    assert orders.plan is not None
    ends = {
        wait.start + wait.seconds: LEEWAY * (wait.kind == "train")
        for wait in orders.plan.waits
        if wait.seconds and wait.kind not in ("delay", "turnaround")
    }
    for step, movement in enumerate(orders.plan.movements if ends else (), orders.first):
        if movement.enter in ends:
            yield step, movement.enter - ends[movement.enter]


def _is_over(turn: Turn, is_switch: bool, trains: Trains) -> bool:
    """From then on, SUMO's signals keep the next train clear of this one's tail."""
    train = trains.get(turn.key)
    return train is None or train.front > turn.step - is_switch


def _is_free(network: Network, train: SimulatedTrain, there: Place, trains: Trains) -> bool:
    station = network.station.get(there.section)
    tracks = station.overlapping(there.track) if station else (there.track,)
    wanted = {there._replace(track=track) for track in tracks}
    return all(other is train or wanted.isdisjoint(other.held) for other in trains.values())
