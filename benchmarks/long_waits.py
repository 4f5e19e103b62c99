"""Where trains are sent to wait when each line of the built-in network is closed in turn.

The closure comes without warning at the morning peak, and lasts two hours. The first plan and the
one after the search are judged, and then every plan of a simulated day until the queues are gone.
"""

import argparse
import gc
import time
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from benchmarks.figures import show
from benchmarks.serving.workload import DATE, HOUR, PEAK, reports
from dispatcher.loop import Loop
from dispatcher.simulation import Simulator
from dispatcher.simulation.closed_loop import ClosedLoop
from events.schemas import Closure, SlowSection
from infrastructure.area import Area, read_area
from infrastructure.plan import Plan, plan_json
from infrastructure.traffic import RunKey, Situation
from models.engine.solver import compile_kernels

ON_OPEN_LINE, WITHOUT_PLATFORM = 600, 1500
CLOSED_FOR = 2 * HOUR
WORK = 2000


class BadWait(NamedTuple):
    train: str
    section: str
    seconds: int
    on_line: bool
    is_avoidable: bool
    """The train had a better place to stop at, or had not set out."""


def bad_waits(plan: Plan, situation: Situation) -> Iterator[BadWait]:
    """From the movements alone. A wait that the horizon cuts short counts up to the horizon."""
    network = situation.area.network
    for train in plan.trains:
        state = situation.trains[RunKey(train.train, train.date)]
        steps = state.run.steps[state.first :]
        has_passengers = any(call.stop for call in state.run.calls)
        met_station = met_platform = not state.past
        stays = zip(train.movements, steps, strict=False)
        for section, group in groupby(stays, lambda stay: stay[0].section):
            moves, own = zip(*group, strict=True)
            leaves = moves[-1].leave or plan.horizon or plan.now
            if moves[-1].leave is not None and leaves <= plan.now:
                continue
            ready = moves[0].enter + sum(step.min_time for step in own)
            waits = leaves - max(ready, moves[0].planned_departure or 0)
            station = network.station.get(section)
            if station is None:
                if waits > ON_OPEN_LINE:
                    yield BadWait(train.train, section, waits, True, met_station)
                continue
            at_platform = moves[0].track in station.platforms
            if has_passengers and not at_platform and waits > WITHOUT_PLATFORM:
                came = train.movements[max(train.movements.index(moves[0]) - 1, 0)]
                can_choose = moves[0].enter > plan.now and any(
                    network.reaches(section, track, came.section, came.track)
                    for track in station.platforms
                )
                yield BadWait(train.train, section, waits, False, met_platform or can_choose)
            met_station, met_platform = True, met_platform or at_platform


def closure_of(line: str, now: int) -> Closure:
    return Closure(id="closure", time=now, section=line, until=now + CLOSED_FOR)


def first_answer(loop: Loop) -> tuple[Plan, float]:
    began = time.process_time()
    plan = loop.repair(hurry=True)
    plan_json(plan)
    return plan, 1000 * (time.process_time() - began)


def at_the_closure(area: Area, lines: list[str], verbose: bool) -> None:
    now, calm = area.instant(DATE, PEAK), Loop(area)
    for report in reports(area, now - HOUR // 2, now):
        calm.apply(report)
    calm.plan(work_limit=WORK, now=now)
    found: dict[str, list[BadWait]] = {"first plans": [], "after the search": []}
    closed, slowed, objective = [], [], 0
    for line in lines:
        loop = calm.fork()
        loop.apply(SlowSection(id="slow", time=now, section=line, seconds=240, until=now + HOUR))
        slowed.append(first_answer(loop)[1])
        loop = calm.fork()
        loop.apply(closure_of(line, now))
        first, milliseconds = first_answer(loop)
        closed.append(milliseconds)
        best = loop.improve(work_limit=WORK)
        objective += best.objective
        assert loop.situation
        for waits, plan in zip(found.values(), (first, best), strict=True):
            waits += (new := list(bad_waits(plan, loop.situation)))
            if verbose:
                print(line, f"{milliseconds:.0f} ms", plan.objective, len(plan.held), *new)
    for name, waits in found.items():
        show_waits(name, waits)
    show("TFD+3 after the search, mean", f"{objective / len(lines):,.0f}")
    show("first plan after a slow section, median CPU", f"{np.median(slowed):.0f} ms")
    show("first plan after the closure, median CPU", f"{np.median(closed):.0f} ms", "the same")
    show("first plan after the closure, slowest", f"{max(closed):.0f} ms", "at most 250 ms")


def in_closed_loop(area: Area, line: str, hours: int) -> tuple[list[BadWait], list[str]]:
    """The worst of each wait that any plan advised, and the trains that did not finish."""
    now, worst = area.instant(DATE, PEAK), dict[tuple[str, str], BadWait]()

    def judge(situation: Situation, plan: Plan, _: object) -> None:
        for wait in bad_waits(plan, situation):
            known = worst.get(wait[:2], wait)
            worst[wait[:2]] = max(known, wait, key=lambda w: (w.is_avoidable, w.seconds))

    simulator = Simulator(area, now - HOUR // 6, [closure_of(line, now)])
    day = ClosedLoop(simulator, work_limit=WORK, on_plan=judge)
    day.loop.planner.explains = False
    outcome = day.run(now + hours * HOUR)
    finished = {journey.run.key for journey in outcome.journeys}
    due = day.loop.state.calendar.starting(now, now + CLOSED_FOR)
    return list(worst.values()), [run.key.train for run in due if run.key not in finished]


def show_waits(name: str, waits: list[BadWait]) -> None:
    for on_line, what in ((True, "over 10 min on open line"), (False, "over 25 min, no platform")):
        avoidable = [wait.is_avoidable for wait in waits if wait.on_line == on_line]
        figure = f"{sum(avoidable)}, and {avoidable.count(False)} that were past stopping"
        show(f"{name}: {what}", figure, "0")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="one line, and no simulated day")
    parser.add_argument("--lines", nargs="+", help="their ids; all of them if not given")
    parser.add_argument("--hours", type=int, default=9, help="of each simulated day; 0 for none")
    parser.add_argument("--verbose", action="store_true", help="list each wait")
    chosen = parser.parse_args()
    compile_kernels()
    gc.freeze()
    gc.set_threshold(50_000)
    area = read_area("karlskrona-malmo")
    lines = chosen.lines or list(area.network.line)[: 1 if chosen.short else None]
    at_the_closure(area, lines, chosen.verbose)
    if chosen.hours and not chosen.short:
        waits, unfinished = [], []
        for line in lines:
            new, left = in_closed_loop(area, line, chosen.hours)
            waits, unfinished = waits + new, unfinished + left
            if chosen.verbose:
                print(line, "unfinished:", left, *new, flush=True)
        show_waits("closed loop", waits)
        show("closed loop: trains that did not finish", str(len(unfinished)), "0")


if __name__ == "__main__":
    main()
