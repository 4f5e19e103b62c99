"""How still the plans hold: on a punctual day, on a disturbed one, and on a recorded one."""

import argparse
import datetime as dt
from pathlib import Path

from dispatcher.loop import Loop
from dispatcher.planning import Settings
from dispatcher.simulation import Simulator, random_disturbances
from dispatcher.simulation.closed_loop import ClosedLoop
from dispatcher.simulation.steadiness import Steadiness
from events.schemas import Arrival, Departure, Event, parse_event
from infrastructure.area import Area, read_area
from infrastructure.plan import Plan
from infrastructure.traffic import Situation

DATE = dt.date(2026, 3, 2)
WORK = 2000
REPLAN_EVERY = 300
SURPRISE = 180
"""On a recorded day, a report this far from the plan is a new disturbance."""


def simulated(area: Area, start: int, end: int, per_hour: float, seed: int) -> Steadiness:
    steadiness = Steadiness()

    def see(_: Situation, plan: Plan, news: list[Event]) -> None:
        steadiness.see(plan, any(not isinstance(event, Arrival | Departure) for event in news))

    simulator = Simulator(area, start, random_disturbances(area, start, end, seed, per_hour))
    ClosedLoop(simulator, Settings(workers=1), work_limit=WORK, on_plan=see).run(end)
    return steadiness


def recorded(folder: Path) -> Steadiness:
    area = read_area(folder)
    loop, steadiness = Loop(area, Settings(workers=1)), Steadiness()
    planner = loop.planner
    due, disturbed = 0, False
    for event in map(parse_event, (folder / "events.jsonl").read_bytes().splitlines()):
        loop.apply(event)
        disturbed = disturbed or _is_a_surprise(planner.plan, event)
        if event.time >= due:
            steadiness.see(loop.repair(), disturbed)
            if not planner.settled:
                steadiness.see(planner.improve(work_limit=WORK))
            due, disturbed = event.time + REPLAN_EVERY, False
    return steadiness


def _is_a_surprise(plan: Plan | None, event: Event) -> bool:
    if plan is None or not isinstance(event, Arrival | Departure):
        return event.type != "tick"
    try:
        movement = plan.train(event.train, event.date).at(event.station)
    except KeyError:
        return True
    planned = movement.enter if isinstance(event, Arrival) else movement.leave
    return planned is None or abs(event.time - planned) > SURPRISE


def _changed_back(steadiness: Steadiness) -> str:
    share = f"{steadiness.share_changed_back:.1%}"
    return f"{steadiness.changed_back} of {steadiness.changed} changes were changed back, {share}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="until 05:15, not the whole day")
    parser.add_argument("--until", type=float, default=26, help="the hour at which the day ends")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--recorded", type=Path, help="an area with an events.jsonl, instead")
    options = parser.parse_args()
    if options.recorded:
        print(f"recorded day: {_changed_back(recorded(options.recorded))}")
        return
    area = read_area("karlskrona-malmo")
    start = area.instant(DATE, 4 * 3600)
    end = area.instant(DATE, round((5.25 if options.short else options.until) * 3600))
    print(
        f"punctual day: {simulated(area, start, end, 0, options.seed).changed} changes (target 0)"
    )
    disturbed = simulated(area, start, end, 2, options.seed)
    print(f"disturbed day: {_changed_back(disturbed)} (target at most 5%)")


if __name__ == "__main__":
    main()
