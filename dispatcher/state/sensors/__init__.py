"""Follows trains by track sensors, which need not name them."""
