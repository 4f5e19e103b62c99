"""A service for the time of a blockage: which trains wait, turn, go round or do not run.

Each train either runs whole, or has a first part up to the blockage, a last part from beyond it,
both or neither. Every part that runs needs a set, and the trains after the blockage need theirs
where the timetable has them. So the choices are made together, as a small integer program.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.proposals.blockages import Blockage
from dispatcher.proposals.choices import Choices
from dispatcher.proposals.crossings import Crossing, crossing
from dispatcher.proposals.trips import Trip
from dispatcher.proposals.ways import Detour, Ways
from events.proposal_ids import Clause, Closed, Terms
from infrastructure.traffic import RunKey

TURNING_STATIONS = 3
"""How many of a train's stops on each side are tried, beginning with the nearest."""
TIME_TO_TURN = 180
LONGEST_STAND = 75 * 60
LATEST_SET = 40 * 60
"""How long a train may be kept waiting for the set that is to take it over."""
BACK_TO_TIMETABLE = 2 * 3600
"""Trains that start this long after the reopening run as booked."""
# Sets should keep moving, and a short stand is better than a long one, if all else is equal.
LEAVING_A_SET, PER_SECOND_OF_STANDING = 300, 0.02


@dataclass(frozen=True)
class Policy:
    """What may be done, and how much of the queue at the reopening each train is blamed for."""

    turns: bool = True
    cancels: bool = True
    diverts: bool = True
    queue_share: float = 1
    until: int | None = None
    """Trains that get to the blockage after this are left for a later proposal."""


@dataclass
class Options:
    """A train's choices, by their numbers."""

    whole: int
    diverted: int | None = None
    ends: dict[int, int] = field(default_factory=dict)
    """By the call at which its first part ends."""
    starts: dict[int, int] = field(default_factory=dict)
    """By the call at which its last part starts."""

    @property
    def through(self) -> list[int]:
        return [self.whole] if self.diverted is None else [self.whole, self.diverted]

    @property
    def leaves(self) -> list[int]:
        return [*self.through, *self.ends.values()]

    @property
    def arrives(self) -> list[int]:
        return [*self.through, *self.starts.values()]


class Handover(NamedTuple):
    """A set goes to another train than its own next one."""

    choice: int
    giver: Trip
    end: int | None
    """None for the set that a train leaves unused at its first station."""
    taker: Trip
    start: int


