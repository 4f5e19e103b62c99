"""Plans a state in full, far enough ahead to see all that a change costs and saves."""

from dataclasses import dataclass, replace

from dispatcher.loop import Loop
from dispatcher.proposals.blockages import with_reckoned_ends
from dispatcher.state import State
from dispatcher.state.record import Record
from dispatcher.state.rests import parts, stops_not_served
from dispatcher.state.sets import Sets
from dispatcher.tracking import Tracker
from infrastructure.plan import Plan
from infrastructure.traffic import RunKey, Situation

WORK = 4000
"""Search nodes for each trial. A limit of work makes the same situation give the same costs."""


@dataclass(frozen=True)
class Trial:
    state: State
    situation: Situation
    plan: Plan
    stop_prices: dict[RunKey, float]
    """Per train, the price of the stops that it does not serve."""

    @property
    def running_cost(self) -> int:
        return self.plan.objective if self.plan.cost is None else self.plan.cost

    @property
    def troubles(self) -> set[str]:
        """The trains that it could not plan, and so does not price."""
        unplanned = (alarm for alarm in self.plan.alarms if alarm.kind == "unplanned")
        return {*self.plan.deadlocked, *(train for alarm in unplanned for train in alarm.trains)}


class Trials:
    """All start from the plan in force and have one horizon, so that their costs compare."""

    def __init__(self, loop: Loop, now: int, until: int) -> None:
        self._loop, self._now = loop.fork(), now
        self._loop.forecaster = None
        planner = self._loop.planner
        planner.explains = False
        planner.settings = replace(planner.settings, horizon=until - now, workers=1)
        if loop.state.sensors.count:
            # The describer follows the states that it is shown, so it cannot be shared.
            self._loop.tracker = Tracker()

    def of(self, state: State) -> Trial:
        """Raises `PlanningError`."""
        loop = self._loop.fork()
        loop.move_to(with_reckoned_ends(state, self._now))
        plan = loop.repair(self._now)
        plan = loop.improve(work_limit=WORK)
        assert loop.situation is not None
        price, prices = state.area.network.prices.unserved_stop, dict[RunKey, float]()
        for record, stops in _stops_missed(state, loop.situation):
            key = record.run.continues or record.run.key
            prices[key] = prices.get(key, 0) + price * record.run.train.weight * stops
        return Trial(state, loop.situation, plan, prices)


def unserved(state: State, record: Record) -> int:
    """Nobody can arrive by a train where it starts again, so that counts as a stop not served."""
    running = sum(not part.cancelled for part in parts(state, record))
    return len(stops_not_served(state, record)) + max(running - 1, 0)


def _stops_missed(state: State, situation: Situation) -> list[tuple[Record, int]]:
    """A train with no set serves none, whatever the plan says, nor do those that it forms."""
    changed = (r for r in state.records.values() if r.orders and not r.run.continues)
    missed = [(record, unserved(state, record)) for record in changed]
    for key in Sets(state).stranded():
        record, seen = state.record(key), set[RunKey]()
        while record and record.run.key in situation.trains.keys() - seen:
            seen.add(record.run.key)
            first, last, _ = record.span
            calls = record.run.calls[record.run.steps[first].call : record.run.steps[last].call + 1]
            missed.append((record, sum(call.stop for call in calls)))
            record = state.formed_by(record)
    return missed
