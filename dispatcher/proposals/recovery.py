"""Ways to stop a very late train from making its set late all day, and to find a missing set."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dispatcher.proposals.trips import GRACE, Trip
from dispatcher.proposals.ways import Ways
from dispatcher.state import State
from dispatcher.state.effects.proposals import known_lateness
from dispatcher.state.sets import Sets
from events.proposal_ids import Clause, Late, Terms

MOST_TRAINS = 3
# A proposal stands while its train keeps half of its delay, counted in these steps.
LATENESS_STEP = 300


class Remedy(NamedTuple):
    gain: float
    """A guess."""
    clauses: tuple[Clause, ...]


def for_late_trains(trips: Iterable[Trip], ways: Ways) -> Iterator[Terms]:
    """For the trains that cost most, the best remedy of each kind that looks likely to pay."""
    trips = list(trips)
    found: list[tuple[float, list[Terms]]] = []
    for trip in trips:
        if trip.planned_delay <= GRACE or not trip.may_be_cut:
            continue
        kinds = _endings(trip, ways), _cancellations(trip), _runs_through(trip, trips)
        best = [max(kind, key=lambda remedy: remedy.gain, default=None) for kind in kinds]
        if paying := sorted((each for each in best if each and each.gain > 0), reverse=True):
            found.append((paying[0].gain, [Terms(_cause(trip), each.clauses) for each in paying]))
    found.sort(key=lambda each: -each[0])
    return (terms for _, each in found[:MOST_TRAINS] for terms in each)


def for_missing_sets(state: State, trips: Iterable[Trip]) -> Iterator[Terms]:
    """The next train that passes where the set was left starts there, or gets it there."""
    sets = Sets(state)
    for trip in trips:
        former = sets.booked_former(trip.record) if sets.lacks_set(trip.record) else None
        if former is None or former.spare or former.rest or state.formed_by(former):
            continue
        station = former.run.steps[0 if former.cancelled else former.span.last].section
        dropped: list[Clause] = []
        for heir in (trip, *trip.followers()):
            calls = [call for call in heir.stops[:-1] if heir.calls[call].station == station]
            if calls and former.cancelled:
                late_start = [Clause.cancel(heir.key, to=station)] if calls[0] else []
                spare = Clause.cancel(former.run.key, spare_for=heir.key.train)
                yield Terms((), (*dropped, *late_start, spare))
            elif calls:
                turn = Clause.cancel(former.run.key, station, next_train=heir.key.train)
                yield Terms((), (*dropped, turn))
            if calls or not heir.may_be_cut:
                break
            dropped.append(Clause.cancel(heir.key))


def _cause(trip: Trip) -> tuple[Late, ...]:
    source: Trip | None = trip
    while source:
        seconds = known_lateness(source.record) // 2 // LATENESS_STEP * LATENESS_STEP
        if seconds:
            return (Late(*source.key, seconds),)
        source = source.former if source.former is not trip else None
    return ()


def _as_it_is(trip: Trip) -> float:
    return trip.cost(trip.planned_delay) + trip.knock_on(trip.planned_delay)


def _price(trip: Trip, stops: int) -> float:
    return stops * trip.weight * trip.run.area.network.prices.unserved_stop


def _endings(trip: Trip, ways: Ways) -> Iterator[Remedy]:
    """It ends short, and its set takes up its next train there, if it has one."""
    after, before = trip.follower, _as_it_is(trip)
    for end in trip.stops[:-1]:
        if end < max(trip.next_call, trip.first + (not trip.has_set_out)):
            continue
        station, arrives = trip.calls[end].station, _planned_arrival(trip, end)
        gain = before - trip.cost(arrives - trip.run.arrival(end))
        gain -= _price(trip, sum(stop > end for stop in trip.stops))
        if after is None:
            if ways.room_for_sets(station) != 0:
                yield Remedy(gain, (Clause.cancel(trip.key, station),))
            continue
        start = next((c for c in after.stops[1:-1] if after.calls[c].station == station), None)
        if start and after.may_be_cut and ways.turning_price(trip, end, after, start) is not None:
            # A train that is delayed at that very station cannot leave it as another either.
            ready = trip.soonest.get(trip.run.call_steps[end] + 1, 0)
            delay = after.delay_from(start, max(ready, arrives + after.calls[start].min_dwell))
            gain -= after.cost(delay) + after.knock_on(delay)
            gain -= _price(after, sum(stop < start for stop in after.stops))
            yield Remedy(gain, (Clause.cancel(trip.key, station, next_train=after.key.train),))


def _cancellations(trip: Trip) -> Iterator[Remedy]:
    """It does not run, nor do its set's next trains until one starts where the set is."""
    if trip.has_set_out:
        return
    gain, dropped = _as_it_is(trip) - _price(trip, len(trip.stops)), list[Clause]()
    for heir in trip.followers():
        if heir.calls[heir.first].station == trip.calls[0].station:
            ready = trip.run.departure(0) + trip.planned_delay
            delay = heir.delay_from(heir.first, ready)
            gain -= heir.cost(delay) + heir.knock_on(delay)
            yield Remedy(gain, (*dropped, Clause.cancel(trip.key, spare_for=heir.key.train)))
            return
        if not heir.may_be_cut or heir.train is None:
            return
        gain -= _price(heir, len(heir.stops))
        dropped.append(Clause.cancel(heir.key))
    yield Remedy(gain, (Clause.cancel(trip.key), *dropped))


def _runs_through(trip: Trip, trips: list[Trip]) -> Iterator[Remedy]:
    """What it gains also goes to the trains that wait for it."""
    network, delay, gain, stops = trip.run.area.network, trip.planned_delay, 0.0, []
    waiting = [
        each
        for each in trips
        if each.planned
        and each.former is not trip
        and any(wait.train == trip.key.train for wait in each.planned.waits)
    ]

    def cost(saved: int) -> float:
        delays = ((each, max(each.planned_delay - saved, 0)) for each in (trip, *waiting))
        return sum(each.cost(late) + each.knock_on(late) for each, late in delays)

    for stop in (stop for stop in trip.stops[1:-1] if stop > trip.next_call or _is_on_line(trip)):
        call, saved = trip.calls[stop], trip.planned_delay - delay
        seconds = call.min_dwell + network.station[call.station].stop_penalty
        is_late = _planned_arrival(trip, stop) + call.min_dwell > trip.run.departure(stop)
        worth = cost(saved) - cost(saved + seconds) - _price(trip, 1)
        if stop >= trip.next_call and is_late and worth > 0:
            delay, gain = delay - seconds, gain + worth
            stops.append(call.station)
    if stops:
        yield Remedy(gain, (Clause("skip", trip.key.date, (trip.key.train, *stops)),))


def _is_on_line(trip: Trip) -> bool:
    position = trip.train.position if trip.train else None
    return position is not None and trip.run.steps[position].block is not None


def _planned_arrival(trip: Trip, call: int) -> int:
    due, moves = trip.run.arrival(call), trip.planned.movements if trip.planned else ()
    station = trip.calls[call].station
    times = (m.enter for m in moves if m.section == station and m.planned_arrival == due)
    return next(times, due + trip.planned_delay)
