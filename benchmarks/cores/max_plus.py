"""The time that the max-plus core takes for the cycle time of 10,000 events."""

import random
import time

from benchmarks.figures import is_short, show, timed
from models.cores.max_plus.circuits import PeriodicGraph, cycle_time
from models.cores.max_plus.core import CORE

EVENTS = 10_000
RUN = 100
"""Events in a row within one cycle, like one train's."""


def arcs_of(shape: str, seed: int) -> list[tuple[int, int, float, int]]:
    draw = random.Random(seed)
    pairs = [(i, (i + 1) % EVENTS, int(i % RUN == RUN - 1)) for i in range(EVENTS)]
    if shape == "random":
        pairs += [(draw.randrange(EVENTS), draw.randrange(EVENTS), 1) for _ in range(2 * EVENTS)]
    if shape == "corridor":
        ends = ((i, (i + jump) % EVENTS) for i in range(EVENTS) for jump in (RUN - 1, RUN + 1))
        pairs += [(a, b, int(b % RUN <= a % RUN)) for a, b in ends]
    return [(a, b, draw.uniform(1, 100), lag) for a, b, lag in pairs]


def main() -> None:
    seeds = range(1 if is_short(__doc__) else 5)
    for shape in ("ring", "random", "corridor"):
        alone = whole = 0.0
        for seed in seeds:
            arcs = arcs_of(shape, seed)
            began = time.process_time()
            cycle_time(PeriodicGraph.of(EVENTS, arcs))
            alone = max(alone, time.process_time() - began)
            fields = [dict(zip(("source", "target", "time", "lag"), a, strict=True)) for a in arcs]
            problem = CORE.validate({"events": [{"id": i} for i in range(EVENTS)], "arcs": fields})
            whole = max(whole, timed(CORE, problem)[1])
        figure = f"{alone:.2f} s; whole core with its check {whole:.2f} s"
        show(f"10,000 events, {len(arcs):,} arcs, {shape}", figure, "1 s")


if __name__ == "__main__":
    main()
