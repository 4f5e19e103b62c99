"""The files of a replay that people read: one HTML page, and CSV."""
