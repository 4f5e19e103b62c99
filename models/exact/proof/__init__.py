"""Bounds and optimal schedules for the engine's problem, by a MIP that grows as it is violated."""
