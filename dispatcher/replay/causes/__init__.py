"""Tells the primary delays of a recorded day from the knock-on ones, and links them in chains."""