class Contingency:
    def __init__(
        self,
        blockages: Sequence[Blockage],
        trips: Iterable[Trip],
        ways: Ways,
        stranded: Collection[RunKey] = (),
    ) -> None:
        """`stranded` trains have lost their set, and must get another or not run."""
        self._ways, self._stranded = ways, stranded
        trips = list(trips)
        self._crossings = {trip: c for trip in trips if (c := crossing(trip, blockages))}
        self._free_until = BACK_TO_TIMETABLE + max(*(b.end for b in blockages), trips[0].now, 0)
        held = [
            trip
            for trip in trips
            if trip.key in stranded or (trip in self._crossings and self._crossings[trip].is_held)
        ]
        self._held = set(held)
        self._trips = list(dict.fromkeys(each for trip in held for each in self._chain(trip)))
        self._waits = {trip: each.delay for trip, each in self._crossings.items()}
        self._detours: dict[Trip, Detour] = {}
        for trip in held:
            found = self._crossings.get(trip)
            if found and (detour := ways.detour(trip, found.before, found.after)):
                self._detours[trip] = detour

    @property
    def can_divert(self) -> bool:
        return bool(self._detours)

    def terms(self, policy: Policy) -> Terms | None:
        """None if it is best to let every train wait."""
        if not self._trips:
            return None
        choices = Choices()
        options = {trip: self._options(choices, trip, policy) for trip in self._trips}
        handovers = [*self._spares(choices, options)] if policy.cancels else []
        handovers += self._turns(choices, options) if policy.turns else []
        self._follow_sets(choices, options, handovers)
        self._keep_within_stations(choices, options, handovers)
        chosen = choices.cheapest()
        if chosen is None:
            return None
        made = [each for each in handovers if each.choice in chosen]
        by_time = sorted(options, key=lambda trip: (trip.run.start, trip.key))
        clauses = {t: c for t in by_time if (c := self._clause(t, options[t], chosen, made))}
        return Terms(self._causes(clauses), tuple(clauses.values())) if clauses else None

    def _chain(self, trip: Trip) -> Iterator[Trip]:
        yield trip
        for follower in trip.followers():
            yield follower
            if follower.run.start > self._free_until:
                return

    def _options(self, choices: Choices, trip: Trip, policy: Policy) -> Options:
        """Costs count from the train's not running at all."""
        price = trip.weight * trip.run.area.network.prices.unserved_stop
        found, served = self._crossings.get(trip), price * len(trip.stops)
        options = Options(choices.add(self._cost_of(trip, self._delay(trip, policy)) - served))
        is_later = found is not None and policy.until is not None and found.time > policy.until
        if policy.diverts and not is_later and (detour := self._detours.get(trip)):
            cost = self._cost_of(trip, detour.delay) + price * detour.stops_missed
            options.diverted = choices.add(cost - served)
        is_open = trip.may_be_cut and trip.run.start <= self._free_until and not is_later
        is_open &= policy.cancels and trip.train is not None
        if is_open and found:
            first = max(trip.next_call, trip.first + (not trip.has_set_out))
            near = [call for call in trip.stops if first <= call <= found.before]
            for call in near[-TURNING_STATIONS:]:
                late = trip.cost(trip.reaches(call) - trip.run.arrival(call))
                stops = sum(stop <= call for stop in trip.stops)
                options.ends[call] = choices.add(late + LEAVING_A_SET - price * stops)
            far = [call for call in trip.stops if found.after <= call < trip.last]
            for call in far[:TURNING_STATIONS] if policy.turns else ():
                options.starts[call] = choices.add(-price * sum(s >= call for s in trip.stops))
        choices.require(options.leaves, least=trip.has_set_out or not is_open, most=1)
        choices.require(options.arrives, most=1)
        if options.ends and options.starts:
            # Nobody can arrive by it where it starts again, which counts as a stop not served.
            parts = *options.ends.values(), *options.starts.values()
            choices.require(parts, [choices.add(price)], most=1)
        return options

    def _delay(self, trip: Trip, policy: Policy) -> int:
        own = self._waits.get(trip, trip.own_delay)
        inherited = trip.former.handed_on(trip.former.planned_delay) if trip.former else 0
        queue = max(trip.planned_delay - max(own, inherited), 0) if trip in self._held else 0
        return own + round(policy.queue_share * queue)

    def _cost_of(self, trip: Trip, delay: int) -> float:
        return trip.cost(delay) + trip.knock_on(delay, self._waits)

    def _turns(self, choices: Choices, options: Mapping[Trip, Options]) -> Iterator[Handover]:
        starting: dict[str, list[tuple[Trip, int]]] = defaultdict(list)
        for trip, each in options.items():
            origin = [trip.first] if self._may_lack_set(trip, options) else []
            for call in (*origin, *each.starts):
                starting[trip.calls[call].station].append((trip, call))
        for giver, each in options.items():
            for end in each.ends:
                ready = max(giver.reaches(end), giver.now) + TIME_TO_TURN
                for taker, start in starting[giver.calls[end].station]:
                    stand = taker.run.departure(start) - ready
                    if (
                        -LATEST_SET <= stand <= LONGEST_STAND
                        and giver.shares_stock_with(taker)
                        and giver is not taker
                        and giver not in taker.followers()
                        and (price := self._ways.turning_price(giver, end, taker, start))
                        is not None
                    ):
                        cost = self._cost_of(taker, taker.delay_from(start, ready)) + price
                        cost += PER_SECOND_OF_STANDING * max(stand, 0) - LEAVING_A_SET
                        yield Handover(choices.add(cost), giver, end, taker, start)

    def _spares(self, choices: Choices, options: Mapping[Trip, Options]) -> Iterator[Handover]:
        takers = [trip for trip in options if self._may_lack_set(trip, options)]
        for giver in options:
            if giver.has_set_out or not giver.may_be_cut or giver.first:
                continue
            for taker in takers:
                stand = taker.run.start - giver.run.start
                is_there = taker.calls[taker.first].station == giver.calls[0].station
                if is_there and stand > 0 and giver.shares_stock_with(taker):
                    cost = PER_SECOND_OF_STANDING * stand
                    yield Handover(choices.add(cost), giver, None, taker, taker.first)

    def _may_lack_set(self, trip: Trip, options: Collection[Trip]) -> bool:
        return not trip.has_set_out and (trip.former in options or trip.key in self._stranded)

    def _follow_sets(
        self, choices: Choices, options: Mapping[Trip, Options], handovers: Sequence[Handover]
    ) -> None:
        """Each part that runs gets one set, and no set is given twice."""
        gives: dict[tuple[Trip, int | None], list[int]] = defaultdict(list)
        takes: dict[tuple[Trip, int], list[int]] = defaultdict(list)
        for each in handovers:
            gives[each.giver, each.end].append(each.choice)
            takes[each.taker, each.start].append(each.choice)
        for trip, mine in options.items():
            for call, choice in mine.ends.items():
                choices.require(gives[trip, call], [choice], most=0)
            for call, choice in mine.starts.items():
                choices.require(takes[trip, call], [choice], least=0, most=0)
            uses, borrowed = [*mine.leaves, *gives[trip, None]], takes[trip, trip.first]
            if not self._may_lack_set(trip, options):
                choices.require(uses, most=1)
                continue
            booked = options[trip.former].arrives if trip.former and trip.former in options else []
            choices.require(uses, [*booked, *borrowed], most=0)
            choices.require([*booked, *borrowed], most=1)
            choices.require(borrowed, mine.leaves, most=0)

    def _keep_within_stations(
        self, choices: Choices, options: Mapping[Trip, Options], handovers: Sequence[Handover]
    ) -> None:
        """A set that turns holds a platform, and one that is left needs a track to spare."""
        stands: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
        for choice, giver, end, taker, start in handovers:
            if end is not None:
                comes = giver.reaches(end)
                goes = max(taker.run.departure(start), comes + TIME_TO_TURN)
                stands[giver.calls[end].station].append((comes, goes, choice))
        ending: dict[str, list[int]] = defaultdict(list)
        for trip, mine in options.items():
            for call, choice in mine.ends.items():
                ending[trip.calls[call].station].append(choice)
        stations = self._trips[0].run.area.network.station
        for station, ends in ending.items():
            turns = stands[station]
            for time in {comes for comes, _, _ in turns}:
                standing = (choice for comes, goes, choice in turns if comes <= time <= goes)
                choices.require(standing, most=len(stations[station].platforms))
            if (room := self._ways.room_for_sets(station)) is not None:
                choices.require(ends, (choice for *_, choice in turns), most=room)

    def _clause(
        self, trip: Trip, options: Options, chosen: set[int], handovers: Sequence[Handover]
    ) -> Clause | None:
        if options.whole in chosen:
            return None
        if options.diverted in chosen:
            order = self._detours[trip].order
            values = trip.key.train, order.start, order.end, *order.lines
            return Clause("divert", trip.key.date, values)
        end, start = (
            next((trip.calls[call].station for call, c in calls.items() if c in chosen), "")
            for calls in (options.ends, options.starts)
        )
        given = next((each for each in handovers if each.giver is trip), None)
        heir = given.taker.key.train if given else ""
        return Clause.cancel(trip.key, end, start, *((heir, "") if end else ("", heir)))

    def _causes(self, trips: Iterable[Trip]) -> tuple[Closed, ...]:
        """The blockage must last until the last of the changed trains was to get there."""
        times: dict[str, int] = {}
        for trip in trips:
            found: Crossing | None = self._crossings.get(trip)
            if found and found.is_held:
                due = trip.run.departure(max(found.before, 0))
                times[found.section] = max(times.get(found.section, 0), min(due, found.time))
        return tuple(Closed(*each) for each in sorted(times.items()))
