"""Follows each action from one plan to the next: since when it stands, and how it ended."""

from collections.abc import Sequence
from dataclasses import replace

from infrastructure.plan import Action, Plan
from infrastructure.plan.model import ActionStatus
from infrastructure.traffic import Answer, RunKey, Situation
from infrastructure.traffic.decisions import HELD, Decision, decision_of
from infrastructure.translation.passages import Passage
from infrastructure.translation.solution import Solution

CLOSED_KEPT = 30
CLOSED_SECONDS = 1800


def standing(
    found: Sequence[Action], last: Plan | None, situation: Situation
) -> tuple[Action, ...]:
    before = {action.id: action for action in last.actions} if last else {}
    accepted = {answer.action: answer for answer in situation.answers if answer.accepted}
    actions = []
    for action in found:
        old = before.get(action.id)
        action = replace(action, since=old.since if old else situation.now)
        if old and action.due <= situation.now:
            # A train that waits is always ready just now, which is no new deadline.
            action = replace(action, due=min(old.due, action.due))
        if answer := accepted.get(action.id):
            action = replace(action, status="accepted", by=answer.by)
            if old and action.event == answer.event:
                action = replace(action, reason=old.reason, event=old.event, saves=old.saves)
        elif action.status == "accepted":
            action = replace(action, by=situation.senders.get(action.event or ""))
        actions.append(action)
    return tuple(sorted(actions, key=lambda action: (action.due, action.id)))


def closed(actions: Sequence[Action], last: Plan | None, solution: Solution) -> tuple[Action, ...]:
    if last is None:
        return ()
    situation, ids = solution.translation.situation, {action.id for action in actions}
    answers = {answer.action: answer for answer in situation.answers}
    new = [
        _closed(old, answers.get(old.id), actions, solution)
        for old in last.actions
        if old.id not in ids
    ]
    since = situation.now - CLOSED_SECONDS
    older = [old for old in last.closed_actions if old.id not in ids and (old.closed or 0) > since]
    return *new, *older[: max(CLOSED_KEPT - len(new), 0)]


def _closed(
    old: Action, answer: Answer | None, actions: Sequence[Action], solution: Solution
) -> Action:
    now = solution.translation.situation.now
    if answer and not answer.accepted:
        return replace(old, status="rejected", by=answer.by, closed=now)
    decision = decision_of(old.id)
    status = _outcome(decision, old.due <= now, solution) if decision else "withdrawn"
    if status != "withdrawn":
        return replace(old, status=status, closed=now)
    instead = (each for each in actions if {*each.trains} == {*old.trains} and each.since == now)
    reason = next((f"replaced by: {each.text}" for each in instead), "it is no longer needed")
    return replace(old, status=status, reason=reason, closed=now)


def _outcome(decision: Decision, was_due: bool, solution: Solution) -> ActionStatus:
    """By what the trains have done since. If they have done nothing, the plan changed its mind."""
    entries = [_entry(key, decision.places[0], solution) for key in decision.trains]
    first, last = entries[0], entries[-1]
    if first is None or last is None or decision.kind == "hold":
        return "done" if was_due else "withdrawn"
    paths = solution.paths
    if decision.kind == "connection":
        is_made = last.working.step > last.step
        arrives = paths[first.working].times[first.step]
        is_held = arrives < paths[last.working].times[last.step + 1]
        as_advised = is_held == (decision.places[1] == HELD)
    elif decision.kind == "track":
        is_made = first.step <= first.working.step
        as_advised = paths[first.working].track_name(first.step) == decision.places[1]
    else:
        is_made = any(each.step <= each.working.step for each in (first, last))
        as_advised = paths[first.working].times[first.step] < paths[last.working].times[last.step]
    return "withdrawn" if not is_made else "done" if as_advised else "lapsed"


def _entry(key: RunKey, section: str, solution: Solution) -> Passage | None:
    working = solution.translation.traffic.by_train.get(key)
    steps = working.course.entries_of(key, section) if working else ()
    return Passage(working, steps[-1]) if working and steps else None
