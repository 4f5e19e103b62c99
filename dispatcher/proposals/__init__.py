"""Changes to the service that only a person may decide: short turns, cancellations, diversions."""

from dispatcher.proposals.proposer import is_worth_a_look, proposals, with_proposals

__all__ = ["is_worth_a_look", "proposals", "with_proposals"]
