"""Scheduling mathematics: the engine, exact models, and one subpackage per core."""
