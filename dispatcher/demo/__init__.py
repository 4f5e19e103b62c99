"""The demo: simulated trains, a real service, and a terminal that tells their story."""
