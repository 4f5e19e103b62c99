"""What follows from accepting or rejecting an action: mostly locks, under the answer's own id."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

from dispatcher.state.effects import locks, proposals
from dispatcher.state.effects.names import find_record, find_section
from dispatcher.state.effects.restrictions import MAX_IN_FORCE
from dispatcher.state.model import State
from dispatcher.state.record import Record
from events.schemas import Accept, EventError, Lock, Reject
from infrastructure.area import Line
from infrastructure.traffic import Answer, Run, RunKey
from infrastructure.traffic.decisions import Decision, decision_of

ON_TIME = 60
ANOTHER_MATTER = 900
"""A train that has become this much later is a new cause, which no earlier rejection covers."""


def answer(state: State, event: Accept | Reject) -> State:
    """A later answer to the same action replaces the earlier one."""
    if proposals.is_about_proposal(event):
        return proposals.answer(state, event)
    decision, accepted = decision_of(event.action), isinstance(event, Accept)
    if decision is None:
        raise EventError(
            f'there is no action "{event.action[:80]}"; use an id from the plan\'s "actions"'
        )
    if len(state.answers) >= MAX_IN_FORCE:
        raise EventError(f"{MAX_IN_FORCE} answers are in force, which is the limit; lift some")
    runs = [_running(state, key, decision.places[0], event.time) for key in decision.trains]
    state = _without(state, [each for each in state.answers if each.action == event.action])
    if decision.kind == "track":
        found = _track_locks(state, event, decision, runs[0])
    elif decision.kind in ("meet", "order"):
        found = _order_locks(state, event, decision, *runs)
    else:
        found = iter(())
    state = reduce(locks.lock, list(found), state)
    late = tuple(_lateness(state.record(key)) for key in decision.trains)
    given = Answer(event.id, event.action, accepted, event.time, event.by, late)
    return replace(state, answers=(*state.answers, given))


def without_outdated_rejections(state: State) -> State:
    """A rejection stands while its cause does: until a late train is on time, or much later."""
    outdated = [each for each in state.answers if not each.accepted and _is_outdated(state, each)]
    return _without(state, outdated) if outdated else state


def _is_outdated(state: State, rejection: Answer) -> bool:
    decision = decision_of(rejection.action)
    if decision is None:
        return False
    now = [_lateness(state.record(key)) for key in decision.trains]
    is_over = max(now) < ON_TIME <= max(rejection.lateness, default=0)
    return is_over or any(
        new - old >= ANOTHER_MATTER for old, new in zip(rejection.lateness, now, strict=False)
    )


def _lateness(record: Record | None) -> int:
    return max(proposals.known_lateness(record), 0) if record else 0


def _without(state: State, answers: list[Answer]) -> State:
    events = {each.event for each in answers}
    return replace(
        state,
        answers=tuple(each for each in state.answers if each.event not in events),
        locks=tuple(lock for lock in state.locks if lock.event not in events),
    )


def _running(state: State, key: RunKey, section: str, time: int) -> Run:
    find_section(state, section)
    record = find_record(state, key.train, key.date, time)
    if record is None or record.cancelled:
        raise EventError(f"train {key.train} {'is cancelled' if record else 'has finished'}")
    if section not in record.run.entry_steps:
        raise EventError(f"train {key.train} does not pass {section}")
    return record.run


def _track_locks(
    state: State, event: Accept | Reject, decision: Decision, run: Run
) -> Iterator[Lock]:
    places = decision.tracks
    if isinstance(event, Reject):
        lines = [place for place in places if place[0] in state.area.network.line]
        section = (lines or places)[0][0]
        steps = run.entry_steps.get(section, ())
        places = [(section, run.likely_track(step)) for step in steps[-1:]]
    train, date = run.key
    for section, track in places:
        yield Lock(
            id=event.id, time=event.time, section=section, train=train, date=date, track=track
        )


def _order_locks(
    state: State, event: Accept | Reject, decision: Decision, ahead: Run, behind: Run
) -> Iterator[Lock]:
    def lock(section: str, first: Run, second: Run) -> Lock:
        (train, date), (before, before_date) = first.key, second.key
        trains = {"train": train, "date": date, "before": before, "before_date": before_date}
        return Lock(id=event.id, time=event.time, section=section, **trains)

    (section,) = decision.places
    if isinstance(event, Reject):
        yield lock(section, behind, ahead)
        return
    yield lock(section, ahead, behind)
    # To keep the place too, the other train must lead on the line at the station's other side.
    other = _line_beyond(state, decision, ahead)
    if other is None or other.id not in behind.entry_steps:
        return
    mine, theirs = ahead.entry_steps[other.id][-1], behind.entry_steps[other.id][-1]
    record = state.record(ahead.key)
    is_open = record is not None and (record.position or 0) < mine
    is_shared = ahead.likely_track(mine) == behind.likely_track(theirs)
    if is_open and is_shared and behind.steps[theirs].planned < ahead.steps[mine].planned:
        yield lock(other.id, behind, ahead)


def _line_beyond(state: State, decision: Decision, run: Run) -> Line | None:
    call = run.steps[run.entry_steps[decision.places[0]][-1]].call
    call += 1 if decision.kind == "meet" else -1
    name = run.calls[call].line if 0 < call < len(run.calls) else None
    return state.area.network.line.get(name or "")
