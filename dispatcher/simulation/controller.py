"""A simulated controller, who accepts the best proposal as soon as it is offered."""

from dataclasses import dataclass, field
from typing import Any

from dispatcher.loop import Loop
from dispatcher.proposals import with_proposals
from dispatcher.proposals.trials import unserved
from dispatcher.simulation.closed_loop import Railway
from dispatcher.state import State
from dispatcher.state.record import Record
from events.schemas import Accept
from infrastructure.plan import Plan
from infrastructure.plan.model import Proposal
from infrastructure.traffic import RunKey


@dataclass
class Controller:
    simulator: Railway
    accepted: list[Proposal] = field(default_factory=list)
    changed: dict[RunKey, Record] = field(default_factory=dict)
    """The trains that proposals have changed, each as it was after the last of them."""
    _unserved: dict[RunKey, int] = field(default_factory=dict)

    def decide(self, loop: Loop, plan: Plan) -> bool:
        """Whether it has accepted one, so that a new plan is needed."""
        offered = with_proposals(loop, plan).proposals
        if not offered:
            return False
        id, before = f"accept-{len(self.accepted) + 1}", loop.state
        event = Accept(id=id, time=plan.now, action=offered[0].id)
        loop.apply(event)
        self.simulator.adopt(loop.state)
        self.accepted.append(offered[0])
        self._note(before, loop.state)
        return True

    def figures(self, tfd3: int) -> dict[str, Any]:
        """The priced cost is TFD+3 and the price of the stops that the proposals gave up."""
        stops = sum(n * self.changed[key].run.train.weight for key, n in self._unserved.items())
        price = self.simulator.area.network.prices.unserved_stop
        return {
            "proposals_accepted": len(self.accepted),
            "unserved_stops": sum(self._unserved.values()),
            "priced_seconds": round(tfd3 + price * stops),
        }

    def _note(self, before: State, after: State) -> None:
        for key in before.records.keys() - after.records.keys():
            self.changed.pop(key, None)
        for key, record in after.records.items():
            old = before.record(key)
            if old is None or old.orders != record.orders:
                self.changed[key] = record
        for key, record in after.records.items():
            if key in self.changed and not record.run.continues and (old := before.record(key)):
                more = unserved(after, record) - unserved(before, old)
                self._unserved[key] = self._unserved.get(key, 0) + more
