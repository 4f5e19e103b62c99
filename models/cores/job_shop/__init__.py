"""Job shops with buffered, blocking and flexible machines."""
