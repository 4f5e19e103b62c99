"""Adapters that translate outside data into areas and events."""
