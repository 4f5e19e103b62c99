"""Cyclic event systems that switch between modes: their stability, and their scheduling."""
