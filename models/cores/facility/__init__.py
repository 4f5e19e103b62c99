"""Allocating supply between sites under uncertain demand."""
