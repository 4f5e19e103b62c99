"""How long to wait before trying again."""

import random
from collections.abc import Iterator


def pauses(first: float = 0.1, longest: float = 5.0) -> Iterator[float]:
    """Doubling pauses, spread so that the clients of a restarted broker do not return as one."""
    pause = first
    while True:
        yield pause * random.uniform(0.5, 1.0)
        pause = min(2 * pause, longest)
