"""Counts what becomes of each action and proposal, from one published plan to the next."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from dispatcher.service.metrics import OPEN_STATUSES, Metrics
from events.schemas import Accept, Reject

Fields = Mapping[str, Any]


class ActionCounts:
    """`stored` is the plan from before a restart, whose actions have been counted already."""

    def __init__(self, metrics: Metrics, stored: Fields) -> None:
        self._metrics = metrics
        self._remember(stored)
        self._answered: set[str] = set()

    def note_answer(self, answer: Accept | Reject) -> None:
        """A plan does not say why a proposal has left it, so the answers are counted here."""
        if answer.action in self._proposals - self._answered:
            self._answered.add(answer.action)
            outcome = "accepted" if isinstance(answer, Accept) else "rejected"
            self._metrics.proposals.labels(outcome).inc()

    def note_plan(self, plan: Fields) -> None:
        metrics = self._metrics
        was_open, was_closed, proposed = self._open, self._closed, self._proposals
        self._remember(plan)
        for action in plan["actions"]:
            if was_open.get(action["id"]) != action["status"]:
                metrics.actions.labels(action["kind"], action["status"]).inc()
        for action in plan["closed_actions"]:
            if _closing(action) not in was_closed:
                metrics.actions.labels(action["kind"], action["status"]).inc()
        statuses = Counter(self._open.values())
        for status in OPEN_STATUSES:
            metrics.open_actions.labels(status).set(statuses[status])
        metrics.proposals.labels("offered").inc(len(self._proposals - proposed))
        metrics.proposals.labels("withdrawn").inc(len(proposed - self._proposals - self._answered))
        metrics.open_proposals.set(len(self._proposals))
        self._answered &= self._proposals

    def _remember(self, plan: Fields) -> None:
        self._open = {action["id"]: action["status"] for action in plan["actions"]}
        self._closed = set(map(_closing, plan["closed_actions"]))
        self._proposals = {proposal["id"] for proposal in plan["proposals"]}


def _closing(action: Fields) -> tuple[str, str, str | None]:
    """An action that is offered again can close a second time."""
    return action["id"], action["status"], action["closed"]
