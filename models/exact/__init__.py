"""Exact methods: a solver-neutral MIP builder, and the engine's problem as a MIP."""
