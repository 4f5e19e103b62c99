"""Answers to proposals. An accepted one takes effect within that one event: all of it, or none."""

from dataclasses import replace

from dispatcher.state.effects import rerouting, restrictions, timetable
from dispatcher.state.effects.names import find_record, next_visit
from dispatcher.state.model import State
from dispatcher.state.record import Record
from dispatcher.state.sets import Sets
from events.proposal_ids import PREFIX, Closed, Late, Terms, read_terms
from events.schemas import Accept, Cancel, Divert, EventError, Lift, Reject
from infrastructure.plan.times import clock
from infrastructure.traffic import Answer, RunKey


def is_about_proposal(event: Accept | Reject) -> bool:
    return event.action.startswith(PREFIX)


def answer(state: State, event: Accept | Reject) -> State:
    terms = read_terms(event.action)
    earlier = next((a for a in state.answers if a.action == event.action and a.accepted), None)
    if earlier and orders_in_force(state) & {*terms.event_ids}:
        raise EventError(
            f'the proposal is accepted already; lift "{earlier.event}" to take it back'
        )
    if isinstance(event, Accept):
        try:
            state = carried_out(state, terms, event.time)
        except EventError as error:
            raise EventError(f"events have overtaken the proposal: {error}") from None
        if event.by:
            senders = {**state.senders, **dict.fromkeys(terms.event_ids, event.by)}
            state = replace(state, senders=senders)
    given = Answer(event.id, event.action, isinstance(event, Accept), event.time, event.by)
    others = (each for each in state.answers if each.action != event.action)
    return replace(state, answers=(*others, given))


def lift(state: State, event: Lift) -> State:
    """Lifting the `accept` of a proposal lifts each of its events."""
    for given in state.answers:
        if given.event == event.event and given.accepted and given.action.startswith(PREFIX):
            for id in reversed(read_terms(given.action).event_ids):
                if id in orders_in_force(state):
                    state = restrictions.lift(state, event.model_copy(update={"event": id}))
    return restrictions.lift(state, event)


def carried_out(state: State, terms: Terms, time: int) -> State:
    """Raises `EventError` with the reason if the proposal no longer fits the state."""
    for cause in terms.causes:
        if reason := why_gone(state, cause):
            raise EventError(reason)
    stranded, state = Sets(state).stranded(), lifted(state, terms, time)
    orders = [event for event in terms.events(time) if not isinstance(event, Lift)]
    for order in orders:
        _check_is_open(state, order)
    for order in orders:
        if isinstance(order, Divert):
            state = rerouting.divert(state, order)
        else:
            state = timetable.cancel(state, order)
    if newly := Sets(state).stranded() - stranded:
        raise EventError(f"train {min(newly).train} would have no set")
    return state


def is_open(state: State, id: str) -> bool:
    """Whether it is unanswered and its trains can still do as it says. Quicker than trying it."""
    terms, now = read_terms(id), state.now or 0
    if any(a.action == id for a in state.answers if not a.accepted):
        return False
    try:
        state = lifted(state, terms, now)
        for order in terms.events(now):
            _check_is_open(state, order) if not isinstance(order, Lift) else None
    except EventError:
        return False
    return not any(why_gone(state, cause) for cause in terms.causes)


def lifted(state: State, terms: Terms, time: int) -> State:
    """After just the proposal's `lift` events."""
    lifts = [event for event in terms.events(time) if isinstance(event, Lift)]
    in_force = orders_in_force(state) if lifts else set()
    for event in lifts:
        if event.event not in in_force:
            raise EventError(f'"{event.event}" is no longer in force')
        state = restrictions.lift(state, event)
    return state


def why_gone(state: State, cause: Closed | Late) -> str | None:
    """None while the cause stands."""
    if isinstance(cause, Late):
        record = state.record(RunKey(cause.train, cause.date))
        is_late = record is None or known_lateness(record) >= cause.seconds
        return None if is_late else f"train {cause.train} is no longer as late"
    ends = [c.end for c in state.closures if c.section == cause.section]
    ends += [c.end for c in state.closed_switches if c.section == cause.section]
    end = max((end for end in ends if end is not None), default=0)
    if None in ends or end > max(cause.time, state.now or 0):
        return None
    if end <= (state.now or 0):
        return f"{cause.section} is open again"
    return f"{cause.section} now reopens at {clock(end, state.area.network.timezone)}"


def known_lateness(record: Record) -> int:
    """By its last report, or by a delay or forecast that lies ahead of it."""
    run, lateness = record.run, record.lateness
    for step, kind, value, *_ in record.estimates:
        if value is not None and step > (record.position or -1):
            planned = run.steps[step].planned if step < len(run.steps) else run.end
            lateness = max(lateness, value if kind == "delay" else value - planned)
    return lateness


def orders_in_force(state: State) -> set[str]:
    return {event for record in state.records.values() for event in record.orders}


def _check_is_open(state: State, order: Cancel | Divert) -> None:
    """Sent by itself, a cancellation that comes too late does what it still can."""
    name = order.train
    record = find_record(state, name, order.date, order.time)
    if record and record.cancelled and not record.spare and getattr(order, "spare_for", None):
        return
    if record is None or record.cancelled:
        raise EventError(
            f"train {name} has finished" if record is None else f"train {name} is cancelled"
        )
    run, (first, last, _), position = record.run, record.span, record.position
    if isinstance(order, Divert):
        if any(each.start == order.start for each in record.diversions):
            raise EventError(f"train {name} is diverted already")
    elif order.stops:
        for station in order.stops:
            if station in record.skipped or (position or 0) >= next_visit(state, record, station):
                raise EventError(f"train {name} has reached {station}, or no longer stops there")
    elif order.start:
        step = next_visit(state, record, order.start)
        if (position or 0) > step:
            raise EventError(f"train {name} has left {order.start}")
        gets_work = step == last and order.next_train and not state.formed_by(record)
        if step < first or (step >= last and last < len(run.steps) - 1 and not gets_work):
            ends = f"{run.steps[first].section} to {run.steps[last].section}"
            raise EventError(f"train {name} now runs only from {ends}")
    elif position is not None:
        raise EventError(f"train {name} has set out")
    elif first:
        raise EventError(f"train {name} now starts at {run.steps[first].section}")
