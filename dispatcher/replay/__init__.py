"""Runs recorded events offline, to score the plans and to ask what other dispatching would give."""
