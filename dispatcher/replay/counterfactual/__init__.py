"""Runs the same disturbances under several strategies, with simulated trains."""
