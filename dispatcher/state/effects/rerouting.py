"""Diversions and skipped stops that a controller orders. The train keeps its number."""

from dataclasses import replace
from itertools import pairwise

from dispatcher.state.anchors import anchored, with_anchored
from dispatcher.state.effects.names import find_record, find_section, visits
from dispatcher.state.model import State
from dispatcher.state.record import Record
from events.schemas import Divert, EventError
from infrastructure.traffic import Run
from infrastructure.traffic.diversion import Diversion, as_ordered, way_round


def divert(state: State, event: Divert) -> State:
    record = find_record(state, event.train, event.date, event.time, event.start, leaving=True)
    if record is None:
        return state
    if record.cancelled:
        raise EventError(f"train {event.train} is cancelled")
    if record.booked:
        raise EventError(f"train {event.train} is off its route, and is planned from where it is")
    for section in event.via:
        find_section(state, section)
    run, (first, last, _) = record.run, record.span
    ahead = range(
        run.steps[run.station_after(record.position or first)].call, run.steps[last].call + 1
    )

    def calls_at(station: str | None) -> list[int]:
        if station is None:
            return list(ahead)
        calls = [run.steps[step].call for step in visits(state, run, station)]
        if not any(call in ahead for call in calls):
            raise EventError(f"train {event.train} has left {station}, or no longer runs there")
        return [call for call in calls if call in ahead]

    found = way_round(run, event.via, calls_at(event.start), calls_at(event.to))
    if found is None:
        raise EventError(
            f"no other way over {', '.join(event.via)} leaves what remains of the route of train "
            f"{event.train} and joins it again"
        )
    order = Diversion.of(run, *found, event.id)
    changed = reordered(replace(record, diversions=(*record.diversions, order)))
    if station := _lacks_route(changed.run):
        raise EventError(f"{station} has no route that takes train {event.train} that way")
    return state.with_records(changed)


def reordered(record: Record) -> Record:
    """On the run that its diversions and skipped stops make of the timetabled one."""
    timetabled = record.timetabled or record.booked or record.run
    run = as_ordered(timetabled, record.diversions, record.skipped)
    changed = replace(record, timetabled=None if run is timetabled else timetabled)
    if record.booked:
        return replace(changed, booked=run)
    if run.calls == record.run.calls:
        return record if changed.timetabled else replace(changed, run=run)
    changed = with_anchored(replace(changed, run=run), anchored(record))
    if _places(changed) != _places(record):
        raise EventError(f"train {run.key.train} has already taken the other way")
    return changed


def _places(record: Record) -> list[tuple[str, int | None]]:
    """Where it has been reported."""
    steps = record.run.steps
    return [steps[step][:2] for step in sorted(record.entries) + sorted(record.exits)]


def _lacks_route(run: Run) -> str | None:
    network = run.area.network
    for (before, came), (step, here) in pairwise(enumerate(run.steps)):
        way = came.section, run.likely_track(before), here.section, run.likely_track(step)
        if came.section != here.section and network.routes_for(*way) == ():
            return (here if here.block is None else came).section
    return None
