"""The way back to the timetable, when a blockage ends sooner than was thought."""

from dispatcher.state import State
from dispatcher.state.effects.proposals import why_gone
from dispatcher.state.record import Record
from dispatcher.state.rests import parts
from events.proposal_ids import PREFIX, Clause, Terms, read_terms


def take_backs(state: State) -> list[Terms]:
    """Ways to lift the changes whose cause has gone, each from some train on; the fullest first.

    The changes are those of accepted proposals, and the short turns and diversions that a
    controller ordered round a closure.
    """
    now, changed = state.now or 0, [r for r in state.records.values() if r.orders]
    outlived = _outlived(state) if changed else set()
    changed = [r for r in changed if not r.run.continues and r.run.end > now]
    changed.sort(key=lambda record: (record.run.start, record.run.key))
    trains = [
        [event for event in record.orders if event in outlived or _avoids_reopened(state, record)]
        for record in changed
        if _is_to_come(state, record)
    ]
    trains = [events for events in trains if events]
    ways = []
    for first in range(len(trains)):
        events = dict.fromkeys(event for each in trains[first:] for event in each)
        ways.append(Terms((), tuple(Clause("lift", None, (event,)) for event in events)))
    return ways


def _outlived(state: State) -> set[str]:
    """The events of accepted proposals whose cause no longer stands as it did."""
    events: set[str] = set()
    for answer in state.answers:
        if answer.accepted and answer.action.startswith(PREFIX):
            terms = read_terms(answer.action)
            if any(why_gone(state, cause) for cause in terms.causes):
                events.update(terms.event_ids)
    return events


def _avoids_reopened(state: State, record: Record) -> bool:
    """Whether it was turned or diverted during a closure that ends before it would get there."""
    if not (record.diversions or record.rest or any(cut.forms for cut in record.cuts)):
        return False
    run, ordered = record.timetabled or record.run, [cut.time for cut in record.cuts]
    for section in {closure.section for closure in state.closures} & run.entry_steps.keys():
        ends = [c.end for c in state.closures if c.section == section]
        if None not in ends:
            end, due = max(filter(None, ends)), run.steps[run.entry_steps[section][0]].planned
            if min(ordered, default=0) <= end <= max(due, state.now or 0):
                return True
    return False


def _is_to_come(state: State, record: Record) -> bool:
    """No set has yet left as another part of it, and it has not taken another way."""
    _, *rests = parts(state, record)
    has_started_short = record.position is not None and any(cut.first for cut in record.cuts)
    return not has_started_short and all(rest.position is None for rest in rests)
