"""The planner's own share of the live path: from a situation to a checked first plan as JSON.

It is CPU time, with no broker or process between. `benchmarks.live_latency` has the whole path.
"""

import argparse
import gc
import random
import time
from collections.abc import Iterable

import numpy as np

from benchmarks.figures import show
from benchmarks.releases import add_option, run_beside
from benchmarks.serving.bench import parser_for
from benchmarks.serving.workload import DATE, HOUR, PEAK, disturbance, reports
from dispatcher.loop import Loop
from events.schemas import Event, Lift
from infrastructure.area import Area, read_area
from infrastructure.builtin.enlarging import enlarge
from infrastructure.plan import plan_json
from models.engine.solver import compile_kernels

STEP = 10
IN_FORCE = 3
WORK = 2000


class Desk:
    def __init__(self, area: Area) -> None:
        self.loop = Loop(area)

    def answer(self, events: Iterable[Event]) -> float:
        """The milliseconds that the first plan takes."""
        for event in events:
            self.loop.apply(event)
        began = time.process_time()
        plan_json(self.loop.repair())
        return 1000 * (time.process_time() - began)


def measure(area: Area, rounds: int) -> tuple[float, list[float], list[float]]:
    """The very first plan, those after routine reports, and those after disturbances."""
    chance, now, desk = random.Random(0), area.instant(DATE, PEAK), Desk(area)
    cold = desk.answer(reports(area, now - HOUR // 4, now))
    routine, disturbed = [], []
    for number in range(rounds):
        disturbed.append(desk.answer([disturbance(area, now, f"d{number}", chance)]))
        if not desk.loop.planner.settled:
            plan_json(desk.loop.planner.improve(work_limit=WORK))
        if number >= IN_FORCE:
            desk.answer([Lift(id=f"lift {number}", time=now, event=f"d{number - IN_FORCE}")])
        routine.append(desk.answer(reports(area, now, now + STEP)))
        now += STEP
    return cold, routine, disturbed


def report(chosen: argparse.Namespace) -> None:
    compile_kernels()
    # As the service does, so that no collection of garbage walks through all that is imported.
    gc.freeze()
    gc.set_threshold(50_000)
    area = read_area("karlskrona-malmo")
    cold, routine, disturbed = measure(area, 5 if chosen.short else chosen.rounds)
    show("the first plan of all", f"{cold:.0f} ms")
    show("after routine reports, median", f"{np.median(routine):.0f} ms")
    show("after a disturbance, median", f"{np.median(disturbed):.0f} ms", "about 50 ms")
    show("after a disturbance, slowest", f"{max(disturbed):.0f} ms", "at most 250 ms")
    if chosen.copies > 1 and not chosen.short:
        cold, _, large = measure(enlarge(area, chosen.copies), max(chosen.rounds // 4, 1))
        show(f"{chosen.copies} copies, the first plan of all", f"{cold:.0f} ms")
        growth = np.median(large) / np.median(disturbed)
        show("after a disturbance, median", f"{growth:.1f}-fold", "at most 15-fold")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rounds", type=int, default=100)
    parser.add_argument("--copies", type=int, default=10, help="of the area; 1 skips that part")
    add_option(parser)
    chosen = parser.parse_args()
    run_beside(chosen.against, "benchmarks.planning", lambda: report(chosen))


if __name__ == "__main__":
    main()
