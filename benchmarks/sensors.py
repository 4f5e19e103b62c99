"""How well anonymous track sensors alone follow the trains, over a faulty feed.

A report is right if, once it is applied, the state has the train that caused it in the section
where the reports delivered so far have truly put that train.
"""

import argparse
import datetime as dt
import time
from collections.abc import Mapping
from typing import NamedTuple

from benchmarks.figures import show
from dispatcher.planning import Settings
from dispatcher.simulation import Simulator, garbled, random_disturbances
from dispatcher.simulation.closed_loop import ClosedLoop
from dispatcher.simulation.timetabled import timetabled_plan
from dispatcher.state import State, apply
from dispatcher.state.record import Record
from dispatcher.tracking import Tracker
from events.schemas import Event, Occupy, Release
from infrastructure.area import Area, read_area
from infrastructure.traffic import RunKey

DATE = dt.date(2026, 3, 2)
FAULTY = 0.05
TARGET = 0.99


class Score(NamedTuple):
    reports: int
    right: int
    false_alarms: int
    seconds: float


def sensor_day(area: Area, start: int, end: int, seed: int) -> list[Event]:
    """Named reports of a disturbed day on which the timetabled order is kept."""
    strikes = random_disturbances(area, start, end, seed, per_hour=1)
    simulator = Simulator(area, start, strikes, reporting="named_sensors", noise=20, seed=seed)
    simulator.follow(timetabled_plan(area, start, end))
    return simulator.advance(end + 4 * 3600)


def dispatched_day(area: Area, start: int, end: int, seed: int) -> list[Event]:
    """The same day with the planner in charge, so that trains change tracks and orders."""
    strikes = random_disturbances(area, start, end, seed, per_hour=1)
    simulator = Simulator(area, start, strikes, reporting="named_sensors", noise=20, seed=seed)
    heard: list[Event] = []

    def overhear(events: list[Event]) -> list[Event]:
        heard.extend(event for event in events if event.time >= start)
        return events

    ClosedLoop(simulator, Settings(workers=1), work_limit=500, max_lag=180, feed=overhear).run(end)
    return heard


def score(area: Area, named: list[Event], faulty: float, seed: int) -> Score:
    """Only the sensors are heard: not even the disturbances are announced."""
    state, right, seconds = State.start(area), 0, 0.0
    tracker = Tracker()
    alarms: set[str] = set()
    reports = garbled((e for e in named if isinstance(e, Occupy | Release)), faulty, seed)
    furthest: dict[RunKey, int] = {}
    for report in reports:
        assert isinstance(report, Occupy | Release)
        anonymous = report.model_copy(update={"train": None, "date": None})
        began = time.process_time()
        state = apply(state, anonymous)
        tracker.hear(state)
        seconds += time.process_time() - began
        right += _is_right(state, tracker.records(state), report, furthest)
        alarms.update(each.event for each in tracker.strangers(report.time) if not each.end)
    return Score(len(reports), right, len(alarms), seconds)


def _is_right(
    state: State,
    records: Mapping[RunKey, Record],
    report: Occupy | Release,
    furthest: dict[RunKey, int],
) -> bool:
    assert report.train and report.date
    key = RunKey(report.train, report.date)
    run = state.calendar.run(key)
    assert run is not None
    [step] = run.steps_at[report.section, report.block]
    truth = furthest[key] = max(furthest.get(key, 0), step + isinstance(report, Release))
    record = records.get(key)
    if record is None or record.position is None:
        return False
    last = len(run.steps) - 1
    return run.steps[min(record.position, last)].section == run.steps[min(truth, last)].section


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="until 06:00, not the whole day")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--until", type=int, default=27, help="the hour at which the day ends")
    parser.add_argument("--dispatched", action="store_true", help="let the planner run the day")
    options = parser.parse_args()
    area = read_area("karlskrona-malmo")
    first, last = (3, 6 if options.short else options.until)
    day = dispatched_day if options.dispatched else sensor_day
    start, end = area.instant(DATE, first * 3600), area.instant(DATE, last * 3600)
    for seed in options.seeds:
        result = score(area, day(area, start, end, seed), FAULTY, seed)
        right = f"{result.right / result.reports:.2%} of {result.reports}"
        show(f"seed {seed}: reports with the right train", right, f"{TARGET:.0%}")
        show(f"seed {seed}: false alarms", str(result.false_alarms))
        cost = f"{result.seconds / result.reports * 1e3:.3f} ms"
        show(f"seed {seed}: CPU time of a report", cost, "0.3 ms")


if __name__ == "__main__":
    main()
