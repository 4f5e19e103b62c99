"""Which trains a blockage stands in the way of, and how long it would keep each."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from dispatcher.proposals.blockages import Blockage
from dispatcher.proposals.trips import GRACE, Trip


class Crossing(NamedTuple):
    before: int
    """Its last call short of the blockage."""
    after: int
    """Its first call beyond."""
    time: int
    """When it could get there."""
    section: str
    delay: int
    """Its final delay, were it first through when the line reopens."""
    is_held: bool


def crossing(trip: Trip, blockages: Sequence[Blockage]) -> Crossing | None:
    """Also for a train that comes after the end, as it may have to start short for its set."""
    run, found = trip.run, []
    ahead = range(run.call_steps[trip.next_call] + trip.has_set_out, trip.record.span.last + 1)
    for blockage in blockages:
        for step in (s for s in run.entry_steps.get(blockage.section, ()) if s in ahead):
            time, call = trip.soonest.get(step, trip.now), run.steps[step].call
            clears = trip.soonest.get(run.visit(step).stop, time)
            if clears <= blockage.start:
                continue
            is_station, delay = run.steps[step].block is None, trip.own_delay
            is_shut = time < blockage.end and blockage.shuts_out(run, step)
            if is_shut:
                delay = max(delay, trip.delay_from(call - (not is_station), blockage.end))
            is_held = is_shut or (time < blockage.end and trip.planned_delay > delay + GRACE)
            found.append(
                Crossing(call - 1, call + is_station, time, blockage.section, delay, is_held)
            )
    if not found:
        return None
    found = [each for each in found if each.is_held] or found
    first = min(found)
    return first._replace(after=max(c.after for c in found), delay=max(c.delay for c in found))


def related(blockages: Iterable[Blockage], trips: Iterable[Trip]) -> Iterator[list[Blockage]]:
    """Blockages that hold the same train need one answer. Any other gets its own."""
    groups: list[tuple[list[Blockage], set[Trip]]] = []
    trips = list(trips)
    for blockage in blockages:
        held = {trip for trip in trips if (c := crossing(trip, [blockage])) and c.is_held}
        joined = [group for group in groups if group[1] & held]
        groups = [group for group in groups if not group[1] & held]
        members = [each for group in joined for each in group[0]]
        groups.append(([*members, blockage], held.union(*(group[1] for group in joined))))
    return (members for members, held in groups if held)
