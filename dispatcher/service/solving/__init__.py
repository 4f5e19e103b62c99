"""Solving in other processes, so that it can neither block nor bring down the service."""
