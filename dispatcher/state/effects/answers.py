"""A controller's answers to the plan's advice."""

from dataclasses import replace

from dispatcher.state.effects import proposals
from dispatcher.state.model import State
from events.schemas import Accept, Reject
from infrastructure.traffic import Answer


def answer(state: State, event: Accept | Reject) -> State:
    """A later answer to the same action replaces the earlier one."""
    if proposals.is_about_proposal(event):
        return proposals.answer(state, event)
    given = Answer(event.id, event.action, isinstance(event, Accept), event.time, event.by)
    others = (each for each in state.answers if each.action != event.action)
    return replace(state, answers=(*others, given))
