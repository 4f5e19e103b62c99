"""One machine whose durations are known only as intervals: the most stable order."""
