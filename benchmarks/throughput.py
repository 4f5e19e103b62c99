"""A steady flood of events, and the time to be ready again after being killed at its end."""

import argparse
import asyncio
import time
from itertools import islice

from benchmarks.figures import show
from benchmarks.releases import add_option, run_beside
from benchmarks.serving.bench import (
    Answers,
    Bench,
    area_for,
    bench_for,
    parser_for,
    quiet_run,
)
from benchmarks.serving.workload import DATE, HOUR, stream
from events.schemas import Event

SLICE = 20


async def flood(bench: Bench, events: list[Event], rate: int, answers: Answers) -> list[float]:
    """When each event was due to be sent, so that a sender that falls behind counts as lag."""
    messages = bench.messages(events)
    async with bench.publisher() as publisher:
        began = time.monotonic()
        due = [began + (number - number % SLICE) / rate for number in range(len(events))]
        for start in range(0, len(events), SLICE):
            await asyncio.sleep(due[start] - time.monotonic())
            await publisher.send_all(messages[start : start + SLICE])
            answers.collect()
    return due


def report(chosen: argparse.Namespace) -> None:
    area = area_for(chosen.short)
    count = 300 if chosen.short else chosen.rate * chosen.seconds
    _, events = quiet_run(area, list(islice(stream(area, area.instant(DATE, 4 * HOUR)), count)))
    with bench_for(area) as bench:
        answers = Answers(bench)
        due = asyncio.run(flood(bench, events, chosen.rate, answers))
        finished = answers.first_covering(len(events))
        # The plan is furthest behind just before the next one comes.
        lag, covered = 0.0, 0
        for _, _, applied, received in answers.collect():
            if applied > covered:
                lag, covered = max(lag, received - due[covered]), applied
        hours = (events[-1].time - events[0].time) / HOUR
        print(f"{len(events)} events, {hours:.0f} hours of traffic, at {chosen.rate} a second")
        show("events a second, through to the plan", f"{len(events) / (finished - due[0]):.0f}")
        show("lost", str(len(events) - bench.service.status()["events_applied"]), "0")
        show("the plan was behind by at most", f"{lag:.2f} s", "at most 2 s")

        bench.service.kill()
        killed = time.monotonic()
        bench.service.start()
        bench.service.wait_until_ready()
        show("ready again after kill -9", f"{time.monotonic() - killed:.2f} s", "within 5 s")
        assert bench.service.plan()["events_applied"] == len(events)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rate", type=int, default=1000, help="events a second")
    parser.add_argument("--seconds", type=int, default=60)
    add_option(parser)
    chosen = parser.parse_args()
    run_beside(chosen.against, "benchmarks.throughput", lambda: report(chosen))


if __name__ == "__main__":
    main()
