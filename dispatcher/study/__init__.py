"""Compares the strategies over many simulated days."""
