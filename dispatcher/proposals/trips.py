"""Each train's way ahead, in just enough detail to guess what a change to it would be worth.

Guesses only choose what to try. A proposal's costs come from planning it in full.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from dispatcher.state import State
from dispatcher.state.record import Record
from dispatcher.tracking.outlook import free_run
from infrastructure.area import Call
from infrastructure.plan import Plan, TrainPlan
from infrastructure.traffic import Run, RunKey, Situation, TrainState

GRACE = 180
"""TFD+3 counts a train's final delay beyond this."""
# The set of a shuttle works many trains, but a delay has long been absorbed by then.
MOST_FOLLOWERS = 50


@dataclass(eq=False)
class Trip:
    """Places are the numbers of its run's calls."""

    record: Record
    train: TrainState | None
    """None for one that starts too late to be tracked yet."""
    planned: TrainPlan | None
    now: int
    former: "Trip | None" = None
    follower: "Trip | None" = None

    @property
    def run(self) -> Run:
        return self.record.run

    @property
    def key(self) -> RunKey:
        return self.record.run.key

    @property
    def calls(self) -> tuple[Call, ...]:
        return self.record.run.calls

    @property
    def weight(self) -> float:
        return self.record.run.train.weight

    @cached_property
    def first(self) -> int:
        return self.run.steps[self.record.span.first].call

    @cached_property
    def last(self) -> int:
        return self.run.steps[self.record.span.last].call

    @cached_property
    def next_call(self) -> int:
        """The first station that it has yet to leave, as far as anybody knows."""
        presumed = self.train.position if self.train else None
        step = max(presumed or 0, self.record.position or 0, self.record.span.first)
        return self.run.steps[self.run.station_after(step)].call

    @property
    def has_set_out(self) -> bool:
        return self.record.position is not None or self.next_call > self.first

    @cached_property
    def stops(self) -> list[int]:
        return [call for call in range(self.first, self.last + 1) if self.calls[call].stop]

    @cached_property
    def may_be_cut(self) -> bool:
        """A freight train has no stops to price, so only its owner can give it up."""
        whole = all(cut.skipped for cut in self.record.cuts) and not self.record.diversions
        return whole and len(self.stops) > 1 and not (self.train and self.train.lost)

    @cached_property
    def soonest(self) -> dict[int, int]:
        """Per step ahead, when it could enter if no other train and no closure were there."""
        times = dict(free_run(self.record))
        step = self.train.position if self.train else None
        behind = max(self.now - times.get(step + 1, self.now), 0) if step is not None else 0
        return {each: time + behind for each, time in times.items()}

    def reaches(self, call: int) -> int:
        return self.soonest.get(self.run.call_steps[call], self.now)

    @property
    def own_delay(self) -> int:
        return max(self.reaches(self.last) - self.run.arrival(self.last), 0)

    @property
    def planned_delay(self) -> int:
        return self.planned.delay if self.planned else self.own_delay

    def delay_from(self, call: int, leaves: int) -> int:
        """Its final delay, if it can leave a station no sooner than that."""
        for here in range(call, self.last):
            if here == call or self.calls[here].stop:
                leaves = max(leaves, self.run.departure(here))
            leaves += self.calls[here + 1].min_run + self.calls[here + 1].min_dwell
        return max(leaves - self.calls[self.last].min_dwell - self.run.arrival(self.last), 0)

    def handed_on(self, delay: int) -> int:
        """The final delay that it gives the train which it forms."""
        if (after := self.follower) is None or not delay:
            return 0
        ready = self.run.arrival(self.last) + delay + after.calls[after.first].min_dwell
        return after.delay_from(after.first, ready)

    def cost(self, delay: int) -> float:
        return self.weight * max(delay - GRACE, 0)

    def knock_on(self, delay: int, anyway: Mapping["Trip", int] | None = None) -> float:
        """What a final delay costs the later trains of its set, beyond their delays `anyway`."""
        total, before = 0.0, self
        for trip in self.followers():
            delay = before.handed_on(delay)
            total += max(trip.cost(delay) - trip.cost((anyway or {}).get(trip, 0)), 0)
            before = trip
        return total

    def followers(self) -> Iterator["Trip"]:
        trip = self.follower
        for _ in range(MOST_FOLLOWERS):
            if trip is None:
                return
            yield trip
            trip = trip.follower

    def shares_stock_with(self, other: "Trip") -> bool:
        mine, theirs = self.run.train, other.run.train
        lengths = {mine.length, theirs.length} - {None}
        return mine.category == theirs.category and len(lengths) < 2


def trips_of(state: State, situation: Situation, plan: Plan) -> dict[RunKey, Trip]:
    """The trains that have yet to end, with the next that each of their sets is to work.

    `state` has a record for each train that sensors follow.
    """
    planned = {RunKey(train.train, train.date): train for train in plan.trains}
    trips: dict[RunKey, Trip] = {}
    for key, train in situation.trains.items():
        if train.left is None and (record := state.record(key)) and not record.cancelled:
            trips[key] = Trip(record, train, planned.get(key), situation.now)
    for trip in list(trips.values()):
        formed = state.formed_by(trip.record)
        if formed and formed.position is None:
            follower = trips.setdefault(formed.run.key, Trip(formed, None, None, situation.now))
            trip.follower, follower.former = follower, trip
    return trips
