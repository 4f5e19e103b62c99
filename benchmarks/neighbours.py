"""How long a delay takes to show in the neighbour's plan, with the line split at Hässleholm."""

import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.figures import is_short, show
from tests.brokers import LocalBroker, wait_until
from tests.events.feeds.neighbours.corridor import split_corridor


def main() -> None:
    short, latencies = is_short(__doc__), []
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalBroker(Path(folder) / "broker") as broker,
        split_corridor(broker, Path(folder)) as corridor,
    ):
        for _ in range(1 if short else 10):
            if not short:
                corridor.delay("north", "1106", "Bml", 0)
                wait_until(corridor.is_quiet)
            since, sent = len(corridor.watcher.messages), time.monotonic()
            corridor.delay("north", "1106", "Bml", 900)
            # It is due at Hässleholm at 08:13, and cannot make up half of its delay.
            latencies.append(corridor.wait_for_entry("south", "1106", "08:20", since) - sent)
    figure = f"median {statistics.median(latencies):.2f} s, most {max(latencies):.2f} s"
    show(f"A delay in the north to the south's plan, {len(latencies)} times", figure, "1 s")


if __name__ == "__main__":
    main()
