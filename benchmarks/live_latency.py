"""From publishing a disturbance to receiving the first plan that answers it, both at the broker."""

import argparse
import random
import time

import numpy as np

from benchmarks.figures import show
from benchmarks.releases import add_option, run_beside
from benchmarks.serving.bench import Answers, area_for, bench_for, parser_for
from benchmarks.serving.workload import DATE, HOUR, PEAK, disturbance, reports
from events.schemas import Lift, event_json
from infrastructure.area import Area
from infrastructure.builtin.enlarging import enlarge

STEP = 10
IN_FORCE = 3


def measure(area: Area, rounds: int, pause: float) -> tuple[np.ndarray, int]:
    """The latencies in seconds, and the memory in bytes.

    Between two disturbances the trains move on, the oldest disturbance is lifted, and the search
    has `pause` seconds, so that most disturbances interrupt one.
    """
    chance, now = random.Random(0), area.instant(DATE, PEAK)
    latencies = []
    with bench_for(area) as bench:
        answers, sender = Answers(bench), bench.broker.watch()
        between = reports(area, now - 3 * HOUR, now)
        for number in range(rounds):
            if number >= IN_FORCE:
                between.append(Lift(id=f"lift {number}", time=now, event=f"d{number - IN_FORCE}"))
            applied = bench.apply(between)
            if applied:
                answers.first_covering(applied)
            time.sleep(pause * chance.uniform(0.5, 1.5))
            payload = event_json(disturbance(area, now, f"d{number}", chance))
            sent = time.monotonic()
            sender.send(bench.topics.events("benchmark"), payload)
            latencies.append(answers.first_covering(applied + 1) - sent)
            between, now = reports(area, now, now + STEP), now + STEP
        show("trains in the plan", f"{bench.service.metric('dispatcher_trains'):.0f}")
        return np.array(latencies), bench.service.memory()


def report(chosen: argparse.Namespace) -> None:
    area = area_for(chosen.short)
    rounds, pause = (5, 0.0) if chosen.short else (chosen.rounds, 0.5)
    latencies, memory = measure(area, rounds, pause)
    median, worst = np.percentile(latencies, [50, 99]) * 1000
    show(f"median of {rounds} disturbances", f"{median:.0f} ms", "at most 100 ms")
    show("99th percentile", f"{worst:.0f} ms", "at most 250 ms")
    show("memory of all processes", f"{memory / 1e6:.0f} MB")
    if chosen.copies > 1 and not chosen.short:
        print(f"{chosen.copies} copies of the network and its trains, in one area")
        large, large_memory = measure(enlarge(area, chosen.copies), rounds // 4, 4 * pause)
        large_median, large_worst = np.percentile(large, [50, 99]) * 1000
        for name, value, base, unit in (
            (f"median of {len(large)} disturbances", large_median, median, "ms"),
            ("99th percentile", large_worst, worst, "ms"),
            ("memory of all processes", large_memory / 1e6, memory / 1e6, "MB"),
        ):
            show(f"{name}, {value:.0f} {unit}", f"{value / base:.1f}-fold", "at most 15-fold")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rounds", type=int, default=200)
    parser.add_argument("--copies", type=int, default=10, help="of the area; 1 skips that part")
    add_option(parser)
    chosen = parser.parse_args()
    run_beside(chosen.against, "benchmarks.live_latency", lambda: report(chosen))


if __name__ == "__main__":
    main()
