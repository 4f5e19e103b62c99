"""The CPU time of taking in an event, and the size of the state from day to day."""

import argparse
import datetime as dt
import gc
import time

import psutil

from dispatcher.simulation import Simulator, random_disturbances
from dispatcher.simulation.timetabled import timetabled_plan
from dispatcher.state import State, apply, dump_state, load_state
from dispatcher.tracking import Tracker
from events.schemas import event_json, parse_event
from infrastructure.area import Area, read_area

FIRST_DAY = dt.date(2026, 3, 25)
"""The week from here has a change of the clocks."""
SITUATION_EVERY = 50


def messages(area: Area, day: int, hours: int) -> list[bytes]:
    date = FIRST_DAY + dt.timedelta(day)
    start, end = area.instant(date, 4 * 3600), area.instant(date, (4 + hours) * 3600)
    simulator = Simulator(area, start, random_disturbances(area, start, end, day, per_hour=0.5))
    simulator.follow(timetabled_plan(area, start, end))
    return [event_json(event) for event in simulator.advance(end + 3 * 3600)]


def take_in(state: State, day: list[bytes]) -> State:
    applying = drawing = 0.0
    tracker = Tracker()
    for start in range(0, len(day), SITUATION_EVERY):
        began = time.process_time()
        for message in day[start : start + SITUATION_EVERY]:
            state = apply(state, parse_event(message))
        applied = time.process_time()
        tracker.situation(state)
        applying, drawing = applying + applied - began, drawing + time.process_time() - applied
    print(
        f"{len(day)} events: {applying / len(day) * 1e3:.3f} ms each to parse and apply "
        f"(target 0.3); {drawing / len(day) * SITUATION_EVERY * 1e3:.1f} ms for a situation"
    )
    return state


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="three hours, not seven days")
    parser.add_argument("--days", type=int, default=7)
    options = parser.parse_args()
    area = read_area("karlskrona-malmo")
    state, memory = State.start(area), []
    for day in range(1 if options.short else options.days):
        state = take_in(state, messages(area, day, 3 if options.short else 21))
        gc.collect()
        memory.append(psutil.Process().memory_info().rss)
    snapshot, began = dump_state(state), time.process_time()
    load_state(snapshot, area)
    print(f"snapshot: {len(snapshot) / 1e6:.1f} MB, read in {time.process_time() - began:.2f} s")
    if len(memory) > 1:
        days = ", ".join(f"{size / 1e6:.0f}" for size in memory)
        print(f"memory by day: {days} MB; {memory[-1] / memory[0] - 1:+.1%} (target under 10%)")


if __name__ == "__main__":
    main()
