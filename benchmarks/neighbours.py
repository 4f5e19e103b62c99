"""How long a delay takes to show in the neighbour's plan, with the line split at Hässleholm."""

import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.figures import is_short, show
from tests.brokers import LocalBroker, wait_until
from tests.events.feeds.neighbours.corridor import split_corridor

# Train 1106 is due at Hässleholm at 08:13, and can make up less than 8 minutes after Bromölla.
DUE_MINUTE, RECOVERY = 8 * 60 + 13, 8


def main() -> None:
    short, latencies = is_short(__doc__), []
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalBroker(Path(folder) / "broker") as broker,
        split_corridor(broker, Path(folder)) as corridor,
    ):
        for minutes in (12,) if short else (12, 21, 30, 39):
            if not short:
                wait_until(corridor.is_quiet)
            clock = "{:02}:{:02}".format(*divmod(DUE_MINUTE + minutes - RECOVERY, 60))
            since, sent = len(corridor.watcher.messages), time.monotonic()
            corridor.delay("north", "1106", "Bml", 60 * minutes)
            latencies.append(corridor.wait_for_entry("south", "1106", clock, since) - sent)
    figure = f"median {statistics.median(latencies):.2f} s, most {max(latencies):.2f} s"
    show(f"A delay in the north to the south's plan, {len(latencies)} times", figure, "1 s")


if __name__ == "__main__":
    main()
