"""The engine: one scheduling problem, and the search that solves it."""
